"""One run: fresh namespaces, a fresh router, and one file across."""

import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from interop.common.hosts import EmulatedPath, emulated_path
from interop.common.peers import Job, move, peer_named
from interop.wan.paths import FILE_SECONDS, WanPath
from interop.wan.results import Run


@dataclass(frozen=True)
class Trial:
    path: WanPath
    contender: str
    rival: str = ""

    def file_size(self, cap: float) -> int:
        """With a rival, both start together with files that outlast the cap."""
        return self.path.bytes_in(cap if self.rival else FILE_SECONDS)


@contextmanager
def tuned_path(build: Path, trial: Trial) -> Iterator[EmulatedPath]:
    feedback = ["--feedback"] if "mkc" in trial.contender else []
    with emulated_path(build / "haul", *trial.path.router_options(), *feedback) as path:
        path.tune_tcp(bbr=trial.contender == "scp")
        yield path


def run_trial(trial: Trial, build: Path, source: Path, cap: float) -> Run:
    names = [name for name in (trial.contender, trial.rival) if name]
    with tempfile.TemporaryDirectory(dir=source.parent) as copies, ThreadPoolExecutor() as pool:
        with tuned_path(build, trial) as path:
            folders = [Path(tempfile.mkdtemp(dir=copies)) for _ in names]
            jobs = [Job(build, source, folder, path.near, path.far, trial.path.window())
                    for folder in folders]
            moved = list(pool.map(lambda name, job: move(peer_named(name), job, cap), names, jobs))
            link = path.stop()
            behind = any(event["event"] == "warning" for event in path.router.events())
    shares = [each.bits_per_second / (trial.path.mbit * 1e6) for each in moved]
    return Run(trial.path.name, trial.contender, seconds=moved[0].seconds, share=shares[0],
               capped=moved[0].capped and not trial.rival, overflow=link["overflow"],
               queue_p95_ms=link["queue_p95_ms"], router_behind=behind, rival=trial.rival,
               rival_share=sum(shares[1:]))
