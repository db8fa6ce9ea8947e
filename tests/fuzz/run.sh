#!/usr/bin/env bash
# tests/fuzz/run.sh SECONDS [NAME...]: runs fuzzers side by side under ASan and UBSan.
# It needs clang-22 and libclang-rt-22-dev. Keep an input that fails in tests/fuzz/found/NAME/.
set -euo pipefail
cd "$(dirname "$0")/../.."
seconds=${1:?usage: tests/fuzz/run.sh SECONDS [NAME...]}
shift
names=("$@")
[ $# -gt 0 ] || mapfile -t names < <(sed -n 's/^haul_fuzzer(\([a-z_]*\).*/\1/p' tests/fuzz/CMakeLists.txt)

build='build-fuzz'
CC=clang-22 CXX=clang++-22 cmake -S . -B $build -G Ninja --log-level=WARNING -DCMAKE_BUILD_TYPE=None \
  -DCMAKE_CXX_FLAGS="-O1 -gline-tables-only -Wno-deprecated-declarations" -DHAUL_BUILD_TESTS=ON -DHAUL_UNITY=ON \
  -DHAUL_SANITIZE=address,undefined,fuzzer-no-link >/dev/null
cmake --build $build --parallel "$(nproc)" --target "${names[@]/#/fuzz_}"

declare -A runs
for name in "${names[@]}"; do
  mkdir -p "$build/corpus/$name"
  "$build/tests/fuzz/fuzz_$name" -max_total_time="$seconds" -artifact_prefix="$build/$name-" \
    "$build/corpus/$name" >"$build/$name.log" 2>&1 &
  runs[$name]=$!
done
status=0
for name in "${names[@]}"; do
  wait "${runs[$name]}" || status=1
  echo "$name: $(tail -n 1 "$build/$name.log")"
done
exit $status
