"""haul beside its peers where the processor is the limit. Run it as root from the top folder:
python3 -m interop.loopback

Each run has a network namespace of its own, with an MTU of 1500. docs/speed.md explains the trials.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from interop.common.hosts import Host, RunError, leave_tidily_on_signals, why_no_namespaces
from interop.loopback import report, runs

Trial = Callable[[runs.Bench], runs.Figures]
GROUPS: dict[str, dict[str, Trial]] = {
    "memory": {
        "pump-single": partial(runs.pump, mode="single"),
        "pump-clear": partial(runs.pump, mode="clear"),
        "pump": partial(runs.pump, mode="sealed"),
        "iperf3": runs.iperf3,
        "perf": runs.haul_perf,
        "perf-208k": partial(runs.haul_perf, stock_buffers=True),
        "perf-jumbo": partial(runs.haul_perf, mtu=9000),
    },
    "file": {
        "tcp": partial(runs.peer, name="tcp-cubic"),
        **{name: partial(runs.peer, name=name) for name in ("scp", "udt", "ngtcp2")},
        "send": runs.haul_send,
        "send-208k": partial(runs.haul_send, stock_buffers=True),
    },
    "crowd": {
        **{f"{way}-{count}": partial(runs.crowd, count=count, mode=mode)
           for way, mode in (("in", "receive"), ("out", "send")) for count in (1, 30, 1000)},
        "idle-10000": partial(runs.crowd, count=10_000, mode="idle"),
    },
    "wan": {"ocean": runs.ocean, "ocean-208k": partial(runs.ocean, stock_buffers=True)},
}
TRIALS = {name: trial for group in GROUPS.values() for name, trial in group.items()}
TARGETS = ["haul_command", "peer_copy", "loopback_pump", "loopback_crowd", "loopback_stock_buffers"]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python3 -m interop.loopback", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME",
                        help=f"groups ({', '.join(GROUPS)}) or trials ({', '.join(TRIALS)}); default: all")
    parser.add_argument("--runs", type=int, default=3, help="for each figure (default 3)")
    parser.add_argument("--seconds", type=float, default=2, help="of a timed run (default 2)")
    parser.add_argument("--mebibytes", type=int, default=2048, help="of the file (default 2048)")
    parser.add_argument("--build", type=Path, default=Path("build"), help="CMake's folder (default build)")
    parser.add_argument("--no-build", action="store_true", help="take the programs as they are")
    arguments = parser.parse_args()
    for name in arguments.names:
        if name not in GROUPS and name not in TRIALS:
            parser.error(f"no group or trial is named {name}")
    if min(arguments.runs, arguments.seconds, arguments.mebibytes) <= 0:
        parser.error("--runs, --seconds and --mebibytes must be above zero")
    return arguments


def build_programs(build: Path) -> None:
    if subprocess.run(["cmake", "--build", build, "--target", *TARGETS], stdout=sys.stderr).returncode != 0:
        sys.exit(f"Install libudt-dev, then configure: cmake -S . -B {build} -DHAUL_BUILD_TESTS=ON")


def measure(bench: runs.Bench, names: list[str], rounds: int) -> report.Results:
    """Goes round the trials, so that changes in the machine's load fall on all. Leaves failed runs out."""
    results: report.Results = {name: [] for name in names}
    for name in names * rounds:
        try:
            results[name].append(TRIALS[name](bench))
            print(f"{name}: {results[name][-1]['goodput_bps'] / 1e9:.3g} Gbit/s", file=sys.stderr)
        except (RunError, OSError, subprocess.TimeoutExpired) as error:
            print(f"{name}: FAILED: {error}", file=sys.stderr)
    return results


def main() -> int:
    leave_tidily_on_signals()
    arguments = parse_arguments()
    if obstacle := why_no_namespaces():
        sys.exit(obstacle)
    if not arguments.no_build:
        build_programs(arguments.build)
    names = [name for chosen in arguments.names or GROUPS for name in GROUPS.get(chosen, [chosen])]
    with tempfile.TemporaryDirectory(prefix="haul-loopback-", dir="/dev/shm") as scratch:
        bench = runs.Bench(arguments.build.resolve(), Path(scratch), arguments.seconds,
                           arguments.mebibytes << 20)
        back_end = json.loads(Host().run(bench.program("loopback_pump"), "0.001", "sealed"))["back_end"]
        results = measure(bench, list(dict.fromkeys(names)), arguments.runs)
    print(f"Cipher from {back_end}; medians of {arguments.runs}.\n")
    print(report.markdown(results, [list(group) for group in GROUPS.values()], back_end != "libsodium"))
    return 0 if all(len(each) == arguments.runs for each in results.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
