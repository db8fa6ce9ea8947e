"""How well `haul router --tun` keeps time. Run it as root from the top folder: python3 -m interop.wan.timing

Trains of packets cross a link of 500 Mbit/s and 150 ms, idle and then beside haul at a fixed rate. The kernel
stamps each arrival. The last row fills the link, so it has no trains.
"""

import argparse
import os
import socket
import statistics
import struct
import sys
import time
from contextlib import ExitStack
from pathlib import Path

from interop.common.hosts import EmulatedPath, Host, emulated_path, leave_tidily_on_signals, why_no_namespaces
from interop.common.markdown import table

MBIT, RTT_MS = 500, 150
TRAIN, PAYLOAD = 40, 1472
PACKET_US = 1500 * 8 / MBIT
SECONDS = 4
SO_TIMESTAMPNS, UDP_SEGMENT = 35, 103


def send_trains(path: EmulatedPath) -> list[tuple[float, float]]:
    """For each, how much later than the model's its first packet came, and how much longer it was, in us."""
    errors = []
    with path.near.open_socket() as sender, path.far.open_socket() as receiver:
        receiver.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        receiver.bind((path.far.address, 0))
        receiver.settimeout(5)
        sender.setsockopt(socket.SOL_UDP, UDP_SEGMENT, PAYLOAD)
        sender.connect(receiver.getsockname())
        end = time.monotonic() + SECONDS
        while time.monotonic() < end:
            sent = time.time_ns()
            sender.send(bytes(TRAIN * PAYLOAD))
            time.sleep(RTT_MS / 2000 + 0.005)  # waking for each packet would disturb the router
            stamps = [struct.unpack("ll", receiver.recvmsg(PAYLOAD, 64)[1][0][2]) for _ in range(TRAIN)]
            first, last = ((seconds * 10**9 + nanoseconds - sent) / 1000
                           for seconds, nanoseconds in (stamps[0], stamps[-1]))
            errors.append((first - RTT_MS * 500 - PACKET_US, last - first - (TRAIN - 1) * PACKET_US))
    return errors


def processor_seconds(pid: int) -> float:
    return int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) / 1e9


def spread(errors: list[float]) -> str:
    sizes = sorted(abs(error) for error in errors)
    return f"{statistics.median(sizes):.0f} / {sizes[len(sizes) * 95 // 100]:.0f}" if sizes else ""


def measure(haul: Path, load_mbit: int) -> list[str]:
    with ExitStack() as stack:
        path = stack.enter_context(emulated_path(haul, "--rate", f"{MBIT}Mbit", "--rtt", f"{RTT_MS}ms"))
        if load_mbit:
            address = f"{path.far.address}:7400"
            server = stack.enter_context(path.far.start(haul, "perf", "--listen", address))
            server.wait_for_port("udp", 7400)
            stack.enter_context(path.near.start(haul, "perf", "--to", address, "--time", "60s",
                                                "--no-probe", "--cc", f"fixed:rate={load_mbit}Mbit"))
            time.sleep(2)
        began, used = time.monotonic(), processor_seconds(path.router.popen.pid)
        errors = send_trains(path) if load_mbit < MBIT else []
        time.sleep(max(0, began + SECONDS - time.monotonic()))
        share = (processor_seconds(path.router.popen.pid) - used) / (time.monotonic() - began)
        rates = [event["throughput_bps"] for event in path.router.events() if event["event"] == "interval"]
    return [f"{load_mbit} Mbit/s", f"{statistics.median(rates[1 - SECONDS:]) / 1e6:.0f}", f"{share:.0%}",
            spread([late for late, _ in errors]), spread([longer for _, longer in errors])]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python3 -m interop.wan.timing", description=__doc__)
    parser.add_argument("--build", type=Path, default=Path("build"), help="CMake's folder (default build)")
    haul = parser.parse_args().build.resolve() / "haul"
    if obstacle := why_no_namespaces():
        sys.exit(obstacle)
    leave_tidily_on_signals()
    os.environ["HAUL_KEY"] = Host().run(haul, "keygen").strip()
    print(table("Errors in microseconds: median / 95th percentile",
                ["Load", "Carried, Mbit/s", "Router's share of a core", "Delay",
                 f"Length of a train of {(TRAIN - 1) * PACKET_US:.0f}"],
                [measure(haul, load) for load in (0, MBIT // 2, MBIT)]))


if __name__ == "__main__":
    main()
