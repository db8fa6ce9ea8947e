"""KFAST: the expected figures follow from the paper's theorem."""

from typing import Iterator

from lab import Claim, Lab, jain, near, number, numbers, percent, scenario

TITLE = "KFAST"


def one_link(lab: Lab) -> Iterator[Claim]:
    run = lab.run(scenario("kfast-1"))
    lab.draw("kfast-shares", "goodput", "KFAST: flows come and go on one link", {"kfast": run})
    lab.draw("kfast-queue", "queue", "KFAST: the queue under the same flows", {"kfast": run})
    phases = [(50, 1, 32, 0), (150, 2, 64, 0), (350, 3, 80, 0.0095), (450, 2, 64, 0), (550, 1, 32, 0)]
    for start, flows, queue_ms, loss in phases:
        span = (start, start + 50)
        queue, lost = run.link("queue_ms", span), run.link("loss", span)
        fairness = jain(run.rates(span)[:flows])
        yield Claim(f"1: {flows} of the flows, {span[0]} to {span[1]} s",
                    f"queue {queue_ms} ms, loss {percent(loss)}, even shares",
                    f"{number(queue)} ms, {percent(lost)}, Jain {fairness:.3f}",
                    near(queue, queue_ms, 0.1) and near(lost, loss, 0.2) and fairness >= 0.98)


def three_links(lab: Lab) -> Iterator[Claim]:
    for experiment, losses, share, low, high in [(2, [0.0] * 3, "1/4", 0.225, 0.275),
                                                 (3, [0.0043] * 3, "about 1/4", 0.2, 0.3),
                                                 (4, [0, 0.0045, 0], "at most 1/3", 0.1, 1 / 3)]:
        run = lab.run(scenario(f"kfast-{experiment}"))
        lost = [run.link("loss", index=index) for index in range(3)]
        yield Claim(f"{experiment}: three links", f"loss {percent(*losses)}; flow 1 gets {share}",
                    f"{percent(*lost)}; {numbers(run.rates())} Mbit/s",
                    all(near(ours, theirs, 0.2) for ours, theirs in zip(lost, losses))
                    and low <= run.rates()[0] / 100 <= high)


def against_fast(lab: Lab) -> Iterator[Claim]:
    runs = [lab.run(scenario("kfast-3", every_flow={"cc": cc}, duration="60s", measure=["30s", "60s"]))
            for cc in ("kfast:alpha=60,beta=40", "fast:alpha=60")]
    kfast, fast = (min(run.link("utilisation", index=index) for index in range(3)) for run in runs)
    yield Claim("3: the least used link, under KFAST and FAST", "FAST falters in small buffers",
                percent(kfast, fast), kfast > fast)


EXPERIMENTS = [one_link, three_links, against_fast]
