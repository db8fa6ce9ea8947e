#!/usr/bin/env python3
"""Runs the papers' experiments in haul's simulator, and prints each paper's figure beside ours.

Exits with 1 if a claim fails for no known reason. Needs Python 3.11.
"""

import argparse
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Optional

import cubicplus
import itcp
import kfast
import nmkc
import sfred
import sockets
from lab import FOLDER, Claim, Experiment, Lab

PAPERS = [kfast, itcp, nmkc, cubicplus, sfred, sockets]


def find_haul() -> Optional[str]:
    built = FOLDER.parents[1] / "build" / "haul"
    return str(built) if built.exists() else shutil.which("haul")


def name_of(experiment: Experiment) -> str:
    return f"{experiment.__module__}.{experiment.__name__}"


def verdict(claim: Claim) -> str:
    if claim.holds:
        return "holds"
    return f"does not reproduce: {claim.excuse}" if claim.excuse else "FAILS"


def as_text(claim: Claim, source: str) -> str:
    expected = f"{source.lower() + ':':6} {claim.paper}"
    return f"  {claim.what}\n    {expected}\n    ours:  {claim.ours}\n    {verdict(claim)}"


def as_markdown(claim: Claim) -> str:
    return f"| {claim.what} | {claim.paper} | {claim.ours} | {verdict(claim)} |"


def parse_arguments() -> argparse.Namespace:
    names = [name_of(experiment) for paper in PAPERS for experiment in paper.EXPERIMENTS]
    parser = argparse.ArgumentParser(description=__doc__, epilog="experiments: " + ", ".join(names))
    parser.add_argument("only", nargs="*", metavar="NAME", help="a paper or an experiment (default: all)")
    parser.add_argument("--haul", default=find_haul(), help="the command (default: build/haul, or on PATH)")
    parser.add_argument("--figures", type=Path, metavar="DIR", help="draw the main figures into DIR")
    parser.add_argument("--markdown", action="store_true", help="print tables for a document")
    parser.add_argument("--jobs", type=int, default=os.cpu_count() or 1, metavar="N", help="runs at a time")
    arguments = parser.parse_args()
    for name in set(arguments.only) - {*names, *(paper.__name__ for paper in PAPERS)}:
        parser.error(f'no paper or experiment is named "{name}"; --help lists them')
    if not arguments.haul or not shutil.which(arguments.haul):
        parser.error("cannot find the haul command; build it, or name it with --haul")
    if arguments.jobs < 1:
        parser.error("--jobs must be at least 1")
    return arguments


def claims_of(experiment: Experiment, lab: Lab) -> list[Claim]:
    return list(experiment(lab))


def reproduce(arguments: argparse.Namespace, pool: ThreadPoolExecutor) -> list[Claim]:
    lab = Lab(arguments.haul, arguments.figures)
    if arguments.figures:
        arguments.figures.mkdir(parents=True, exist_ok=True)

    def wanted(experiment: Experiment) -> bool:
        return not arguments.only or bool({name_of(experiment), experiment.__module__} & {*arguments.only})

    claims = []
    # One paper at a time, so that no simulation competes with the real sockets for the processor.
    for paper in PAPERS:
        experiments = [pool.submit(claims_of, each, lab) for each in paper.EXPERIMENTS if wanted(each)]
        source = "Aim" if paper is sockets else "Paper"
        if experiments:
            print(f"\n### {paper.TITLE}\n\n| Experiment | {source} | Ours | Claim |\n|---|---|---|---|"
                  if arguments.markdown else f"\n{paper.TITLE}", flush=True)
        for claim in (claim for experiment in experiments for claim in experiment.result()):
            print(as_markdown(claim) if arguments.markdown else as_text(claim, source), flush=True)
            claims.append(claim)
    return claims


def main() -> int:
    arguments = parse_arguments()
    pool = ThreadPoolExecutor(arguments.jobs)
    try:
        claims = reproduce(arguments, pool)
    except (OSError, RuntimeError, subprocess.CalledProcessError) as error:
        print(f"reproduce.py: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    finally:
        pool.shutdown(cancel_futures=True)
    held = sum(claim.holds for claim in claims)
    failed = sum(not claim.holds and not claim.excuse for claim in claims)
    print(f"\n{held} of {len(claims)} claims hold, {len(claims) - held - failed} do not for a known reason, "
          f"and {failed} fail.")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
