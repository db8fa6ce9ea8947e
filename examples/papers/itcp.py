"""I-TCP: the paper's figures survive only as its text describes them."""

from statistics import median
from typing import Any, Iterator

from lab import Claim, Lab, Table, numbers, percent, scenario

TITLE = "I-TCP"
NAMES = {"itcp": "I-TCP", "reno": "Reno", "hstcp": "HighSpeed", "scalable": "Scalable", "bic": "BIC",
         "fast": "FAST"}
RTTS_MS = [16, 40, 80, 160, 320]
STARTS_S = [60, 67, 74]


def two_flows(cc: str, mbit: int, rtt_ms: int, buffer: float = 0.2, start: int = 60, **top: Any) -> Table:
    """`buffer` is a share of the bandwidth-delay product."""
    packets = max(3, round(buffer * mbit * rtt_ms * 1000 / 8 / 1500))
    return scenario("itcp", link={"rate": f"{mbit}Mbit", "buffer": f"{packets}p"},
                    every_flow={"cc": f"{cc}:max_ssthresh=100", "rtt": f"{rtt_ms}ms"},
                    flows=[{}, {"start": f"{start}s"}], **top)


def by_name(figures: dict[str, str]) -> str:
    return "; ".join(f"{NAMES[cc]} {figure}" for cc, figure in figures.items())


def efficiency(lab: Lab) -> Iterator[Claim]:
    for buffer in (0.05, 0.2, 1):
        use = {cc: lab.run(two_flows(cc, 100, 80, buffer)).link("utilisation") for cc in NAMES}
        yield Claim(f"Use of 100 Mbit/s at 80 ms, buffer {percent(buffer)} of the BDP",
                    "I-TCP is among the best", by_name({cc: percent(share) for cc, share in use.items()}),
                    use["itcp"] >= 0.95 * max(use.values()),
                    "halving the window empties a small buffer, and I-TCP's flows halve together")


def gap(lab: Lab, cc: str, mbit: int, rtt_ms: int) -> float:
    rates = lab.run(two_flows(cc, mbit, rtt_ms)).rates()
    return 1 - min(rates) / max(rates)


def fairness(lab: Lab) -> Iterator[Claim]:
    for mbit in (10, 250):
        gaps = [gap(lab, "itcp", mbit, rtt) for rtt in RTTS_MS]
        yield Claim(f"Gap between two I-TCP flows at {mbit} Mbit/s; RTT {numbers(RTTS_MS)} ms", "within 5%",
                    percent(*gaps), max(gaps) <= 0.05)
        others = {cc: gap(lab, cc, mbit, 80) for cc in NAMES if cc != "itcp"}
        yield Claim("The same for the baselines, at 80 ms", "Scalable and FAST are very unfair",
                    by_name({cc: percent(share) for cc, share in others.items()}),
                    min(others["scalable"], others["fast"]) > 0.2)


def time_to_join(lab: Lab, cc: str, mbit: int, rtt_ms: int) -> float:
    """80% of an even share is two thirds of the other flow's rate."""
    return median(lab.time_to_share(two_flows(cc, mbit, rtt_ms, start=start, seed=start), start, 2 / 3,
                                    smoothing=max(2, rtt_ms // 40)) for start in STARTS_S)


def convergence(lab: Lab) -> Iterator[Claim]:
    for mbit, rtt_ms in [(10, 320), (250, 16), (250, 80), (250, 320)]:
        times = {cc: time_to_join(lab, cc, mbit, rtt_ms) for cc in NAMES}
        yield Claim(f"Seconds until a second flow has 80% of its share; {mbit} Mbit/s, {rtt_ms} ms",
                    "I-TCP is quicker than HighSpeed and Scalable",
                    by_name({cc: numbers([time]) for cc, time in times.items()}),
                    times["itcp"] < min(times["hstcp"], times["scalable"]))
    for cc in ("itcp", "hstcp") if lab.figures else ():
        run = lab.run(two_flows(cc, 250, 80, duration="200s", measure=["0s", "200s"]))
        lab.draw(f"{cc}-join", "window", f"{NAMES[cc]}: a second flow joins", {cc: run})


EXPERIMENTS = [efficiency, fairness, convergence]
