"""Tables of the runs' medians, and the targets that they meet or miss."""

from dataclasses import dataclass
from statistics import median

from interop.common.markdown import table
from interop.loopback.runs import Figures
from interop.wan.paths import OCEAN

Results = dict[str, list[Figures]]
MIB = 1 << 20
# The title, and what a figure is divided by.
COLUMNS = {
    "loss": ("Loss, %", 0.01),
    "socket_drops": ("Socket drops", 1),
    "sender_cores": ("Sender, cores", 1),
    "receiver_cores": ("Receiver, cores", 1),
    "sender_bytes": ("Sender, MiB", MIB),
    "receiver_bytes": ("Receiver, MiB", MIB),
    "cores": ("Listener, cores", 1),
    "packet_ns": ("ns per packet", 1),
    "bytes_per_connection": ("KiB per connection", 1024),
    "wakeups_per_second": ("Wake-ups/s", 1),
}


@dataclass(frozen=True)
class Target:
    """A trial's figure, divided by a number or by the same figure of another trial."""

    trial: str
    over: str | float
    bound: float
    figure: str = "goodput_bps"
    unit: str = ""

    def row(self, results: Results) -> list[str] | None:
        value = middle(results, self.trial, self.figure)
        base = middle(results, self.over, self.figure) if isinstance(self.over, str) else self.over
        if value is None or not base:
            return None
        is_speed = self.figure == "goodput_bps"
        is_met = value / base >= self.bound if is_speed else value / base <= self.bound
        subject = self.trial if is_speed else f"{self.trial}: {self.figure}"
        return [f"{subject} / {self.unit or self.over}", f"{value / base:.2f}",
                f"{'at least' if is_speed else 'at most'} {self.bound:g}", "met" if is_met else "MISSED"]


def targets(has_fast_cipher: bool) -> list[Target]:
    ocean_memory = 3 * OCEAN.bytes_in(OCEAN.rtt_ms / 1000) + 32 * MIB
    return [
        Target("perf", "pump", 0.5 if has_fast_cipher else 0.8),
        Target("perf", "iperf3", 1),
        Target("send", "scp", 3),
        Target("perf-208k", "perf", 0.7),
        Target("send-208k", "send", 0.7),
        *(Target(f"{way}-1000", f"{way}-1", 1.5, "packet_ns") for way in ("in", "out")),
        Target("idle-10000", 64 * 1024, 1, "bytes_per_connection", "64 KiB"),
        *(Target(name, OCEAN.mbit * 1e6, 0.86, unit="link rate") for name in ("ocean", "ocean-208k")),
        *(Target("ocean", 1, 0.25, f"{end}_cores", "a core") for end in ("sender", "receiver")),
        *(Target("ocean", ocean_memory, 1, f"{end}_bytes", "(3 BDP + 32 MiB)")
          for end in ("sender", "receiver")),
    ]


def middle(results: Results, trial: str, figure: str) -> float | None:
    values = [run[figure] for run in results.get(trial, []) if figure in run]
    return median(values) if values else None


def number(value: float | None, divisor: float) -> str:
    if value is None:
        return ""
    return f"{value / divisor:.3g}" if value / divisor < 100 else f"{value / divisor:.0f}"


def figures_table(results: Results, trials: list[str]) -> str:
    columns = [name for name in COLUMNS if any(name in results[trial][0] for trial in trials)]
    rows = []
    for trial in trials:
        speeds = [run["goodput_bps"] for run in results[trial]]
        rows.append([trial, number(median(speeds), 1e9),
                     f"{number(min(speeds), 1e9)}-{number(max(speeds), 1e9)}",
                     *(number(middle(results, trial, name), COLUMNS[name][1]) for name in columns)])
    return table("", ["Trial", "Gbit/s", "Range", *(COLUMNS[name][0] for name in columns)], rows)


def markdown(results: Results, groups: list[list[str]], has_fast_cipher: bool) -> str:
    measured = [[trial for trial in group if results.get(trial)] for group in groups]
    tables = [figures_table(results, trials) for trials in measured if trials]
    if rows := [row for target in targets(has_fast_cipher) if (row := target.row(results))]:
        tables.append(table("", ["Ratio", "Measured", "Target", ""], rows))
    return "\n".join(tables)
