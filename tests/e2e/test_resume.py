"""Transfers that are killed, and the same command again."""

import os
import random
import shutil
import signal
import subprocess
import time

from file_helpers import MB, Valve, digest, make_tree, size_of, snapshot, wait_until, write
from harness import HaulTest, long_test


class AtSixtyPercent(HaulTest):
    SIZE = 12 * MB

    def setUp(self):
        super().setUp()
        self.source = write(self.dir / "file", self.SIZE)
        self.copy = write(self.dir / "out" / "file", 100)
        self.older = self.copy.read_bytes()
        self.partial = self.dir / "out" / ".file.haul1-part"
        self.receiver = self.listen("recv", "out")

        def is_there():
            return size_of(self.partial) >= 0.6 * self.SIZE
        # Short packets pass, so that an end can still say that it gives up.
        valve = Valve(self, self.receiver, lambda packet, _: len(packet) < 200 or not is_there())
        self.sender = self.start("send", "--to", valve.address, "--max-rate", "200Mbit", "file")
        wait_until(is_there)

    def assert_resumes(self, most=0.45):
        self.assertEqual(self.copy.read_bytes(), self.older)
        summary = self.summary("send", "--to", self.receiver.address, "file")
        self.assertEqual(digest(self.copy), digest(self.source))
        self.assertLess(summary["stream_bytes"], most * self.SIZE)
        self.assertGreater(summary["checked_bytes"], 0.55 * self.SIZE)
        self.assertEqual(os.listdir(self.copy.parent), ["file"])

    def test_the_sender_is_killed(self):
        self.sender.stop(signal.SIGKILL)
        self.assert_resumes()

    def test_the_receiver_is_killed(self):
        self.receiver.stop(signal.SIGKILL)
        self.sender.close()
        self.receiver = self.listen("recv", "out")
        self.assert_resumes()

    def test_ctrl_c_and_then_bytes_change_at_both_ends(self):
        self.assertEqual(self.sender.stop(signal.SIGINT), 1)
        self.assertIn("interrupted", self.sender.stderr())
        self.receiver.next_event("error")
        for path, offset in (self.source, MB), (self.partial, 3 * MB):
            status = path.stat()
            with open(path, "r+b") as file:
                os.pwrite(file.fileno(), bytes([os.pread(file.fileno(), 1, offset)[0] ^ 1]), offset)
            os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
        self.assert_resumes(most=0.5)


class AtRandom(HaulTest):
    def kill_and_repeat(self, kills):
        older = make_tree(self.dir / "older", seed=1)
        tree = make_tree(self.dir / "tree", seed=2)
        for number in range(4):
            write(tree / f"folder{number}" / "new", MB)
        before, wanted = snapshot(older), snapshot(tree)
        copy = self.dir / "out" / "tree"
        receiver = self.listen("recv", "out")

        def send():
            return self.start("send", "--to", receiver.address, "--max-rate", "200Mbit", "tree")
        duration = 1.0
        chance = random.Random(kills)
        cut_short = 0
        while cut_short < kills:
            shutil.rmtree(copy, ignore_errors=True)
            shutil.copytree(older, copy, symlinks=True)
            sender, start = send(), time.monotonic()
            try:
                self.assertEqual(sender.popen.wait(chance.uniform(0, duration)), 0, sender.stderr())
                duration = time.monotonic() - start
            except subprocess.TimeoutExpired:
                # So the kills reach the very end, whatever the load.
                duration *= 1.05
            if chance.random() < 0.5:
                receiver.stop(signal.SIGKILL)
                receiver = self.listen("recv", "out")
            cut_short += sender.stop(signal.SIGKILL) != 0
            for path in wanted:
                if (copy / path).is_file() and not (copy / path).is_symlink():
                    versions = [each[path][0] for each in (before, wanted) if path in each]
                    self.assertIn(digest(copy / path), versions)
                elif path in before:
                    self.assertTrue(os.path.lexists(copy / path), path)
            again = send()
            self.assertEqual(again.wait(), 0, again.stderr())
            self.assertEqual(snapshot(copy).items() ^ wanted.items(), set())

    def test_a_few_kills(self):
        self.kill_and_repeat(6)

    @long_test
    def test_200_kills(self):
        self.kill_and_repeat(200)
