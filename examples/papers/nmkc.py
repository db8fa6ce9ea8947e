"""NMKC beside MKC. Times run until the slowest flow has 90% of the fastest's rate."""

import math
from functools import partial
from typing import Iterator

from lab import Claim, Lab, Run, Span, Table, near, number, numbers, percent, scenario

TITLE = "NMKC"
LAWS = ("nmkc", "mkc")


def under(law: str) -> Table:
    return {"cc": f"{law}:alpha=0.5Mbit,beta=0.9"}


def two_flow_times(lab: Lab, law: str, paths: list[tuple[int, int]]) -> list[float]:
    """Each path is Mbit/s and milliseconds."""
    return [lab.time_to_share(scenario("nmkc-two", link={"rate": f"{mbit}Mbit"}, duration="600s",
                                       every_flow=under(law) | {"rtt": f"{rtt_ms}ms"}), 5, 0.9, 0.5)
            for mbit, rtt_ms in paths]


def capacity(lab: Lab) -> Iterator[Claim]:
    rates = [16, 64, 256, 1024]
    nmkc, mkc = (two_flow_times(lab, law, [(mbit, 50) for mbit in rates]) for law in LAWS)
    gains = [slow / quick for quick, slow in zip(nmkc, mkc)]
    yield Claim(f"Two flows on {', '.join(map(str, rates))} Mbit/s",
                "NMKC is quicker, more so with capacity",
                f"NMKC {numbers(nmkc)} s; MKC {numbers(mkc)} s", min(gains) > 1 and gains[-1] > gains[0])


def round_trip(lab: Lab) -> Iterator[Claim]:
    rtts = [20, 60, 100, 140, 180]
    nmkc, mkc = (two_flow_times(lab, law, [(100, rtt) for rtt in rtts]) for law in LAWS)
    yield Claim(f"Two flows at {numbers(rtts)} ms", "NMKC is quicker",
                f"NMKC {numbers(nmkc)} s; MKC {numbers(mkc)} s",
                all(quick < slow for quick, slow in zip(nmkc, mkc)))
    yield Claim("The same, 180 ms against 20 ms", "NMKC depends little on the RTT",
                f"{number(nmkc[-1] / nmkc[0])} times as long", nmkc[-1] < 1.5 * nmkc[0],
                "each step builds on the rate of a round trip ago, so both laws slow down with the RTT")


def ten_flows(lab: Lab) -> Iterator[Claim]:
    setups = {law: scenario("nmkc-ten", every_flow=under(law)) for law in LAWS}
    nmkc, mkc = (lab.time_to_share(setup, 0, 0.9, 1) for setup in setups.values())
    yield Claim("Ten flows, 20 to 110 ms", "NMKC 7 s; MKC 16 s",
                f"NMKC {number(nmkc)} s; MKC {number(mkc)} s", nmkc < mkc)


def settling_time(run: Run, span: Span, shares: list[int]) -> float:
    """Until every flow is, and stays, within 10% of its share."""
    start, end = map(int, span)
    astray = [second for second in range(start, end)
              if not all(map(partial(near, tolerance=0.1), run.rates((second, second + 1)), shares))]
    settled = max(astray, default=start - 1) + 1
    return settled - start if settled < end else math.inf


def three_links(lab: Lab) -> Iterator[Claim]:
    runs = {law: lab.run(scenario("nmkc-chain", every_flow=under(law))) for law in LAWS}
    for law, run in runs.items():
        lab.draw(f"{law}-chain", "goodput", f"{law.upper()}: flow 1 crosses three links", {law: run})
    for span, shares in [((50, 100), [40, 40]), ((100, 150), [40, 40, 60]), ((150, 250), [25, 55, 75, 25])]:
        nmkc, mkc = (settling_time(run, span, shares) for run in runs.values())
        rates = runs["nmkc"].rates((span[1] - 10, span[1]))[:len(shares)]
        yield Claim(f"Three links, once flow {len(shares)} has joined",
                    f"{numbers(shares)} Mbit/s within 50 s, sooner than MKC",
                    f"{numbers(rates)} Mbit/s; NMKC {number(nmkc)} s, MKC {number(mkc)} s",
                    nmkc < 50 and nmkc <= mkc)


def steering(lab: Lab) -> Iterator[Claim]:
    times: Table = {"duration": "40s", "measure": ["20s", "40s"]}
    for name, what in [("nmkc-two", "Two"), ("nmkc-ten", "Ten")]:
        fixed, steered = (lab.run(scenario(name, link={"feedback": kind}, **times))
                          for kind in ("fixed", "steered"))
        loss, use, queue = map(steered.link, ("loss", "utilisation", "queue_ms"))
        yield Claim(f"{what} flows with gamma steered",
                    "not in the paper; our aim is under 0.1% loss at 95% use",
                    f"{percent(loss)} loss at {percent(use)} use, {number(queue)} ms of queue; "
                    f"{percent(fixed.link('loss'))} loss with gamma fixed", loss < 0.001 and use >= 0.95)


def no_router(lab: Lab) -> Iterator[Claim]:
    run = lab.run(scenario("nmkc-two", link={"feedback": "off"}, measure=["15s", "30s"]))
    warned = any("no router feedback" in warning for warning in run.warnings)
    yield Claim("Two flows and no router", "not in the paper; our aim is a full link and a warning",
                f"{numbers(run.rates())} Mbit/s, {percent(run.link('loss'))} loss, "
                + ("a warning" if warned else "no warning"), sum(run.rates()) > 90 and warned)


EXPERIMENTS = [capacity, round_trip, ten_flows, three_links, steering, no_router]
