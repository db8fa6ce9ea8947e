"""SF-RED: what Reno flows get beside constant-rate flows, against RED and CHOKe."""

from statistics import fmean
from typing import Iterator

from lab import Claim, Lab, Run, numbers, percent, scenario

TITLE = "SF-RED"
QUEUES = ["sfred", "red", "choke"]
LINK_MBIT, ACCESS_MBIT = 30, 2


def mix(lab: Lab, queue: str, tcp: int, udp: int) -> Run:
    setup = scenario("sfred", link={"queue": queue})
    for flow, count in zip(setup["flow"], (tcp, udp)):
        flow["count"] = count
    return lab.run(setup)


def mixes(lab: Lab) -> Iterator[Claim]:
    for tcp, udp in [(20, 9), (10, 12), (20, 14), (10, 15), (10, 20), (5, 30)]:
        runs = [mix(lab, queue, tcp, udp) for queue in QUEUES]
        moved = [sum(flow["goodput_bps"] for flow in run.summary["flows"][:tcp]) / 1e6 for run in runs]
        lost = [fmean(flow["loss"] for flow in run.summary["flows"][:tcp]) for run in runs]
        use = [run.link("utilisation") for run in runs]
        yield Claim(f"{tcp} TCP and {udp} UDP flows, which offer {udp * ACCESS_MBIT / LINK_MBIT:.0%} of the "
                    "link: SF-RED, RED, CHOKe",
                    "TCP moves more and loses less than under RED; the link is as full",
                    f"TCP {numbers(moved)} Mbit/s; its loss {percent(*lost)}; link {percent(*use)}",
                    moved[0] > moved[1] and lost[0] < lost[1] and use[0] >= use[1] - 0.02)


EXPERIMENTS = [mixes]
