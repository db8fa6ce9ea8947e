"""Network namespaces, processes in them, and an emulated path between two."""

import ctypes
import json
import os
import re
import secrets
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# Only a hang should reach this.
PATIENCE = 120
TCP_BUFFER_LIMIT = 256 << 20
Word = str | Path | int


class RunError(Exception):
    """A program failed, or delivered the wrong bytes."""


class Process:
    """A command in the background, ended with all its children on leaving a `with` block."""

    def __init__(self, command: Sequence[str], env: dict[str, str] | None = None) -> None:
        self._output = tempfile.TemporaryFile()
        self._errors = tempfile.TemporaryFile()
        self.command = " ".join(command)
        self.popen = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=self._output,
                                      stderr=self._errors, env={**os.environ, **(env or {})},
                                      start_new_session=True)

    def __enter__(self) -> "Process":
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
        self._output.close()
        self._errors.close()

    def kill(self) -> None:
        if self.popen.poll() is None:
            os.killpg(self.popen.pid, signal.SIGKILL)
        self.popen.wait()

    def output(self) -> str:
        return os.pread(self._output.fileno(), 1 << 24, 0).decode(errors="replace")

    def events(self) -> list[dict[str, Any]]:
        """The whole JSON Lines so far."""
        return [json.loads(line) for line in self.output().split("\n")[:-1]]

    def failure(self, what: str) -> RunError:
        errors = os.pread(self._errors.fileno(), 2000, 0).decode(errors="replace")
        return RunError(f"{self.command} {what}\n{errors}".strip())

    def waiting(self, goal: str) -> Iterator[None]:
        """Yields every few milliseconds for as long as it makes sense to wait for `goal`."""
        deadline = time.monotonic() + PATIENCE
        while self.popen.poll() is None and time.monotonic() < deadline:
            yield
            time.sleep(0.005)
        raise self.failure(f"did not {goal}")

    def wait_until_ready(self) -> None:
        """For haul with --json."""
        for _ in self.waiting("start"):
            if any(event["event"] == "ready" for event in self.events()):
                return

    def wait_for_port(self, protocol: str, port: int) -> None:
        """Until it has bound an IPv4 port. `protocol` is tcp or udp."""
        for _ in self.waiting(f"listen on port {port}"):
            with suppress(OSError):
                if f":{port:04X} 00000000:0000" in Path(f"/proc/{self.popen.pid}/net/{protocol}").read_text():
                    return


@dataclass(frozen=True)
class Host:
    """By default, this machine itself."""

    namespace: str | None = None
    address: str = "127.0.0.1"

    def command(self, *words: Word) -> list[str]:
        return [*(["ip", "netns", "exec", self.namespace] if self.namespace else []), *map(str, words)]

    def start(self, *words: Word, env: dict[str, str] | None = None) -> Process:
        return Process(self.command(*words), env)

    def run(self, *words: Word) -> str:
        with self.start(*words) as process:
            if process.popen.wait(PATIENCE) != 0:
                raise process.failure("failed")
            return process.output()

    def open_socket(self, family: int = socket.AF_INET, kind: int = socket.SOCK_DGRAM,
                    protocol: int = 0) -> socket.socket:
        """A socket stays in the namespace of the thread that made it."""
        def make() -> socket.socket:
            if self.namespace:
                with open(f"/run/netns/{self.namespace}") as file:
                    if ctypes.CDLL(None, use_errno=True).setns(file.fileno(), 0) != 0:
                        raise OSError(ctypes.get_errno(), f"cannot enter {self.namespace}")
            return socket.socket(family, kind, protocol)

        with ThreadPoolExecutor(1) as thread:
            return thread.submit(make).result()


def leave_tidily_on_signals() -> None:
    """The first signal leaves through the `with` blocks, so that no namespace stays behind."""
    def leave(*_: object) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: None)
        sys.exit(1)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, leave)


def peak_memory(pid: int) -> int:
    """Resident bytes. A process that has ended tells none."""
    found = re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) * 1024 if found else 0


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def why_no_namespaces() -> str | None:
    """What keeps this process from making namespaces and TUN devices, if anything."""
    if os.geteuid() != 0:
        return "network namespaces need root"
    try:
        with namespace() as host:
            host.run("ip", "tuntap", "add", "mode", "tun")
    except (RunError, OSError) as error:
        return f"cannot make a TUN device in a network namespace: {error}"
    return None


@contextmanager
def namespace(address: str = "127.0.0.1") -> Iterator[Host]:
    """A new one, with only its loopback device. Whatever runs in it ends with it."""
    host = Host(f"haul-{secrets.token_hex(4)}", address)
    name = str(host.namespace)
    Host().run("ip", "netns", "add", name)
    try:
        host.run("ip", "link", "set", "lo", "up")
        yield host
    finally:
        for pid in Host().run("ip", "netns", "pids", name).split():
            with suppress(ProcessLookupError):
                os.kill(int(pid), signal.SIGKILL)
        Host().run("ip", "netns", "delete", name)


@dataclass(frozen=True)
class EmulatedPath:
    """Forward is from `near` to `far`. Each has the device wan, with an IPv6 address too."""

    near: Host
    far: Host
    router: Process

    FAR_V6 = "2001:db8::2"

    def tune_tcp(self, bbr: bool) -> None:
        """Gives TCP buffers that do not hold it back. `bbr` is for programs that choose no controller."""
        for host in (self.near, self.far):
            host.run("sysctl", f"net.ipv4.tcp_rmem=4096 131072 {TCP_BUFFER_LIMIT}",
                     f"net.ipv4.tcp_wmem=4096 16384 {TCP_BUFFER_LIMIT}")
        if bbr:
            self.near.run("ip", "route", "add", self.far.address, "dev", "wan", "congctl", "bbr")

    def stop(self) -> dict[str, Any]:
        """Returns the router's summary."""
        self.router.popen.terminate()
        if self.router.popen.wait(PATIENCE) != 0:
            raise self.router.failure("failed")
        return self.router.events()[-1]


@contextmanager
def emulated_path(haul: Word, *link: Word) -> Iterator[EmulatedPath]:
    """Two namespaces joined by `haul router --tun` with the options `link`."""
    with ExitStack() as stack:
        hosts = [stack.enter_context(namespace(f"192.0.2.{number}")) for number in (1, 2)]
        devices = [str(host.namespace) for host in hosts]
        router = Host().start(haul, "router", "--json", "--tun", ",".join(devices), *link)
        stack.enter_context(router)
        router.wait_until_ready()
        for number, (host, device) in enumerate(zip(hosts, devices), 1):
            Host().run("ip", "link", "set", device, "netns", device, "name", "wan")
            host.run("ip", "address", "add", f"{host.address}/24", "dev", "wan")
            with suppress(RunError):  # IPv6 may be turned off
                host.run("ip", "address", "add", f"2001:db8::{number}/64", "dev", "wan", "nodad")
            host.run("ip", "link", "set", "wan", "up")
        yield EmulatedPath(hosts[0], hosts[1], router)
