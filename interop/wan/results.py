"""Finished runs, one JSON line each, so that a table can be filled over several sittings."""

import json
import statistics
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

FORMAT = 1


@dataclass(frozen=True)
class Run:
    path: str
    contender: str
    seconds: float
    share: float  # goodput over the link's rate
    capped: bool
    overflow: float
    queue_p95_ms: float
    router_behind: bool  # the router warned that it was itself the bottleneck
    rival: str = ""  # the kernel flow on the same link
    rival_share: float = 0


class Results:
    def __init__(self, file: Path) -> None:
        self._file = file
        self.runs: list[Run] = []
        for number, line in enumerate(file.read_text().splitlines() if file.exists() else [], 1):
            try:
                fields = json.loads(line)
                if fields.pop("format") != FORMAT:
                    raise ValueError(f"its format is not {FORMAT}")
                self.runs.append(Run(**fields))
            except (ValueError, KeyError, TypeError, AttributeError) as error:
                raise SystemExit(f"{file}:{number}: not a run of this benchmark: {error}") from None

    def cell(self, path: str, contender: str, rival: str = "") -> list[Run]:
        return [run for run in self.runs if (run.path, run.contender, run.rival) == (path, contender, rival)]

    def contenders(self) -> set[str]:
        return {run.contender for run in self.runs if not run.rival}

    def replace(self, runs: list[Run]) -> None:
        self.runs = runs
        draft = self._file.with_name(self._file.name + ".new")
        draft.write_text("".join(json.dumps({"format": FORMAT, **asdict(run)}) + "\n" for run in runs))
        draft.replace(self._file)


def median(runs: list[Run], figure: Callable[[Run], float]) -> float:
    return statistics.median(map(figure, runs))
