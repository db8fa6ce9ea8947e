"""Makes the runs, each in a process of its own, and several at once where their links are slow."""

import multiprocessing
import multiprocessing.pool
import queue
import tempfile
import time
from collections.abc import Generator
from dataclasses import dataclass
from pathlib import Path

from interop.common.hosts import RunError, leave_tidily_on_signals
from interop.common.peers import make_source
from interop.wan.results import Run
from interop.wan.runs import Trial, run_trial

MAX_AT_ONCE = 8
SET_UP_SECONDS = 4
Outcome = tuple[Trial, Run | str]


@dataclass(frozen=True)
class Limits:
    cap: float  # seconds for each run
    budget: float  # seconds for all
    together: float  # Mbit/s of all the links that run at once


def dismiss(pool: multiprocessing.pool.Pool) -> None:
    """Leaving its `with` block signals the workers, and one that is about to wait can miss that for good."""
    pool.close()
    pool.join()


def attempt(trial: Trial, build: Path, source: Path, cap: float) -> Outcome:
    try:
        return trial, run_trial(trial, build, source, cap)
    except (RunError, OSError) as error:
        return trial, str(error)


def next_to_start(waiting: list[Trial], running: list[Trial], limits: Limits) -> Trial | None:
    if not running:
        return waiting[0] if waiting else None
    room = limits.together - sum(trial.path.mbit for trial in running) if len(running) < MAX_AT_ONCE else 0
    return next((trial for trial in waiting if trial.path.mbit <= room), None)


def run_all(trials: list[Trial], build: Path, limits: Limits) -> Generator[Outcome, None, None]:
    """Yields each as it ends, with its result or why it failed. Leaves out those that it has no time for."""
    last_start = time.monotonic() + limits.budget - limits.cap - SET_UP_SECONDS
    waiting = list(trials)
    running: list[Trial] = []
    ended: queue.Queue[Outcome | BaseException] = queue.Queue()
    with (tempfile.TemporaryDirectory(prefix="haul-wan-", dir="/dev/shm") as scratch,
          multiprocessing.Pool(MAX_AT_ONCE, leave_tidily_on_signals) as pool):
        for size in {trial.file_size(limits.cap) for trial in trials}:
            make_source(Path(scratch, str(size)), size)
        while True:
            while time.monotonic() < last_start and (trial := next_to_start(waiting, running, limits)):
                waiting.remove(trial)
                running.append(trial)
                source = Path(scratch, str(trial.file_size(limits.cap)))
                pool.apply_async(attempt, (trial, build, source, limits.cap), callback=ended.put,
                                 error_callback=ended.put)
            if not running:
                dismiss(pool)
                return
            if isinstance(outcome := ended.get(), BaseException):
                raise outcome
            running.remove(outcome[0])
            yield outcome
