"""haul perf against settings of haul router, whose truth is known. It prints what it found.

    cd tests/e2e && HAUL_LONG_TESTS=1 python3 -m unittest test_diagnosis

The figures are of real time, so they need a machine that is otherwise idle.
"""

from typing import NamedTuple

from harness import HaulTest, long_test


class Link(NamedTuple):
    mbit: float
    rtt_ms: float
    buffer_kb: float
    loss: float = 0
    mtu: int = 1500
    router: str = ""
    perf: str = ""
    seconds: int = 3


LINKS = {
    "slow": Link(2, 40, 45),
    "near": Link(100, 2, 150),
    "fast": Link(500, 20, 1250),
    "shallow": Link(200, 120, 150),
    "bloated": Link(20, 30, 2500, mtu=1492),
    "lossy": Link(100, 80, 1000, loss=0.01),
    "lossy_with_cubic": Link(60, 50, 400, loss=0.02, perf="--cc cubic --probe"),
    "lossy_both_ways": Link(40, 200, 1000, loss=0.05, router="--reverse-loss 5%"),
    "satellite": Link(30, 600, 2250, loss=0.01),
    "tunnel_in_reverse": Link(50, 25, 300, mtu=1371, perf="--reverse"),
    "jumbo_with_kfast": Link(300, 10, 900, mtu=4470, perf="--cc kfast --probe"),
    "reordering": Link(50, 40, 250, router="--reorder 3%"),
    "tenfold_offer": Link(20, 30, 120, mtu=1420, perf="--cc fixed:rate=200Mbit", seconds=10),
}


@long_test
class Diagnosis(HaulTest):
    def check(self, name, link):
        router = self.router(self.listen("perf"), "--rate", f"{link.mbit}Mbit", "--rtt", f"{link.rtt_ms}ms",
                             "--buffer", f"{link.buffer_kb}KB", "--loss", link.loss, "--mtu", link.mtu,
                             *link.router.split())
        summary = self.summary("perf", "--to", router.address, "--time", link.seconds, *link.perf.split())
        found = summary.get("forward") or summary["reverse"]
        self.assertTrue(found["buffer_bytes"] and found["random_loss"] is not None, found["diagnosis"])
        mbit, buffer_kb = found["bottleneck_bps"] / 1e6, found["buffer_bytes"] / 1e3
        print(f"\n{name:18} {mbit:6.2f} of {link.mbit:3} Mbit/s, RTT {found['min_rtt_ms']:6.2f} of "
              f"{link.rtt_ms:3} ms, {buffer_kb:4.0f} of {link.buffer_kb:4} KB, "
              f"loss {found['random_loss']:.2%} of {link.loss:.0%}, MTU {found['mtu_bytes']} of {link.mtu}",
              end=" ", flush=True)
        self.assertAlmostEqual(mbit / link.mbit, 1, delta=0.03)
        self.assertAlmostEqual(found["min_rtt_ms"], link.rtt_ms, delta=max(1, 0.03 * link.rtt_ms))
        self.assertAlmostEqual(buffer_kb / link.buffer_kb, 1, delta=0.3)
        self.assertAlmostEqual(found["random_loss"], link.loss, delta=link.loss / 5)
        self.assertEqual(found["mtu_bytes"], link.mtu)
        self.assertEqual(found["loss_cause"] in ("random", "both"), link.loss > 0)
        self.assertLess(found["goodput_bps"], link.mbit * 1e6)
        if name == "reordering":
            self.assertAlmostEqual(found["reordered"], 0.03, delta=0.006)
        if name == "tenfold_offer":
            print(f"goodput {found['goodput_bps'] / 1e6:.2f} Mbit/s", end=" ")
            # Headers take 4% of the link.
            self.assertAlmostEqual(found["goodput_bps"] / (0.96 * link.mbit * 1e6), 1, delta=0.03)


for each in LINKS:
    setattr(Diagnosis, f"test_{each}", lambda self, name=each: self.check(name, LINKS[name]))
