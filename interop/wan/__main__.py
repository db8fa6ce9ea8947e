"""haul beside its peers on emulated WAN paths. Run it as root from the top folder: python3 -m interop.wan

It makes only the runs that the results file still lacks, and then prints the tables.
"""

import argparse
import subprocess
import sys
from contextlib import closing
from pathlib import Path

from interop.common.hosts import leave_tidily_on_signals, why_no_namespaces
from interop.common.peers import PEERS
from interop.wan import report
from interop.wan.paths import PATHS, SHARED_PATHS
from interop.wan.results import Results, Run
from interop.wan.runs import Trial
from interop.wan.schedule import Limits, run_all

CONTROLLERS = ["kfast", "itcp", "cubic+", "nmkc", "cubic", "reno", "fast", "mkc", "hstcp", "scalable", "bic"]
CONTENDERS = ["haul", *PEERS, *(f"haul:{name}" for name in CONTROLLERS)]
RIVALS = ["tcp-cubic", "tcp-bbr"]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python3 -m interop.wan", description=__doc__)
    parser.add_argument("--paths", nargs="+", choices=[path.name for path in PATHS + SHARED_PATHS],
                        metavar="NAME", help="some of %(choices)s")
    parser.add_argument("--contenders", nargs="+", metavar="NAME",
                        help=f"haul, haul:CONTROLLER or one of {', '.join(PEERS)} (default: all)")
    parser.add_argument("--share", nargs="*", choices=RIVALS, help="instead, run haul beside a TCP flow")
    parser.add_argument("--runs", type=int, default=3, help="for each figure (default 3; 0 only reports)")
    parser.add_argument("--cap", type=float, default=30, metavar="SECONDS", help="for each run (default 30)")
    parser.add_argument("--budget", type=float, default=float("inf"), metavar="SECONDS",
                        help="start no run that could end later than this")
    parser.add_argument("--together", type=float, default=0, metavar="MBIT",
                        help="make runs side by side while their links' rates add up to at most this")
    parser.add_argument("--again", action="store_true", help="first forget the chosen figures' runs")
    parser.add_argument("--build", type=Path, default=Path("build"), help="CMake's folder (default build)")
    parser.add_argument("--results", type=Path, help="default: wan.jsonl in that folder")
    parser.add_argument("--chart", type=Path, metavar="SVG", help="draw the chosen contenders' goodput")
    arguments = parser.parse_args()
    for name in arguments.contenders or []:
        if name not in CONTENDERS and not name.startswith("haul:"):
            parser.error(f"no contender is named {name}")
    return arguments


def chosen_trials(arguments: argparse.Namespace) -> list[Trial]:
    shares = arguments.share is not None
    return [Trial(path, contender, rival)
            for path in (SHARED_PATHS if shares else PATHS)
            if not arguments.paths or path.name in arguments.paths
            for contender in arguments.contenders or (["haul"] if shares else CONTENDERS)
            for rival in (arguments.share or RIVALS if shares else [""])]


def runs_of(results: Results, trial: Trial) -> list[Run]:
    return results.cell(trial.path.name, trial.contender, trial.rival)


def prepare(build: Path) -> None:
    if obstacle := why_no_namespaces():
        sys.exit(obstacle)
    for target, program in (("haul_command", "haul"), ("peer_copy", "interop/peer_copy")):
        command = ["cmake", "--build", str(build), "--target", target]
        if not (build / program).exists() and subprocess.run(command, stdout=sys.stderr).returncode != 0:
            sys.exit(f"Install libudt-dev, then configure: cmake -S . -B {build} -DHAUL_BUILD_TESTS=ON")


def fill(results: Results, trials: list[Trial], arguments: argparse.Namespace) -> bool:
    """Goes round the trials, so that changes in the machine's load fall on all. False if one failed."""
    missing = [trial for count in range(arguments.runs) for trial in trials
               if len(runs_of(results, trial)) <= count]
    if not missing:
        return True
    prepare(arguments.build)
    limits = Limits(arguments.cap, arguments.budget, arguments.together)
    all_worked, done = True, 0
    with closing(run_all(missing, arguments.build.resolve(), limits)) as outcomes:
        for done, (trial, run) in enumerate(outcomes, 1):
            if isinstance(run, Run):
                results.replace([*results.runs, run])
            else:
                all_worked = False
            outcome = report.line(run) if isinstance(run, Run) else f"FAILED: {run}"
            print(f"{done}/{len(missing)} {trial.path.name} {trial.contender}: {outcome}", file=sys.stderr)
    if done < len(missing):
        print(f"{len(missing) - done} runs are left for the next time.", file=sys.stderr)
    return all_worked


def main() -> int:
    leave_tidily_on_signals()
    arguments = parse_arguments()
    results = Results(arguments.results or arguments.build / "wan.jsonl")
    trials = chosen_trials(arguments)
    if arguments.again:
        stale = [run for trial in trials for run in runs_of(results, trial)]
        results.replace([run for run in results.runs if run not in stale])
    all_worked = fill(results, trials, arguments)

    known = results.contenders()
    measured = [name for name in CONTENDERS if name in known] + sorted(known - set(CONTENDERS))
    print(report.markdown(results, measured))
    if arguments.chart:
        arguments.chart.write_text(report.chart(results, arguments.contenders or measured))
    return 0 if all_worked else 1


if __name__ == "__main__":
    sys.exit(main())
