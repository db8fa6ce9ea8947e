"""Cubic+ beside CUBIC. Each pair of figures is CUBIC's, then Cubic+'s."""

import math
from dataclasses import dataclass
from statistics import fmean
from typing import Any, Callable, Iterator, Sequence

from lab import Claim, Lab, Run, Table, jain, number, numbers, percent, scenario

TITLE = "Cubic+ (each pair is CUBIC, then Cubic+)"


@dataclass(frozen=True)
class Path:
    speed: str  # "slow" or "fast"
    buffer_kb: int

    def __str__(self) -> str:
        return f"{self.mbit} Mbit/s, {self.buffer_kb} KB"

    @property
    def mbit(self) -> int:
        return 2 if self.speed == "slow" else 400

    def setup(self, flows: Sequence[Table] = (), link: Table = {}, **top: Any) -> Table:
        return scenario(f"cubicplus-{self.speed}", link={"buffer": f"{self.buffer_kb}KB"} | link,
                        flows=flows, **top)

    def both(self, lab: Lab, flows: Sequence[Table]) -> tuple[Run, Run]:
        """The flows that name no controller run CUBIC, then Cubic+."""
        return lab.run(self.setup([{"cc": "cubic"} | flow for flow in flows])), lab.run(self.setup(flows))


DEEP, SHALLOW = Path("slow", 500), Path("slow", 50)
FAST, FAST_SHALLOW = Path("fast", 1500), Path("fast", 300)
PACED = "our CUBIC is paced, so it does not overflow this buffer with bursts as the paper's did"
# Excuses for one path each.
TOO_SMALL = {FAST_SHALLOW: "6 ms of buffer overflow before the module has seen a whole period of queue"}
NO_SOONER = {SHALLOW: "an even share takes 125 s, and both give the newcomer that",
             FAST: "the newcomer gains ground by CUBIC's slow law either way"}


def each(runs: Sequence[Run], figure: Callable[[Run], float]) -> list[float]:
    return [figure(run) for run in runs]


def links(runs: Sequence[Run], key: str) -> list[float]:
    return [run.link(key) for run in runs]


def totals(runs: Sequence[Run]) -> list[float]:
    return [sum(run.rates()) for run in runs]


def completions(runs: Sequence[Run]) -> list[float]:
    return [run.summary["flows"][1].get("completion_s", math.inf) for run in runs]


def queue_and_loss(runs: Sequence[Run]) -> str:
    return f"queue {numbers(links(runs, 'queue_ms'))} ms; loss {percent(*links(runs, 'loss'))}"


def lower(figures: Sequence[float]) -> bool:
    return figures[1] < figures[0]


def one_flow(lab: Lab) -> Iterator[Claim]:
    for path, paper in [(DEEP, "queue 1610, 30 ms; loss 3.27%, 0%"),
                        (SHALLOW, "queue 130, 30 ms; loss 0.52%, 0%")]:
        runs = cubic, plus = path.both(lab, [{}])
        if path == DEEP:
            lab.draw("cubicplus-rtt", "rtt", f"CUBIC and Cubic+ on {path}", {"cubic": cubic, "cubic+": plus})
        yield Claim(f"Table 3.1, one flow: {path}", f"{paper}; 2, 2 Mbit/s",
                    f"{queue_and_loss(runs)}; {numbers(totals(runs))} Mbit/s",
                    plus.link("loss") == 0 and plus.link("queue_ms") <= 60
                    and plus.link("utilisation") > 0.95)
    runs = FAST.both(lab, [{}])
    yield Claim(f"Table 3.1, one flow: {FAST}", "369, 349 Mbit/s", f"{numbers(totals(runs))} Mbit/s",
                totals(runs)[1] >= 0.85 * FAST.mbit)
    runs = cubic, plus = FAST_SHALLOW.both(lab, [{}])
    lab.draw("cubicplus-window", "window", f"CUBIC and Cubic+ on {FAST_SHALLOW}",
             {"cubic": cubic, "cubic+": plus})
    yield Claim(f"Table 3.1, one flow: {FAST_SHALLOW}", "204, 286 Mbit/s", f"{numbers(totals(runs))} Mbit/s",
                totals(runs)[1] > totals(runs)[0], PACED)


def noise(lab: Lab) -> Iterator[Claim]:
    rates = [lab.run(path.setup(link={"jitter": "0.3ms"})).rates()[0] for path in (FAST, FAST_SHALLOW)]
    yield Claim("Cubic+ alone with 0.3 ms of noise: 400 Mbit/s; 1500, 300 KB",
                "not in the paper; our aim is 340 Mbit/s", f"{numbers(rates)} Mbit/s", min(rates) >= 340)


