"""The same scenarios over loopback sockets, through `haul router`. They need a machine that is not busy."""

import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from statistics import fmean
from threading import Semaphore
from typing import Iterator, Sequence

from lab import Claim, Lab, Run, Table, events, jain, near, number, numbers, percent, scenario

TITLE = "Over real sockets (20 Mbit/s, 40 ms)"
CONTROLLERS = ["auto", "kfast", "itcp", "cubic+", "nmkc", "reno", "cubic", "fast", "mkc", "hstcp", "scalable",
               "bic", "fixed:rate=10Mbit"]
# Nine runs at once starved each other on two cores. All experiments share this limit.
AT_ONCE = 3
SLOTS = Semaphore(AT_ONCE)


def mean_of(intervals: Sequence[Table], key: str, start: float, end: float) -> float:
    return fmean(line[key] for line in intervals if start < round(line["time_s"], 1) <= end)


def on_sockets(lab: Lab, setup: Table) -> Run:
    """Runs a scenario of one link and one RTT. The result has a summary alone."""
    env = os.environ | {"HAUL_KEY": subprocess.check_output([lab.haul, "keygen"], text=True).strip()}
    with SLOTS, ExitStack() as running:
        def listen(*arguments: str) -> tuple[subprocess.Popen[str], str]:
            process = running.enter_context(subprocess.Popen(
                [lab.haul, *arguments, "--json", "--listen", "127.0.0.1:0"], env=env, text=True,
                stdout=subprocess.PIPE, stderr=subprocess.DEVNULL))
            running.callback(process.terminate)
            for ready in events(process.stdout or [], "ready"):
                return process, ready["address"]
            raise RuntimeError(f"haul {arguments[0]} ended before it was ready")

        link = [f"--{key}={value}" for key, value in setup["link"][0].items() if key != "name"]
        router, address = listen("router", "--to", listen("perf")[1], "--rtt", setup["flow"][0]["rtt"], *link)
        perf = subprocess.run([lab.haul, "perf", "--to", address, "--json", "--no-probe", "--time",
                               setup["duration"], *(f"--cc={flow['cc']}" for flow in setup["flow"])],
                              env=env, text=True, capture_output=True)
        router.terminate()
        routed = list(events(router.stdout or [], "interval"))

    sent = list(events(perf.stdout.splitlines(), "interval"))
    start, end = (float(time.removesuffix("s")) for time in setup["measure"])
    flows = zip(*([line | flow for flow in line.get("flows", [{}])] for line in sent))
    # The router's clock starts up to a second before perf's.
    links = [{key: mean_of(routed, key, start + 1, end) for key in ("queue_ms", "loss")}]
    rates = [{"goodput_bps": mean_of(flow, "goodput_bps", start, end)} for flow in flows]
    return Run(summary={"flows": rates, "links": links})


def goodputs(run: Run) -> list[float]:
    return [flow["goodput_bps"] / 1e6 for flow in run.summary["flows"]]


def against_simulator(lab: Lab) -> Iterator[Claim]:
    setups = [scenario("sockets", every_flow={"cc": cc}) for cc in CONTROLLERS]
    with ThreadPoolExecutor(AT_ONCE) as pool:
        real_runs = list(pool.map(lambda setup: on_sockets(lab, setup), setups))
    for cc, setup, real in zip(CONTROLLERS, setups, real_runs):
        simulated = lab.run(setup)
        yield Claim(f"`{cc}`, 100 KB", f"as simulated: {goodput_and_queue(simulated)}",
                    goodput_and_queue(real), near(goodputs(real)[0], goodputs(simulated)[0], 0.1))


def goodput_and_queue(run: Run) -> str:
    return f"{numbers(goodputs(run))} Mbit/s, {number(run.link('queue_ms'))} ms of queue"


def laws(lab: Lab) -> Iterator[Claim]:
    deep = {"buffer": "2.5MB"}
    setups = [scenario("sockets", link=deep, flows=[{"cc": cc} for cc in flows], duration="20s",
                       measure=["10s", "20s"])
              for flows in (["kfast:alpha=100"], ["cubic"], ["cubic+"], ["nmkc", "nmkc"])]
    with ThreadPoolExecutor(AT_ONCE) as pool:
        kfast, cubic, plus, nmkc = pool.map(lambda setup: on_sockets(lab, setup), setups)

    queued = kfast.link("queue_ms") / 1000 * 20e6 / 8 / 1500
    yield Claim("`kfast:alpha=100`, with a buffer of 2.5 MB", "100 packets queued",
                f"{number(queued)} packets", near(queued, 100, 0.1))
    yield Claim("`cubic`, then `cubic+`, on that path", "a far shorter queue at about the same rate",
                f"{goodput_and_queue(cubic)}; {goodput_and_queue(plus)}",
                plus.link("queue_ms") <= 0.1 * cubic.link("queue_ms")
                and goodputs(plus)[0] >= 0.9 * goodputs(cubic)[0])
    yield Claim("Two `nmkc` flows on that path", "even shares",
                f"{goodput_and_queue(nmkc)}, {percent(nmkc.link('loss'))} loss",
                jain(goodputs(nmkc)) >= 0.99 and nmkc.link("loss") < 0.001)


EXPERIMENTS = [against_simulator, laws]
