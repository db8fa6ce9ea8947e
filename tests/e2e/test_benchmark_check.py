"""The benchmarks credit a tool only with the bytes that it copied rightly."""

from contextlib import nullcontext
from functools import partial

from harness import PATIENCE, HaulTest
from interop.common.hosts import Host, RunError
from interop.common.peers import BLOCK, Job, make_source, move

SIZE = 5 * BLOCK + 7


class CheckTest(HaulTest):
    def move(self, change, tool="true", cap=PATIENCE):
        """As if `tool` had made a copy that differs by `change`."""
        job = Job(self.dir, self.dir / "file", self.dir / "copies")
        job.folder.mkdir(exist_ok=True)
        make_source(job.source, SIZE)
        (job.folder / "file").write_bytes(change(job.source.read_bytes()))
        return move(lambda _: nullcontext(partial(Host().start, "sh", "-c", tool)), job, cap)

    def test_a_true_copy_counts_in_full(self):
        self.assertEqual(self.move(bytes).size, SIZE)

    def test_a_wrong_copy_or_a_failed_tool_is_an_error(self):
        for change in (partial(flipped, SIZE - 1), lambda data: data + b"x"):
            self.assertRaisesRegex(RunError, "differs", self.move, change)
        self.assertRaisesRegex(RunError, "failed", self.move, bytes, tool="false")

    def test_a_run_that_is_cut_short_counts_up_to_its_first_wrong_block(self):
        moved = self.move(partial(flipped, 2 * BLOCK + 1), tool=f"sleep {PATIENCE}", cap=0.05)
        self.assertEqual((moved.capped, moved.size), (True, 2 * BLOCK))


def flipped(offset, data):
    return data[:offset] + bytes([data[offset] ^ 1]) + data[offset + 1:]
