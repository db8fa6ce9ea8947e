"""Each trial prints its figures, and gives its targets and whether they are met."""

import os
import select
import shlex
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from interop.common.hosts import Host, Process, RunError, Word, emulated_path, free_port, peak_memory
from interop.common.peers import make_source
from interop.common.sshd import sshd
from interop.wan.paths import FILE_SECONDS, OCEAN, WanPath

Targets = Iterator[tuple[str, bool]]
LONGEST_RUN = 900
SMALL_FILE = 4096
SMALL_FILES_PATH = WanPath("small", 500, 100, 1)


@dataclass(frozen=True)
class Bench:
    haul: Path
    scratch: Path
    scale: float


@dataclass(frozen=True)
class Copied:
    seconds: float  # of the client, from start to exit
    peaks: tuple[int, ...]  # resident bytes of the client, and of haul recv


def run_client(client: Process, *servers: Process) -> Copied:
    began, peak = time.monotonic(), 0
    with client, open(os.pidfd_open(client.popen.pid)) as ending:
        while not select.select([ending], [], [], 0.05)[0]:
            peak = max(peak, peak_memory(client.popen.pid))
            if time.monotonic() > began + LONGEST_RUN:
                raise client.failure("did not end")
        seconds = time.monotonic() - began
        if client.popen.wait() != 0:
            raise client.failure("failed")
    return Copied(seconds, (peak, *(peak_memory(server.popen.pid) for server in servers)))


@dataclass(frozen=True)
class Route:
    bench: Bench
    near: Host = Host()
    far: Host = Host()

    def send(self, source: Path, folder: Path) -> Copied:
        haul, port = self.bench.haul, free_port()
        address, env = f"{self.far.address}:{port}", {"HAUL_KEY": Host().run(haul, "keygen").strip()}
        with self.far.start(haul, "recv", "--listen", address, folder, env=env) as server:
            server.wait_for_port("udp", port)
            return run_client(self.near.start(haul, "send", "--to", address, source, env=env), server)

    def over_ssh(self, tool: str, source: Path, folder: Path) -> Copied:
        haul = self.bench.haul
        with sshd(self.far) as ssh:
            ours = [*ssh, "--remote-haul", str(haul), "--no-fallback"]
            commands: dict[str, list[Word]] = {
                "haul cp": [haul, "cp", *ours],
                "scp": ["scp", "-rp", *ssh],
                "rsync": ["rsync", "-a", "-e", shlex.join(["ssh", *ssh])],
                "rsync over haul rsh": ["rsync", "-a", "-e", shlex.join([str(haul), "rsh", *ours])]}
            return run_client(self.near.start(*commands[tool], source, f"{self.far.address}:{folder}/"))

    def copy(self, tool: str, source: Path) -> Copied:
        # Copies stay until the trial ends: ext4 is slow to make files where many were just deleted.
        folder = Path(tempfile.mkdtemp(dir=self.bench.scratch))
        os.sync()
        copied = self.send(source, folder) if tool == "haul send" else self.over_ssh(tool, source, folder)
        if subprocess.run(["diff", "-rq", source, folder / source.name]).returncode != 0:
            raise RunError(f"{tool} reported success, but its copy differs from the source")
        print(f"  {tool}, {source.name}: {copied.seconds:.1f} s", flush=True)
        return copied


@contextmanager
def route_over(bench: Bench, wan: WanPath) -> Iterator[Route]:
    with emulated_path(bench.haul, *wan.router_options()) as path:
        path.tune_tcp(bbr=True)
        yield Route(bench, path.near, path.far)


def make_tree(top: Path, count: int, size: int, folder_of: Callable[[int], object]) -> Path:
    for number in range(count):
        folder = f"{top}/{folder_of(number)}"
        if number == 0 or folder_of(number) != folder_of(number - 1):
            os.makedirs(folder)
        with open(f"{folder}/a file with a name of some length, number {number}", "wb", buffering=0) as file:
            file.write(os.urandom(size))
    return top


def small_files(bench: Bench) -> Targets:
    count = round(100_000 * bench.scale)
    print(f"{count:,} files of 4 KiB, and one file of their size, at {SMALL_FILES_PATH.conditions()}")
    tree = make_tree(bench.scratch / "tree", count, SMALL_FILE, lambda number: number // 1000)
    make_source(bench.scratch / "file", count * SMALL_FILE)
    with route_over(bench, SMALL_FILES_PATH) as route:
        single = route.copy("haul send", bench.scratch / "file").seconds
        send, cp, rsync = (route.copy(tool, tree).seconds for tool in ("haul send", "haul cp", "rsync"))
    yield f"the tree takes {send / single:.2f} times as long as the file; at most 2", send <= 2 * single
    yield f"haul cp is {rsync / cp:.1f} times as fast as rsync; more than 1", cp < rsync


def ocean(bench: Bench) -> Targets:
    size = OCEAN.bytes_in(FILE_SECONDS * bench.scale)
    print(f"A file of {size / 1e6:.0f} MB through ssh's login, at {OCEAN.conditions()}")
    make_source(bench.scratch / "file", size)
    with route_over(bench, OCEAN) as route:
        cp, _, scp = (route.copy(tool, bench.scratch / "file").seconds
                      for tool in ("haul cp", "rsync over haul rsh", "scp"))
    yield f"haul cp is {scp / cp:.1f} times as fast as scp; at least 3", scp >= 3 * cp


def memory(bench: Bench) -> Targets:
    count = round(1_000_000 * bench.scale)
    print(f"{count:,} files of one byte, half of them in one folder, over loopback")
    tree = make_tree(bench.scratch / "tree", count, 1, lambda number: min(number, count // 2) // 1000)
    for end, peak in zip(("sender", "receiver"), Route(bench).copy("haul send", tree).peaks):
        yield f"the {end} needs {peak >> 20} MiB; at most 256", 0 < peak <= 256 << 20


TRIALS: dict[str, Callable[[Bench], Targets]] = {"small": small_files, "ocean": ocean, "memory": memory}
