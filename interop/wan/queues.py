"""What kernel TCP gets beside unresponsive UDP under each queue of `haul router --tun`.

Run it as root from the top folder: python3 -m interop.wan.queues
The set-up is that of the SF-RED paper: 30 Mbit/s, 80 ms, 20 packets, and flows of at most 2 Mbit/s.
"""

import argparse
import multiprocessing
import random
import socket
import sys
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from interop.common.hosts import (PATIENCE, EmulatedPath, Word, emulated_path, leave_tidily_on_signals,
                                  why_no_namespaces)
from interop.common.markdown import table
from interop.wan.report import figure
from interop.wan.schedule import dismiss

QUEUES = ["sfred", "red", "choke"]
PACKET, FLOW_MBIT = 1000, 2
WARM_UP_SECONDS = 1.5
SO_MAX_PACING_RATE, TCP_CONGESTION = 47, 13


@dataclass(frozen=True)
class Mix:
    tcp_flows: int
    udp_flows: int
    seconds: float
    mbit: int = 30
    rtt_ms: int = 80


def open_reno_flow(path: EmulatedPath, stack: ExitStack) -> tuple[socket.socket, socket.socket]:
    sender = stack.enter_context(path.near.open_socket(kind=socket.SOCK_STREAM))
    sender.setsockopt(socket.SOL_TCP, TCP_CONGESTION, b"reno")
    sender.setsockopt(socket.SOL_TCP, socket.TCP_MAXSEG, PACKET - 40)
    sender.setsockopt(socket.SOL_SOCKET, SO_MAX_PACING_RATE, FLOW_MBIT * 125_000)
    sender.settimeout(PATIENCE)
    with path.far.open_socket(kind=socket.SOCK_STREAM) as listener:
        listener.bind((path.far.address, 0))
        listener.listen()
        sender.connect(listener.getsockname())
        receiver = stack.enter_context(listener.accept()[0])
    sender.setblocking(False)
    receiver.setblocking(False)
    return sender, receiver


def serve(flows: list[tuple[socket.socket, socket.socket]]) -> int:
    """Tops up the senders, and returns how many bytes had arrived."""
    arrived = 0
    for sender, receiver in flows:
        with suppress(BlockingIOError):
            sender.send(bytes(1 << 16))
        with suppress(BlockingIOError):
            arrived += len(receiver.recv(1 << 17))
    return arrived


def tcp_mbit(haul: Word, queue: str, mix: Mix) -> float:
    """The TCP flows' goodput together."""
    with ExitStack() as stack:
        link = ["--rate", f"{mix.mbit}Mbit", "--rtt", f"{mix.rtt_ms}ms", "--buffer", "20p", "--queue", queue]
        path = stack.enter_context(emulated_path(haul, *link))
        flows = [open_reno_flow(path, stack) for _ in range(mix.tcp_flows)]
        sink = stack.enter_context(path.far.open_socket())
        sink.bind((path.far.address, 0))
        sources = [stack.enter_context(path.near.open_socket()) for _ in range(mix.udp_flows)]
        gap = PACKET * 8 / (mix.udp_flows * FLOW_MBIT * 1e6)
        next_packet = next_service = time.monotonic()
        counts_from, arrived = next_packet + WARM_UP_SECONDS, 0
        while (now := time.monotonic()) < counts_from + mix.seconds:
            if now >= next_service:
                arrived += serve(flows) * (now >= counts_from)
                next_service = now + 0.05
            random.choice(sources).sendto(bytes(PACKET - 28), sink.getsockname())
            next_packet += gap
            if next_packet > now:
                time.sleep(next_packet - now)
    return arrived * 8 / mix.seconds / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(prog="python3 -m interop.wan.queues", description=__doc__)
    parser.add_argument("--build", type=Path, default=Path("build"), help="CMake's folder (default build)")
    parser.add_argument("--seconds", type=float, default=15, help="for each mix (default 15)")
    arguments = parser.parse_args()
    if obstacle := why_no_namespaces():
        sys.exit(obstacle)
    leave_tidily_on_signals()
    haul, rows = arguments.build.resolve() / "haul", []
    with multiprocessing.Pool(len(QUEUES), leave_tidily_on_signals) as pool:
        for mix in (Mix(10, udp_flows, arguments.seconds) for udp_flows in (9, 12, 15, 20)):
            results = pool.starmap(tcp_mbit, [(haul, queue, mix) for queue in QUEUES], chunksize=1)
            rows.append([f"{mix.udp_flows * FLOW_MBIT / mix.mbit:.0%}", *map(figure, results)])
            print(*rows[-1], file=sys.stderr)
        dismiss(pool)
    print(table("Goodput of ten kernel Reno flows together, Mbit/s", ["UDP offers", *QUEUES], rows))


if __name__ == "__main__":
    main()
