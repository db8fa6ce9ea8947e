"""The results as Markdown tables and as a chart."""

from collections.abc import Callable
from html import escape

from interop.common.markdown import table
from interop.wan.paths import PATHS, SHARED_PATHS
from interop.wan.results import Results, Run, median

LABELS = {"tcp-bbr": "TCP BBR", "tcp-cubic": "TCP Cubic", "udt": "UDT", "srt": "SRT"}


def label(contender: str) -> str:
    return LABELS.get(contender, contender.replace("haul:", "haul --cc "))


def figure(value: float) -> str:
    return f"{value:.2f}" if 0 < value < 1 else f"{value:.1f}"


def marks(runs: list[Run]) -> str:
    mostly_capped = median(runs, lambda run: run.capped) >= 0.5
    return ("†" if mostly_capped else "") + ("‡" if any(run.router_behind for run in runs) else "")


def goodput(runs: list[Run]) -> str:
    return figure(100 * median(runs, lambda run: run.share)) + marks(runs)


def overflow(runs: list[Run]) -> str:
    return figure(100 * median(runs, lambda run: run.overflow))


def queue(runs: list[Run]) -> str:
    return figure(median(runs, lambda run: run.queue_p95_ms))


def line(run: Run) -> str:
    rival = f" beside {run.rival}'s {run.rival_share:.1%}" if run.rival else ""
    return (f"{run.share:.1%}{marks([run])}{rival} in {run.seconds:.2f} s, "
            f"overflow {run.overflow:.2%}, p95 queue {run.queue_p95_ms:.1f} ms")


def by_path(title: str, results: Results, contenders: list[str], show: Callable[[list[Run]], str]) -> str:
    rows = [[label(name), *(show(runs) if (runs := results.cell(path.name, name)) else "" for path in PATHS)]
            for name in contenders]
    return table(title, ["", *(path.name for path in PATHS)], rows)


def sharing(results: Results) -> str:
    pairs = sorted({(run.contender, run.rival) for run in results.runs if run.rival})
    rows = []
    for contender, rival in pairs:
        cells = [results.cell(path.name, contender, rival) for path in SHARED_PATHS]
        rows.append([f"{label(contender)} / {label(rival)}",
                     *(f"{median(runs, lambda run: run.share) * 100:.0f} / "
                       f"{median(runs, lambda run: run.rival_share) * 100:.0f}{marks(runs)}" if runs else ""
                       for runs in cells)])
    return table(f"Goodput of two flows on one link of {SHARED_PATHS[0].conditions()}, % of its rate",
                 ["Buffer", *(f"{path.buffer_bdp:g} BDP" for path in SHARED_PATHS)], rows)


def markdown(results: Results, contenders: list[str]) -> str:
    if not results.runs:
        return "No runs yet."
    parts = []
    if contenders:
        parts += [by_path("Goodput, % of the link's rate", results, contenders, goodput),
                  by_path("Overflow, % of the packets", results, contenders, overflow),
                  by_path("Queue delay, 95th percentile, ms", results, contenders, queue)]
    if any(run.rival for run in results.runs):
        parts.append(sharing(results))
    counts = sorted({len(results.cell(run.path, run.contender, run.rival)) for run in results.runs})
    notes = [f"Medians; runs per figure: {counts[0]}" + (f" to {counts[-1]}." if len(counts) > 1 else ".")]
    if "†" in "".join(parts):
        notes.append("† Stopped at the time cap; the figure is from what had arrived in order.")
    if "‡" in "".join(parts):
        notes.append("‡ In some run the router warned that it fell behind.")
    return "\n".join([*parts, " ".join(notes)])


def chart(results: Results, contenders: list[str]) -> str:
    """Goodput as bars: a column for each path, a row for each contender."""
    left, top, column, bar, row = 120, 84, 122, 108, 22
    width, height = left + column * len(PATHS), top + row * len(contenders) + 28

    def text(x: float, y: float, words: str, style: str = "") -> str:
        return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{escape(words)}</text>'

    bold, faint = 'font-weight="bold"', 'font-size="10" fill="#57606a"'
    shapes = [f'<rect width="{width}" height="{height}" rx="6" fill="#fff"/>',
              text(12, 22, "Goodput for one file, start-up included, in % of the link's rate", bold),
              text(12, height - 10, "† stopped at the time cap", faint)]
    shapes += [text(left - 8, top + row * i + 13, label(name), f'text-anchor="end" {bold * (name == "haul")}')
               for i, name in enumerate(contenders)]
    for j, path in enumerate(PATHS):
        x = left + column * j
        speed, _, loss = path.conditions().partition(" ms")
        shapes += [text(x, 48, path.name, bold), text(x, 62, speed + " ms", faint),
                   text(x, 75, loss[2:], faint)]
        for i, name in enumerate(contenders):
            if not (runs := results.cell(path.name, name)):
                continue
            y, length = top + row * i, bar * median(runs, lambda run: run.share)
            colour = "#54aeff" if name == "haul" else "#b6e3ff" if name.startswith("haul") else "#c4ccd4"
            shapes += [f'<rect x="{x}" y="{y}" width="{bar}" height="18" fill="#f6f8fa"/>',
                       f'<rect x="{x}" y="{y}" width="{length:.1f}" height="18" fill="{colour}"/>',
                       text(x + 4, y + 13, goodput(runs))]
    return (f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
            f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12" fill="#1f2328">\n'
            + "\n".join(shapes) + "\n</svg>\n")