def two_flows(lab: Lab) -> Iterator[Claim]:
    for path, paper, paper_jain in [
            (SHALLOW, "queue 130, 40 ms; loss 0.94%, 0.03%; 2, 1.97", "0.9996, 0.9623"),
            (DEEP, "queue 1630, 40 ms; loss 4.1%, 0%; 1.99, 1.9", "0.9953, 0.9997"),
            (FAST_SHALLOW, "queue 0.98, 0.07 ms; loss 0.0099%, 0.0036%; 374, 344", "0.9999, 0.9998"),
            (FAST, "queue 2.36, 0.12 ms; loss 0.023%, 0.01%; 387, 378", "0.9999, 0.999")]:
        runs = path.both(lab, [{}, {}])
        yield Claim(f"Table 3.2, two flows: {path}", f"{paper} Mbit/s",
                    f"{queue_and_loss(runs)}; {numbers(totals(runs))} Mbit/s",
                    lower(links(runs, "queue_ms")) and lower(links(runs, "loss"))
                    and totals(runs)[1] >= 0.85 * path.mbit, TOO_SMALL.get(path, ""))
        fairness = each(runs, lambda run: jain(run.rates()))
        yield Claim("Table 3.4, their Jain index", paper_jain, f"{fairness[0]:.4f}, {fairness[1]:.4f}",
                    fairness[1] >= 0.96)


def late_flow(lab: Lab) -> Iterator[Claim]:
    for path, size, paper_queue, paper_time in [(SHALLOW, "15MB", "120, 40", "118, 112"),
                                                (DEEP, "15MB", "1590, 230", "171, 159"),
                                                (FAST_SHALLOW, "2GB", "0.535, 0.038", "110, 76"),
                                                (FAST, "2GB", "0.81, 0.21", "86, 71")]:
        runs = path.both(lab, [{}, {"start": "15s", "size": size}])
        yield Claim(f"Table 3.3, a flow of {size} joins: {path}", f"queue {paper_queue} ms; less loss",
                    queue_and_loss(runs), lower(links(runs, "queue_ms")) and lower(links(runs, "loss")),
                    TOO_SMALL.get(path, ""))
        yield Claim("The time that it takes", f"{paper_time} s", f"{numbers(completions(runs))} s",
                    lower(completions(runs)), (TOO_SMALL | NO_SOONER).get(path, ""))


def unequal_rtts(lab: Lab) -> Iterator[Claim]:
    for path, rtt, paper in [(SHALLOW, 40, "0.9999, 0.9963"), (SHALLOW, 60, "0.9838, 0.999"),
                             (DEEP, 40, "0.9215, 0.9998"), (DEEP, 60, "0.9325, 0.983")]:
        runs = path.both(lab, [{}, {"rtt": f"{rtt}ms"}])
        fairness = each(runs, lambda run: jain(run.rates()))
        yield Claim(f"Table 3.5, RTTs of 20 and {rtt} ms: {path}", f"Jain {paper}; 2, 2 Mbit/s",
                    f"Jain {fairness[0]:.4f}, {fairness[1]:.4f}; {numbers(totals(runs))} Mbit/s",
                    fairness[1] >= 0.98 and totals(runs)[1] >= 0.95 * path.mbit,
                    "the windows are about even, and so short a queue leaves the round trips far apart")


def background(lab: Lab) -> Iterator[Claim]:
    for path, size, paper in [(SHALLOW, "5MB", "117, 32 s"), (DEEP, "500KB", "75% less time"),
                              (FAST_SHALLOW, "300MB", "44, 38 s"), (FAST, "300MB", "less time")]:
        times = completions(path.both(lab, [{}, {"cc": "reno", "start": "15s", "size": size}]))
        yield Claim(f"Reno moves {size} past a background flow: {path}", paper, f"{numbers(times)} s",
                    lower(times))


def friendliness(lab: Lab) -> Iterator[Claim]:
    for path in (FAST_SHALLOW, FAST):
        runs = path.both(lab, [{}, {}, {"cc": "reno"}, {"cc": "reno"}])
        renos = each(runs, lambda run: fmean(run.rates()[2:]))
        plus = fmean(runs[1].rates()[:2])
        yield Claim(f"Two flows beside two of Reno: {path}", "Reno gets more beside Cubic+",
                    f"each Reno {numbers(renos)} Mbit/s; each Cubic+ {number(plus)}",
                    renos[1] > renos[0] and plus > 0.05 * path.mbit)


EXPERIMENTS = [one_flow, noise, two_flows, late_flow, unequal_rtts, background, friendliness]
