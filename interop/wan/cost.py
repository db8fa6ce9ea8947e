"""What `haul sim` spends on a packet, from a window of 100 packets to one of 125,000.

Run it from the top folder: python3 -m interop.wan.cost
The time is the processor's, for both ends and the link together, start-up included.
"""

import argparse
import resource
from dataclasses import dataclass
from pathlib import Path

from interop.common.markdown import table
from interop.common.simulator import summary_of

PACKET_BITS = 1500 * 8
# Mbit/s and ms. The window grows first with the rate, then with the round trip.
PATHS = [(8, 150.0), (80, 150.0), (800, 150.0), (10_000, 150.0), (10_000, 12.0), (10_000, 0.12)]
LOSSES = [0, 0.01]


@dataclass(frozen=True, order=True)
class Cost:
    nanoseconds: float
    utilisation: float


def window_of(mbit: int, rtt_ms: float) -> int:
    return round(mbit * 1e3 * rtt_ms / PACKET_BITS)


def scenario(mbit: int, rtt_ms: float, loss: float, cc: str, packets: int) -> str:
    seconds = packets * PACKET_BITS / (mbit * 1e6)
    return f"""
        duration = "{seconds}s"
        measure = ["{seconds / 2}s", "{seconds}s"]
        interval = "{seconds}s"
        link = [{{rate = "{mbit}Mbit", buffer = "{window_of(mbit, rtt_ms)}p", loss = {loss}}}]
        flow = [{{cc = "{cc}", rtt = "{rtt_ms}ms"}}]
    """


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def cost_of(haul: Path, text: str) -> Cost:
    before = children_seconds()
    summary = summary_of(haul, text)
    return Cost((children_seconds() - before) * 1e9 / summary["packets"], summary["links"][0]["utilisation"])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python3 -m interop.wan.cost", description=__doc__)
    parser.add_argument("--build", type=Path, default=Path("build"), help="CMake's folder (default build)")
    parser.add_argument("--cc", default="auto", help="the controller (default auto)")
    parser.add_argument("--packets", type=int, default=8_000_000, help="what the link can carry in each run")
    parser.add_argument("--runs", type=int, default=1, help="of which the cheapest counts (default 1)")
    arguments = parser.parse_args()
    rows = []
    for mbit, rtt_ms in PATHS:
        row = [f"{mbit:,} Mbit/s, {rtt_ms:g} ms", f"{window_of(mbit, rtt_ms):,}"]
        for loss in LOSSES:
            text = scenario(mbit, rtt_ms, loss, arguments.cc, arguments.packets)
            cost = min(cost_of(arguments.build.resolve() / "haul", text) for _ in range(arguments.runs))
            row.append(f"{cost.nanoseconds:.0f} ({cost.utilisation:.0%})")
        rows.append(row)
    print(table("Nanoseconds per packet (and the link's utilisation in the run's second half)",
                ["Path", "Window, packets", *(f"{loss:.0%} loss" for loss in LOSSES)], rows))


if __name__ == "__main__":
    main()
