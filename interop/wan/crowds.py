"""How flows of one controller share a link of 100 Mbit/s, in the simulator.

Run it from the top folder: python3 -m interop.wan.crowds
Their RTTs spread from 20 to 80 ms, and they start within 8 s. The figures cover the last 20 s of 40.
"""

import argparse
from pathlib import Path

from interop.common.markdown import table
from interop.common.simulator import summary_of

MBIT = 100
COUNTS = [2, 4, 8, 16, 64]
BUFFERS_MS = [12.5, 25, 50, 200]


def scenario(count: int, buffer_ms: float, cc: str) -> str:
    # A stride of 7 keeps the order of starts apart from that of the RTTs.
    rtts = [20 + 60 * (7 * i % count) / (count - 1) for i in range(count)]
    flows = [f'{{cc = "{cc}", rtt = "{rtt}ms", start = "{8 * i / count}s"}}' for i, rtt in enumerate(rtts)]
    return f"""
        duration = "40s"
        measure = ["20s", "40s"]
        interval = "40s"
        link = [{{rate = "{MBIT}Mbit", buffer = "{round(MBIT * 125 * buffer_ms)}B"}}]
        flow = [{", ".join(flows)}]
    """


def outcome(haul: Path, text: str) -> str:
    summary = summary_of(haul, text)
    rates = [flow["goodput_bps"] for flow in summary["flows"]]
    jain = sum(rates) ** 2 / len(rates) / sum(rate * rate for rate in rates)
    return f"{jain:.2f} ({summary['links'][0]['loss']:.1%})"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python3 -m interop.wan.crowds", description=__doc__)
    parser.add_argument("--build", type=Path, default=Path("build"), help="CMake's folder (default build)")
    parser.add_argument("--cc", default="auto", help="the controller (default auto)")
    arguments = parser.parse_args()
    haul = arguments.build.resolve() / "haul"
    rows = [[f"{buffer:g} ms", *(outcome(haul, scenario(count, buffer, arguments.cc)) for count in COUNTS)]
            for buffer in BUFFERS_MS]
    print(table("Jain's index (and overflow)", ["Buffer", *(f"{count} flows" for count in COUNTS)], rows))


if __name__ == "__main__":
    main()
