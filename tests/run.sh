#!/usr/bin/env bash
# Installs what is missing, builds haul and runs its tests. Arguments go to CMake.
set -euo pipefail
# shellcheck source=tools/setup.sh
source "$(dirname "$0")/../tools/setup.sh"

install_packages "${build_packages[@]}" "${test_packages[@]}"
build_haul -DHAUL_BUILD_TESTS=ON "$@"
run_tests "$build"
