#!/usr/bin/env bash
# Installs what is missing, builds haul, and sends a file through an emulated long path on this machine.
# Arguments go to CMake. With $HAUL, it uses that binary as it is.
set -euo pipefail
# shellcheck source=tools/setup.sh
source "$(dirname "$0")/../tools/setup.sh"

if [ -z "${HAUL:-}" ]; then
  install_packages "${build_packages[@]}"
  build_haul "$@"
  HAUL=$build/haul
fi

work=$(mktemp -d)
# shellcheck disable=SC2046 # one word for each process
trap 'kill $(jobs -p) 2>/dev/null || true; wait; rm -rf "$work"' EXIT

# start SUBCOMMAND ARGUMENT...: runs a listener on a free port, and sets $address once it is bound.
start() {
  local log=$work/$1.log
  : >"$log"
  "$HAUL" "$@" --listen 127.0.0.1:0 --json >>"$log" 2>&1 &
  until address=$(sed -n '/"ready"/s/.*"address": *"\([^"]*\)".*/\1/p' "$log") && [ -n "$address" ]; do
    if ! kill -0 $! 2>/dev/null; then
      cat "$log" >&2
      exit 1
    fi
    sleep 0.05
  done
}

HAUL_KEY=$("$HAUL" keygen)
export HAUL_KEY
head -c 100000000 /dev/urandom >"$work/demo.bin"
link=(--rate 200Mbit --rtt 150ms --buffer 4MB --loss 0.1%)

start recv --once "$work/received"
start router --to "$address" "${link[@]}"
echo
echo "Sending 100 MB through: haul router ${link[*]}"
"$HAUL" send --to "$address" "$work/demo.bin"
cmp "$work/demo.bin" "$work/received/demo.bin"
echo "The copy is identical. The command is $HAUL; try it with --help."
