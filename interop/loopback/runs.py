"""One run of each program. Every function gives figures named as in haul's JSON."""

import json
import os
import select
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from interop.common import peers
from interop.common.hosts import PATIENCE, Host, Process, emulated_path, free_port, namespace, peak_memory
from interop.wan.paths import FILE_SECONDS, OCEAN

Figures = dict[str, float]


@dataclass(frozen=True)
class Bench:
    build: Path
    scratch: Path  # in memory
    seconds: float  # of a run that is timed
    size: int  # of the file in a run that is not

    def program(self, name: str) -> Path:
        return self.build / "interop" / "loopback" / name

    def haul_environment(self, stock_buffers: bool) -> dict[str, str]:
        shim = {"LD_PRELOAD": str(self.program("libloopback_stock_buffers.so"))} if stock_buffers else {}
        return {"HAUL_KEY": Host().run(self.build / "haul", "keygen").strip(), **shim}

    @contextmanager
    def job(self, size: int, sender: Host, receiver: Host) -> Iterator[peers.Job]:
        source = self.scratch / f"source-{size}"
        if not source.exists():
            peers.make_source(source, size)
        # A virtual machine's first touch of a page can cost more than the transfer that fills it.
        with tempfile.TemporaryFile(dir=self.scratch) as warm_up:
            block = bytes(1 << 20)
            for _ in range(0, size, len(block)):
                warm_up.write(block)
        with tempfile.TemporaryDirectory(dir=self.scratch) as folder:
            yield peers.Job(self.build, source, Path(folder), sender, receiver)


@contextmanager
def loopback(mtu: int = 1500) -> Iterator[Host]:
    with namespace() as host:
        host.run("ip", "link", "set", "lo", "mtu", mtu)
        yield host


def finish(process: Process) -> None:
    if process.popen.wait(PATIENCE) != 0:
        raise process.failure("failed")


def pump(bench: Bench, mode: str) -> Figures:
    with loopback() as host:
        result = json.loads(host.run(bench.program("loopback_pump"), str(bench.seconds), mode))
    return {"goodput_bps": result["goodput_bps"]}


def crowd(bench: Bench, count: int, mode: str) -> Figures:
    # An idle run has to span a few rounds of keepalives.
    seconds = max(bench.seconds, 15) if mode == "idle" else bench.seconds
    with loopback() as host:
        return dict(json.loads(host.run(bench.program("loopback_crowd"), str(seconds), count, mode)))


def iperf3(bench: Bench) -> Figures:
    port = free_port()
    with loopback() as host, host.start("iperf3", "-s", "-1", "-B", host.address, "-p", port) as server:
        server.wait_for_port("tcp", port)
        report = host.run("iperf3", "-J", "-c", host.address, "-p", port, "-t", max(1, round(bench.seconds)))
    return {"goodput_bps": json.loads(report)["end"]["sum_received"]["bits_per_second"]}


def haul_perf(bench: Bench, *options: str, mtu: int = 1500, stock_buffers: bool = False) -> Figures:
    perf, port = (bench.build / "haul", "perf"), free_port()
    env = bench.haul_environment(stock_buffers)
    with loopback(mtu) as host, host.start(*perf, "--listen", f"{host.address}:{port}", env=env) as server:
        server.wait_for_port("udp", port)
        with host.start(*perf, "--json", "--to", f"{host.address}:{port}", "--time", f"{bench.seconds}s",
                        "--no-probe", *options, env=env) as client:
            finish(client)
            summary = client.events()[-1]
    return {"goodput_bps": summary["goodput_bps"], "loss": summary["loss"]}


def peer(bench: Bench, name: str) -> Figures:
    with loopback() as host, bench.job(bench.size, host, host) as job:
        return {"goodput_bps": peers.move(peers.peer_named(name), job, PATIENCE).bits_per_second}


def usage(process: Process) -> tuple[float, int]:
    """Processor seconds and peak resident bytes so far. A process that has ended tells no size."""
    user, system = Path(f"/proc/{process.popen.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK"), peak_memory(process.popen.pid)


def send_file(bench: Bench, job: peers.Job, stock_buffers: bool) -> Figures:
    haul, port = bench.build / "haul", free_port()
    env = bench.haul_environment(stock_buffers)
    address, size = f"{job.receiver.address}:{port}", job.source.stat().st_size
    figures: Figures = {}
    with job.receiver.start(haul, "recv", "--listen", address, job.folder, env=env) as server:
        server.wait_for_port("udp", port)
        began = time.monotonic()
        with job.sender.start(haul, "send", "--to", address, job.source, env=env) as client:
            with open(os.pidfd_open(client.popen.pid)) as ending:
                has_ended = False
                while not has_ended and time.monotonic() < began + PATIENCE:
                    has_ended = bool(select.select([ending], [], [], 0.1)[0])
                    seconds = time.monotonic() - began
                    for end, process in (("sender", client), ("receiver", server)):
                        busy, peak = usage(process)
                        figures[f"{end}_cores"] = busy / seconds
                        figures[f"{end}_bytes"] = max(peak, figures.get(f"{end}_bytes", 0))
            finish(client)
    peers.check_copy(job, size)
    drops = int(job.receiver.run("nstat", "-asz", "UdpRcvbufErrors").splitlines()[1].split()[1])
    return {"goodput_bps": size * 8 / seconds, "socket_drops": drops, **figures}


def haul_send(bench: Bench, stock_buffers: bool = False) -> Figures:
    with loopback() as host, bench.job(bench.size, host, host) as job:
        return send_file(bench, job, stock_buffers)


def ocean(bench: Bench, stock_buffers: bool = False) -> Figures:
    with emulated_path(bench.build / "haul", *OCEAN.router_options()) as path:
        with bench.job(OCEAN.bytes_in(FILE_SECONDS), path.near, path.far) as job:
            return send_file(bench, job, stock_buffers)
