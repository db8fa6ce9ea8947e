"""50 clients come and go at one `haul recv`. HAUL_SOAK_SECONDS=900 makes it the full soak."""

import os
import random
import signal
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from harness import HAUL, PATIENCE, HaulTest

CLIENTS = 50
SECONDS = float(os.environ.get("HAUL_SOAK_SECONDS", 6))
IS_LONG = SECONDS >= 120
# The longest that a client stays, and that its place then stays empty.
STAY = 8 if IS_LONG else 1
SIZE = 100_000
# A killed client is noticed only after the idle timeout, which a short run cannot wait for.
FATES = ["finishes"] * 6 + ["interrupted", "wrong key"] + ["killed"] * IS_LONG
# The heap's layout varies by about this much. Over the full soak it is under 1 KB for each client.
MEMORY_SLACK = 2_500_000 if IS_LONG else 12_000_000


@dataclass(frozen=True)
class Holdings:
    descriptors: int
    threads: int
    memory: int

    @staticmethod
    def of(process):
        folder = Path(f"/proc/{process.popen.pid}")
        resident = int((folder / "status").read_text().split("RssAnon:")[1].split()[0]) * 1024
        return Holdings(len(os.listdir(folder / "fd")), len(os.listdir(folder / "task")), resident)


class Soak(HaulTest):
    def visit(self, address, source, fate, stay):
        env = {**self.env, "HAUL_KEY": self.wrong_key} if fate == "wrong key" else self.env
        cut_short = fate in ("interrupted", "killed")
        rate = SIZE * 8 / (4 * STAY if cut_short else stay)
        with subprocess.Popen([HAUL, "send", "--to", address, "--max-rate", f"{rate / 1000:.0f}kbit", source],
                              env=env, stderr=subprocess.PIPE, text=True) as client:
            try:
                if cut_short:
                    time.sleep(stay)
                    client.send_signal(signal.SIGKILL if fate == "killed" else signal.SIGINT)
                errors = client.communicate(timeout=PATIENCE)[1]
            finally:
                client.kill()
        if fate == "wrong key":
            self.assertIn("does not accept this key", errors)
        if fate == "finishes":
            self.assertEqual(client.returncode, 0, errors)
            self.assertTrue((self.dir / "inbox" / source.name).read_bytes() == source.read_bytes())

    def come_and_go(self, address, place, end):
        chance = random.Random(place)
        fates = Counter()
        while time.monotonic() < end:
            time.sleep(chance.uniform(0, STAY / 4))
            fate = chance.choice(FATES)
            source = self.dir / f"{place}-{fates.total()}"
            source.write_bytes(chance.randbytes(SIZE))
            self.visit(address, source, fate, chance.uniform(STAY / 2, STAY))
            fates[fate] += 1
            for path in source, self.dir / "inbox" / source.name:
                path.unlink(missing_ok=True)
        return fates

    def test_memory_and_descriptors_do_not_grow(self):
        self.wrong_key = self.haul("keygen").stdout.strip()
        listener = self.listen("recv", "inbox")
        at_start = Holdings.of(listener)
        end = time.monotonic() + SECONDS
        memory = []
        with ThreadPoolExecutor(CLIENTS) as pool:
            places = [pool.submit(self.come_and_go, listener.address, place, end) for place in range(CLIENTS)]
            while time.monotonic() < end:
                time.sleep(SECONDS / 300)
                memory.append(Holdings.of(listener).memory)
        fates = sum((place.result() for place in places), Counter())

        def is_at_rest():
            now = Holdings.of(listener)
            return (now.descriptors, now.threads) == (at_start.descriptors, at_start.threads)

        deadline = time.monotonic() + PATIENCE
        while not is_at_rest():
            self.assertLess(time.monotonic(), deadline, f"{at_start} became {Holdings.of(listener)}")
            time.sleep(0.05)
        fifths = [median(memory[len(memory) * i // 5:len(memory) * (i + 1) // 5]) for i in range(5)]
        print(f"{dict(fates)}; MB in each fifth of the time: {[round(size / 1e6, 1) for size in fifths]}",
              file=sys.stderr)
        self.assertLess(fifths[-1], max(fifths[:3]) + MEMORY_SLACK)
        self.assertEqual(listener.stop(), 0)
