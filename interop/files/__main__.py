"""Trees and ssh, beside rsync and scp. Run it as root from the top folder: python3 -m interop.files

Every copy is compared with its source. The exit status is 1 if a target is missed.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from interop.common.hosts import RunError, leave_tidily_on_signals, why_no_namespaces
from interop.files.trials import TRIALS, Bench


def main() -> int:
    parser = argparse.ArgumentParser(prog="python3 -m interop.files", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=TRIALS, default=TRIALS, help="default: all")
    parser.add_argument("--build", type=Path, default=Path("build"), help="CMake's folder (default build)")
    parser.add_argument("--scratch", type=Path, help="on the disk to use (default: the temporary folder)")
    parser.add_argument("--scale", type=float, default=1, help="of the numbers and sizes of files")
    arguments = parser.parse_args()
    haul = arguments.build.resolve() / "haul"
    if not haul.exists():
        sys.exit(f"{haul} is missing. Build it first: cmake --build {arguments.build}")
    if obstacle := why_no_namespaces():
        sys.exit(obstacle)

    leave_tidily_on_signals()
    all_met = True
    for name in arguments.only:
        with tempfile.TemporaryDirectory(prefix="haul-files-", dir=arguments.scratch) as scratch:
            try:
                for target, is_met in TRIALS[name](Bench(haul, Path(scratch).resolve(), arguments.scale)):
                    print(f"  {'met' if is_met else 'MISSED'}: {target}", flush=True)
                    all_met = all_met and is_met
            except RunError as error:
                sys.exit(f"{name}: {error}")
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
