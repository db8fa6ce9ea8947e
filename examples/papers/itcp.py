"""I-TCP: the paper's figures survive only as its text describes them."""

from statistics import median
from typing import Iterator

from lab import Claim, Lab, Run, Table, number, numbers, percent, scenario

TITLE = "I-TCP"
NAMES = {"itcp": "I-TCP", "reno": "Reno", "hstcp": "HighSpeed", "scalable": "Scalable", "bic": "BIC",
         "fast": "FAST"}
RTTS_MS = [16, 40, 80, 160, 320]


def length_s(rtt_ms: int) -> int:
    """2000 round trips, up to the paper's 600 s."""
    return min(600, 2 * rtt_ms)


def start_s(rtt_ms: int, draw: int = 0) -> int:
    return round(length_s(rtt_ms) * (0.1 + 0.03 * draw))


def two_flows(cc: str, mbit: int, rtt_ms: int, buffer: float = 0.2, draw: int = 0) -> Table:
    """`buffer` is a share of the bandwidth-delay product. Each `draw` starts the second flow later."""
    packets = max(3, round(buffer * mbit * rtt_ms * 1000 / 8 / 1500))
    return scenario("itcp", link={"rate": f"{mbit}Mbit", "buffer": f"{packets}p"},
                    every_flow={"cc": f"{cc}:max_ssthresh=100", "rtt": f"{rtt_ms}ms"},
                    flows=[{}, {"start": f"{start_s(rtt_ms, draw)}s"}], duration=f"{length_s(rtt_ms)}s",
                    measure=[f"{length_s(rtt_ms) // 3}s", f"{length_s(rtt_ms)}s"])


def by_name(figures: dict[str, str]) -> str:
    return "; ".join(f"{NAMES[cc]} {figure}" for cc, figure in figures.items())


def gap(run: Run) -> float:
    return 1 - min(run.rates()) / max(run.rates())


def efficiency(lab: Lab) -> Iterator[Claim]:
    for buffer in (0.05, 0.2, 1):
        runs = {cc: lab.run(two_flows(cc, 100, 80, buffer)) for cc in NAMES}
        use = {cc: run.link("utilisation") for cc, run in runs.items()}
        yield Claim(f"Use of 100 Mbit/s at 80 ms, buffer {percent(buffer)} of the BDP",
                    "I-TCP is among the best", by_name({cc: percent(share) for cc, share in use.items()}),
                    use["itcp"] >= 0.95 * max(use.values()),
                    "both I-TCP flows halve at once, which empties a small buffer")
        if buffer != 0.2:
            continue
        for cc in ("itcp", "hstcp"):
            lab.draw(f"{cc}-join", "window", f"{NAMES[cc]}: a second flow joins", {cc: runs[cc]})
        gaps = {cc: gap(run) for cc, run in runs.items()}
        yield Claim("The gap between those two flows", "Scalable and FAST are very unfair",
                    by_name({cc: percent(share) for cc, share in gaps.items()}),
                    min(gaps["scalable"], gaps["fast"]) > 0.2,
                    "Scalable is; our FAST sizes alpha to the rate, so both flows fit the buffer")


def fairness(lab: Lab) -> Iterator[Claim]:
    for mbit in (10, 250):
        gaps = [gap(lab.run(two_flows("itcp", mbit, rtt))) for rtt in RTTS_MS]
        yield Claim(f"The gap between two I-TCP flows at {mbit} Mbit/s; {numbers(RTTS_MS)} ms", "within 5%",
                    percent(*gaps), max(gaps) <= 0.05)


def time_to_join(lab: Lab, cc: str, mbit: int, rtt_ms: int, draws: int) -> float:
    """80% of an even share is two thirds of the other flow's rate."""
    return median(lab.time_to_share(two_flows(cc, mbit, rtt_ms, draw=draw), start_s(rtt_ms, draw), 2 / 3,
                                    smoothing=max(1, rtt_ms // 40)) for draw in range(draws))


def convergence(lab: Lab) -> Iterator[Claim]:
    for mbit, rtt_ms, draws in [(10, 320, 3), (250, 16, 3), (250, 80, 3), (250, 320, 1)]:
        times = {cc: time_to_join(lab, cc, mbit, rtt_ms, draws) for cc in NAMES}
        yield Claim(f"Seconds until a second flow has 80% of its share; {mbit} Mbit/s, {rtt_ms} ms",
                    "I-TCP is quicker than HighSpeed and Scalable",
                    by_name({cc: number(time) for cc, time in times.items()}),
                    times["itcp"] < min(times["hstcp"], times["scalable"]))


EXPERIMENTS = [efficiency, fairness, convergence]
