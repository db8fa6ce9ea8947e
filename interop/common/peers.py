"""Moves one file with haul or with one of its peers, times that and checks the bytes.

Each tool is set up for long, fast paths as far as its options allow. The time is that of its client, from
start to exit, with the server already listening.
"""

import os
import select
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from interop.common.hosts import Host, Process, RunError, free_port
from interop.common.sshd import sshd

BLOCK = 1 << 16


@dataclass(frozen=True)
class Job:
    build: Path  # holds haul and interop/peer_copy
    source: Path
    folder: Path  # empty; the copy goes here
    sender: Host = Host()
    receiver: Host = Host()
    window: int = 128 << 20  # bytes, for the peers that do not tune their own


@dataclass(frozen=True)
class Moved:
    seconds: float
    size: int
    capped: bool  # it ran out of time, and `size` is what had arrived

    @property
    def bits_per_second(self) -> float:
        return self.size * 8 / self.seconds


# Runs the server while it is entered, and gives a function that starts the client.
Start = Callable[[], Process]
Peer = Callable[[Job], AbstractContextManager[Start]]


@contextmanager
def haul(job: Job, *options: str) -> Iterator[Start]:
    program, port = job.build / "haul", free_port()
    address = f"{job.receiver.address}:{port}"
    env = {"HAUL_KEY": Host().run(program, "keygen").strip()}
    with job.receiver.start(program, "recv", "--listen", address, job.folder, env=env) as server:
        server.wait_for_port("udp", port)
        yield partial(job.sender.start, program, "send", "--to", address, *options, job.source, env=env)


@contextmanager
def peer_copy(job: Job, transport: str) -> Iterator[Start]:
    """`transport` is udt, or the name of a controller for kernel TCP."""
    port = free_port()
    words = [str(job.build / "interop" / "peer_copy"), transport, job.receiver.address, str(port),
             str(job.window)]
    with job.receiver.start(*words, "recv", job.folder / job.source.name) as server:
        server.wait_for_port("udp" if transport == "udt" else "tcp", port)
        yield partial(job.sender.start, *words, "send", job.source)


@contextmanager
def scp(job: Job) -> Iterator[Start]:
    with sshd(job.receiver) as options:
        yield partial(job.sender.start, "scp", *options, job.source, f"{job.receiver.address}:{job.folder}/")


@contextmanager
def srt(job: Job) -> Iterator[Start]:
    port = free_port()
    windows = f"fc={job.window // 1456}&rcvbuf={job.window}&sndbuf={job.window}"
    url = f"srt://{job.receiver.address}:{port}?{windows}"
    with job.receiver.start("srt-file-transmit", f"{url}&mode=listener", f"file://{job.folder}/") as server:
        server.wait_for_port("udp", port)
        yield partial(job.sender.start, "srt-file-transmit", f"file://{job.source}", url)


@contextmanager
def ngtcp2(job: Job) -> Iterator[Start]:
    """An HTTP/3 download, so its server is at the sender."""
    address, port = job.sender.address, free_port()
    with tempfile.TemporaryDirectory(prefix="haul-tls-") as keys:
        key, certificate = f"{keys}/key", f"{keys}/certificate"
        Host().run("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
                   "-nodes", "-subj", "/CN=localhost", "-keyout", key, "-out", certificate)
        with job.sender.start("gtlsserver", "-q", "--cc=bbr2", f"--htdocs={job.source.parent}", address, port,
                              key, certificate, env={"PATH": os.environ["PATH"] + ":/usr/sbin"}) as server:
            server.wait_for_port("udp", port)
            windows = [f"--max-{name}={job.window}"
                       for name in ("data", "stream-data-bidi-local", "window", "stream-window")]
            yield partial(job.receiver.start, "gtlsclient", "-q", "--exit-on-all-streams-close", *windows,
                          f"--download={job.folder}", address, port, f"https://localhost/{job.source.name}")


PEERS: dict[str, Peer] = {
    "tcp-bbr": lambda job: peer_copy(job, "bbr"),
    "tcp-cubic": lambda job: peer_copy(job, "cubic"),
    "scp": scp,
    "udt": lambda job: peer_copy(job, "udt"),
    "srt": srt,
    "ngtcp2": ngtcp2,
}


def peer_named(name: str) -> Peer:
    """One of PEERS, haul with no options, or haul:CONTROLLER."""
    tool, _, controller = name.partition(":")
    if tool == "haul":
        return lambda job: haul(job, *(["--cc", controller] if controller else []))
    return PEERS[name]


def make_source(path: Path, size: int) -> None:
    """Random bytes. They repeat, but after an odd length that no tool's blocks or packets share."""
    pattern = os.urandom(16_777_259)
    with path.open("wb") as file:
        for offset in range(0, size, len(pattern)):
            file.write(pattern[:size - offset])


def matching_start(source: Path, copy: Path) -> int:
    """How many bytes, in whole blocks or up to the end, the two have in common at their start."""
    size = 0
    with source.open("rb") as wanted, copy.open("rb") as got:
        while (block := got.read(BLOCK)) and block == wanted.read(len(block)):
            size += len(block)
    return size


def time_client(start: Start, job: Job, cap: float) -> Moved:
    began = time.monotonic()
    with start() as client, open(os.pidfd_open(client.popen.pid)) as ending:
        ended = select.select([ending], [], [], cap)[0]
        seconds = time.monotonic() - began
        if not ended:
            # Taken now, since the kernel goes on sending for a TCP client that was killed.
            sizes = [file.stat().st_size for file in job.folder.rglob("*") if file.is_file()]
            return Moved(seconds, max(sizes, default=0), capped=True)
        if client.popen.wait() != 0:
            raise client.failure("failed")
    return Moved(seconds, job.source.stat().st_size, capped=False)


def move(peer: Peer, job: Job, cap: float) -> Moved:
    """Stops after `cap` seconds. Raises RunError if the tool fails or its copy differs."""
    with peer(job) as start:
        moved = time_client(start, job, cap)
        if not moved.capped:
            check_copy(job, moved.size)
            return moved
    arrived = [matching_start(job.source, file) for file in job.folder.rglob("*") if file.is_file()]
    return Moved(moved.seconds, min(moved.size, max(arrived, default=0)), capped=True)


def check_copy(job: Job, size: int) -> None:
    copy = job.folder / job.source.name
    # SRT's client exits once all is acknowledged, which may be before its server has written it.
    deadline = time.monotonic() + 3
    while copy.exists() and copy.stat().st_size < size and time.monotonic() < deadline:
        time.sleep(0.05)
    if not copy.exists() or copy.stat().st_size != size or matching_start(job.source, copy) != size:
        raise RunError("the tool reported success, but its copy differs from the source")
