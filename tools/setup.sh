# shellcheck shell=bash
# What examples/demo.sh, tests/run.sh and .ci/run share: the packages, and the build.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${HAUL_BUILD_DIR:-$root/build}

build_packages=(g++ cmake ninja-build libasio-dev libsodium-dev libxxhash-dev libcli11-dev libspdlog-dev
  libfmt-dev nlohmann-json3-dev libtomlplusplus-dev)
if [ "$(uname -m)" = x86_64 ]; then build_packages+=(libipsec-mb-dev); fi
# shellcheck disable=SC2034 # for the scripts that read this file
test_packages=(libgtest-dev libssl-dev python3 python3-cryptography python3-dissononce python3-xxhash git
  pkg-config dpkg-dev file iproute2 rsync)

# Installs those of the given packages that are missing.
install_packages() {
  if ! command -v apt-get >/dev/null; then
    echo "This is not Debian or Ubuntu. Going on as if these were installed: $*" >&2
    return
  fi
  local package missing=() as_root=()
  for package; do
    [ "$(dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | sort -u)" = installed ] ||
      missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0

  if [ "$(id -u)" != 0 ]; then
    if ! command -v sudo >/dev/null; then
      echo "Packages are missing, and there is no sudo. As root, run: apt-get install ${missing[*]}" >&2
      return 1
    fi
    as_root=(sudo)
  fi
  echo "Installing with apt-get: ${missing[*]}"
  # One broken source among several should not stop the installation.
  "${as_root[@]}" apt-get update -qq || true
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends -o DPkg::Lock::Timeout=120 "${missing[@]}" >/dev/null
}

# Configures and builds in $build, with any further arguments for CMake.
build_haul() {
  echo "Building in $build"
  # As a variable, the generator gives way to the one of a folder that is configured already.
  CMAKE_GENERATOR=Ninja cmake -S "$root" -B "$build" --log-level=WARNING -DHAUL_UNITY=ON "$@"
  cmake --build "$build" --parallel "$(build_jobs)"
}

# One compiler for each processor, as far as there is 1.5 GiB of memory for each.
build_jobs() {
  awk -v cores="$(nproc)" '/^MemAvailable:/ { n = int($2 / 1572864); print (n < 1 ? 1 : n < cores ? n : cores) }' \
    /proc/meminfo
}

# run_tests FOLDER [CTEST ARGUMENT...]: CTest counts programs, so the cases in them are counted here.
run_tests() {
  local folder=$1 status=0
  shift
  # A stall of a busy machine can spoil a run over real sockets. The log shows each repeat.
  ctest --test-dir "$folder" --output-on-failure --no-tests=error --repeat until-pass:3 --parallel "$(nproc)" "$@" ||
    status=$?
  awk '/^\[=+\] [0-9]+ tests? from .* ran/ { ran += $2 }
       /^\[  SKIPPED \] [0-9]+ tests?/ { skipped += $4 }
       /^Ran [0-9]+ tests? in/ { ran += $2 }
       /^(OK|FAILED) \(.*skipped=/ { sub(/.*skipped=/, ""); skipped += $0 }
       / \.\.\. skipped / { sub(/.* \.\.\. skipped ./, ""); sub(/.$/, ""); reasons[$0]++ }
       /: Skipped$/ { getline; reasons[$0]++ }
       END { for (reason in reasons) printf "Skipped %d: %s\n", reasons[reason], reason
             printf "%d test cases ran, %d skipped\n", ran - skipped, skipped }' \
    "$folder/Testing/Temporary/LastTest.log"
  return $status
}
