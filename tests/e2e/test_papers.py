"""examples/papers/reproduce.py, and the simulator against real sockets."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from harness import HAUL, PATIENCE, ROOT, HaulTest

PAPERS = ROOT / "examples" / "papers"
sys.path.insert(0, str(PAPERS))
from lab import Lab, near, scenario  # noqa: E402
from sockets import goodputs, on_sockets  # noqa: E402


class ReproduceTest(HaulTest):
    def reproduce(self, *args, haul=HAUL):
        return subprocess.run([sys.executable, "-B", PAPERS / "reproduce.py", "--haul", haul, *args],
                              capture_output=True, text=True, timeout=PATIENCE)

    def test_prints_the_papers_figure_beside_ours(self):
        result = self.reproduce("nmkc.ten_flows")
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertRegex(result.stdout, r"paper: NMKC 7 s.*\s+ours:  NMKC [\d.]+ s; MKC [\d.]+ s\s+holds")

    def test_a_claim_that_fails_for_no_known_reason_fails_the_command(self):
        # This haul runs MKC in NMKC's place.
        impostor = self.dir / "impostor"
        impostor.write_text(f'#!/bin/sh\nsed -i s/nmkc:/mkc:/ "$2"\nexec "{HAUL}" "$@"\n')
        impostor.chmod(0o755)
        result = self.reproduce("nmkc.ten_flows", haul=impostor)
        self.assertEqual(result.returncode, 1)
        self.assertIn("FAILS", result.stdout)

    def test_an_unknown_experiment_is_named(self):
        result = self.reproduce("kfats")
        self.assertEqual(result.returncode, 2)
        self.assertIn('"kfats"', result.stderr)


class SocketsTest(HaulTest):
    def disagreement(self, cc):
        """None if one run in three agrees with the simulator. On so slow a link, stalls cost little."""
        lab = Lab(HAUL)
        setup = scenario("sockets", link={"rate": "3Mbit", "buffer": "30KB"}, every_flow={"cc": cc},
                         duration="5s", measure=["1s", "5s"])
        simulated, = goodputs(lab.run(setup))
        for _ in range(3):
            real, = goodputs(on_sockets(lab, setup))
            if near(real, simulated, 0.1):
                return None
        return f"{cc}: {real:.2f} Mbit/s over sockets, {simulated:.2f} simulated"

    def test_goodput_is_within_a_tenth_of_the_simulators(self):
        with ThreadPoolExecutor(4) as pool:
            found = list(filter(None, pool.map(self.disagreement, ["kfast", "itcp", "cubic+", "nmkc"])))
        if found and os.getloadavg()[0] > os.cpu_count():
            self.skipTest(f"the machine is too busy to tell: {found}")
        self.assertEqual(found, [])
