"""Runs the scenarios in this folder, with variations, and reads their results."""

import json
import math
import subprocess
import tempfile
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean
from typing import Any, Callable, Iterable, Iterator, Optional, Sequence

FOLDER = Path(__file__).resolve().parent

Table = dict[str, Any]
Span = tuple[float, float]  # in seconds


@dataclass
class Claim:
    """One row of the comparison. `excuse` says why the claim is known not to reproduce."""

    what: str
    paper: str
    ours: str
    holds: bool
    excuse: str = ""


@dataclass
class Run:
    """The JSON lines of one `haul sim`. Rates are in Mbit/s, headers included."""

    intervals: list[Table] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    summary: Table = field(default_factory=dict)

    def lines(self, span: Optional[Span]) -> list[Table]:
        """Without a span, the scenario's `measure` window."""
        if not span:
            return [self.summary]
        return [line for line in self.intervals if span[0] < line["time_s"] - 1e-6 <= span[1]]

    def rates(self, span: Optional[Span] = None) -> list[float]:
        flows = zip(*(line["flows"] for line in self.lines(span)))
        return [fmean(sample["throughput_bps"] for sample in flow) / 1e6 for flow in flows]

    def link(self, key: str, span: Optional[Span] = None, index: int = 0) -> float:
        return fmean(line["links"][index][key] for line in self.lines(span))


def toml_text(scenario: Table) -> str:
    def keys(table: Table) -> str:
        return "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items())

    text = keys({key: value for key, value in scenario.items() if key not in ("link", "flow")})
    for kind in ("link", "flow"):
        text += "".join(f"[[{kind}]]\n{keys(table)}" for table in scenario[kind])
    return text


def scenario(name: str, link: Optional[Table] = None, every_flow: Optional[Table] = None,
             flows: Sequence[Table] = (), **top: Any) -> Table:
    """The file NAME.toml with some keys changed. Each of `flows` is a variation of the file's first flow."""
    read: Table = tomllib.loads((FOLDER / f"{name}.toml").read_text())
    chosen = [read["flow"][0] | flow for flow in flows] or read["flow"]
    return read | top | {"link": [each | (link or {}) for each in read["link"]],
                         "flow": [each | (every_flow or {}) for each in chosen]}


def events(lines: Iterable[str], *names: str) -> Iterator[Table]:
    """The events of these names among haul's JSON lines. Its errors are raised."""
    for line in map(json.loads, lines):
        if line["event"] == "error":
            raise RuntimeError(f"haul failed: {line['message']}")
        if line["event"] in names:
            yield line


class Lab:
    def __init__(self, haul: str, figures: Optional[Path] = None) -> None:
        self.haul = haul
        self.figures = figures

    def run(self, setup: Table, until: Callable[[Run], bool] = lambda run: False) -> Run:
        """A run that `until` cuts short has no summary."""
        run = Run()
        with tempfile.NamedTemporaryFile("w", suffix=".toml") as file:
            file.write(toml_text(setup))
            file.flush()
            with subprocess.Popen([self.haul, "sim", file.name, "--json"], stdout=subprocess.PIPE,
                                  stderr=subprocess.DEVNULL, text=True) as sim:
                for line in events(sim.stdout or [], "warning", "summary", "interval"):
                    if line["event"] == "warning":
                        run.warnings.append(line["message"])
                    if line["event"] == "summary":
                        run.summary = line
                        return run
                    if line["event"] == "interval":
                        run.intervals.append(line)
                        if until(run):
                            sim.kill()
                            return run
        raise RuntimeError(f"haul sim ended with status {sim.returncode} and no summary")

    def time_to_share(self, setup: Table, start: float, ratio: float, smoothing: float) -> float:
        """Seconds from `start` until the slowest flow has `ratio` of the fastest's rate, or infinity."""
        def shared(run: Run) -> bool:
            now = run.intervals[-1]["time_s"]
            rates = run.rates((now - smoothing, now))
            return bool(now >= start + smoothing and min(rates) >= ratio * max(rates))

        run = self.run(setup, shared)
        return math.inf if run.summary else float(run.intervals[-1]["time_s"]) - smoothing / 2 - start

    def draw(self, name: str, plot: str, title: str, runs: dict[str, Run]) -> None:
        """Writes NAME.svg, if figures were asked for."""
        if not self.figures:
            return
        with tempfile.TemporaryDirectory() as folder:
            files = [Path(folder, f"{label}.jsonl") for label in runs]
            for file, run in zip(files, runs.values()):
                file.write_text("".join(json.dumps(line) + "\n" for line in [*run.intervals, run.summary]))
            subprocess.run([self.haul, "report", *map(str, files), "--plot", plot, "--title", title,
                            "-o", str(self.figures / f"{name}.svg")], check=True, capture_output=True)


Experiment = Callable[[Lab], Iterator[Claim]]


def jain(rates: Sequence[float]) -> float:
    return sum(rates) ** 2 / (len(rates) * sum(rate * rate for rate in rates))


def near(value: float, expected: float, tolerance: float) -> bool:
    return abs(value - expected) <= tolerance * expected


def number(value: float) -> str:
    return "never" if value == math.inf else f"{float(f'{value:.3g}'):g}"


def numbers(values: Sequence[float]) -> str:
    return ", ".join(map(number, values))


def percent(*shares: float) -> str:
    return ", ".join(f"{float(f'{100 * share:.2g}'):g}%" for share in shares)
