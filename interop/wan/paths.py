"""The emulated paths. Each has a drop-tail queue and an MTU of 1500."""

from dataclasses import dataclass

# A file is as large as the link carries in this time.
FILE_SECONDS = 10


@dataclass(frozen=True)
class WanPath:
    name: str
    mbit: float
    rtt_ms: float
    buffer_bdp: float
    loss: float = 0
    reverse_loss: float = 0

    def bytes_in(self, seconds: float) -> int:
        return round(self.mbit * 1e6 / 8 * seconds)

    def window(self) -> int:
        """As a careful user would set it. With far more, UDT and SRT flood a slow link."""
        return max(2 << 20, self.bytes_in(4 * self.rtt_ms / 1000))

    def router_options(self) -> list[str]:
        return ["--rate", f"{self.mbit}Mbit", "--rtt", f"{self.rtt_ms}ms",
                "--buffer", f"{self.bytes_in(self.buffer_bdp * self.rtt_ms / 1000)}B",
                "--loss", str(self.loss), "--reverse-loss", str(self.reverse_loss)]

    def conditions(self) -> str:
        loss = f", {self.loss * 100:g}% loss" if self.loss else ""
        return f"{self.mbit:g} Mbit/s, {self.rtt_ms:g} ms{loss}"


OCEAN = WanPath("ocean", 500, 150, 1 / 4)
PATHS = [
    WanPath("metro", 500, 10, 1),
    OCEAN,
    WanPath("shallow", 400, 120, 1 / 20),  # 300 KB
    WanPath("lossy", 200, 100, 1, loss=0.01),
    WanPath("hostile", 100, 200, 1, loss=0.05, reverse_loss=0.05),
    WanPath("satellite", 50, 600, 1, loss=0.005),
    WanPath("bloated", 20, 30, 100 / 3),  # 2.5 MB
]
# Where haul shares the link with one kernel TCP flow.
SHARED_PATHS = [WanPath(f"{bdp:g}bdp", 100, 40, bdp) for bdp in (0.5, 1, 2, 4)]
