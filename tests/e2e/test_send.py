"""haul send and haul recv."""

import fcntl
import os
import pty
import re
import resource
import shutil
import signal
import socket
import stat
import struct
import subprocess
import termios
import time
from contextlib import suppress
from pathlib import Path

from file_helpers import (MB, ODD_NAMES, Valve, digest, make_tree, obey_modes,
                          size_of, snapshot, wait_until, write)
from harness import HAUL, HaulTest, Process, events, long_test
from interop.common.hosts import peak_memory


def limit(what, most):
    """A preexec_fn."""
    return lambda: resource.setrlimit(what, (most, most))


class SendTest(HaulTest):
    def setUp(self):
        super().setUp()
        self.out = self.dir / "out"

    def receiver(self, *args, **options):
        return self.listen("recv", *args, self.out, **options)

    def pipe_receiver(self, stdout):
        receiver = self.start("recv", "--json", "--listen", "127.0.0.1:0", "-", stdout=stdout,
                              stderr=subprocess.PIPE)
        receiver.follow(receiver.popen.stderr)
        receiver.address = receiver.next_event("ready")["address"]
        return receiver


class Arrival(SendTest):
    def test_a_tree_arrives_identical_and_is_not_sent_twice(self):
        make_tree(self.dir / "a" / "tree")
        write(self.dir / "a" / "b.txt", 100)
        to = self.receiver().address
        first = self.summary("send", "--to", to, "a/b.txt", "a/tree/")
        self.assertEqual(snapshot(self.out / "tree"), snapshot(self.dir / "a" / "tree"))
        self.assertEqual(sorted(os.listdir(self.out)), ["b.txt", "tree"])
        files = [path for path in self.out.rglob("*") if path.is_file() and not path.is_symlink()]
        self.assertEqual(first["bytes"], sum(map(size_of, files)))
        self.assertLessEqual({"cc", "seconds", "goodput_bps", "loss", "rtt_ms", "min_rtt_ms"}, first.keys())

        again = self.summary("send", "--to", to, "a/b.txt", "a/tree/")
        self.assertEqual((again["bytes"], again["files"], again["files_skipped"]), (0, 0, first["files"]))
        self.assertLess(again["stream_bytes"], first["bytes"] / 50)

    def test_a_new_tree_costs_two_round_trips(self):
        """Until all is stored, the sender hears only the handshake. After that, it is no longer heard."""
        for name in "a", "b", "c/d":
            write(self.dir / "tree" / name, 1000)
        receiver = self.receiver("--once")
        withheld = []
        is_stored = False

        def passes(packet, is_reply):
            if is_reply:
                withheld.append(packet)
            return is_stored or len(withheld) == 1 if is_reply else not is_stored
        valve = Valve(self, receiver, passes)
        sender = self.start("send", "--to", valve.address, "tree")
        self.assertEqual(receiver.next_event("summary")["files"], 3)
        is_stored = True
        for packet in withheld[1:]:
            valve.reply(packet)
        self.assertEqual(sender.wait(), 0, sender.stderr())

    def test_holes_cost_nothing_even_past_4_gib(self):
        size = 1 << 40
        with open(self.dir / "sparse", "wb") as file:
            file.seek(5 << 30)
            file.write(b"island")
            file.truncate(size)
        summary = self.summary("send", "--to", self.receiver().address, "sparse")
        self.assertLess(summary["stream_bytes"], MB)
        status = (self.out / "sparse").stat()
        self.assertEqual(status.st_size, size)
        self.assertLess(status.st_blocks * 512, MB)
        with open(self.out / "sparse", "rb") as file:
            self.assertEqual(os.pread(file.fileno(), 8, (5 << 30) - 1), b"\0island\0")

    def test_pipes_at_either_end_and_empty_input(self):
        for data in b"", os.urandom(3 * MB):
            with open(self.dir / "got", "wb") as got:
                receiver = self.pipe_receiver(got)
            self.haul("send", "--to", receiver.address, "-", input=data, text=False)
            self.assertEqual(receiver.wait(), 0)
            self.assertEqual((self.dir / "got").read_bytes(), data)
            self.assertEqual(receiver.next_event("summary")["bytes"], len(data))
        self.haul("send", "--to", self.receiver().address, "-", input="text")
        self.assertEqual((self.out / "stdin").read_text(), "text")

    def test_a_pipe_takes_no_tree(self):
        receiver = self.pipe_receiver(subprocess.DEVNULL)
        result = self.haul("send", "--to", receiver.address, make_tree(self.dir / "tree"), status=1)
        self.assertIn("only a single file", result.stderr)
        self.assertEqual(receiver.wait(), 1)

    def test_read_only_folders_are_filled_and_filled_again(self):
        folder = self.dir / "locked"
        self.addCleanup(subprocess.run, ["chmod", "-R", "u+w", self.dir])
        to = self.receiver(preexec_fn=obey_modes).address
        for name in "first", "second":
            folder.mkdir(exist_ok=True)
            folder.chmod(0o755)
            write(folder / name, 10).chmod(0o400)
            folder.chmod(0o555)
            self.haul("send", "--to", to, folder)
            self.assertEqual(snapshot(self.out / "locked"), snapshot(folder))

    def test_special_files_are_skipped_with_a_warning(self):
        write(self.dir / "tree" / "plain", 1)
        os.mkfifo(self.dir / "tree" / "fifo")
        # The one device that anybody may make.
        os.mknod(self.dir / "tree" / "device", stat.S_IFCHR | 0o600, os.makedev(0, 0))
        result = self.haul("send", "--to", self.receiver().address, "tree")
        self.assertIn("warning: tree/device: skipped, as it is a device", result.stderr)
        self.assertIn("warning: tree/fifo: skipped, as it is a FIFO", result.stderr)
        self.assertEqual(os.listdir(self.out / "tree"), ["plain"])

    def test_exclude_and_dry_run_and_odd_names_in_output(self):
        make_tree(self.dir / "tree")
        send = ["send", "--to", self.receiver().address, "-n", "--exclude=folder*/", "--exclude=l*", "tree"]
        lines = self.haul(*send).stdout.splitlines()
        self.assertEqual(len(lines), len(ODD_NAMES) + 2)
        self.assertLessEqual({r"tree/two\nlines", r"tree/\x1b[31mred", r"tree/caf\xe9"}, set(lines))
        paths = [event.get("path") for event in events(self.haul(*send, "--json").stdout)]
        self.assertLessEqual({"tree/two\nlines", "tree/caf\ufffd"}, set(paths))
        self.assertEqual(os.listdir(self.out), [])

    def test_progress_fits_a_terminal_and_stays_out_of_pipes(self):
        write(self.dir / ("\x1b[2J" + "long name " * 9), MB)
        send = ["send", "--to", self.receiver().address, "--max-rate", "16Mbit", "--exclude", "out", "."]
        screen, terminal = pty.openpty()
        fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 70, 0, 0))
        sender = self.start(*send, stderr=terminal, env={"TERM": "xterm", "LC_ALL": "C.UTF-8"})
        os.close(terminal)
        shown = b""
        with open(screen, "rb", buffering=0) as file, suppress(OSError):
            while True:
                shown += file.read(4096)
        self.assertEqual(sender.wait(), 0)
        *frames, last = shown.decode().split("\r\x1b[K")
        self.assertRegex("\n".join(frames), r"\d+% .* of 1 MB .*bit/s .* left")
        self.assertLess(max(map(len, frames)), 70)
        self.assertNotIn("\x1b", "".join(frames))
        self.assertIn("Sent 1 file, 1 MB", last)
        self.assertNotRegex(self.haul(*send, text=False).stderr, rb"[\r\x1b]")

    def test_verbose_says_what_limited_the_speed(self):
        write(self.dir / "file", MB)
        result = self.haul("send", "--to", self.receiver().address, "--verbose", "--max-rate=8Mbit", "file")
        self.assertIn("limited by --max-rate", result.stderr)

    def test_a_receivers_controller_serves_senders_that_name_none(self):
        receiver = self.receiver("--cc", "kfast:alpha=400,beta=40")
        for used, options in (("kfast", []), ("auto", ["--cc", "auto"])):
            source = write(self.dir / used, MB)
            self.assertEqual(self.summary("send", "--to", receiver.address, *options, source)["cc"], used)
            self.assertEqual(digest(self.out / used), digest(source))

    def test_the_lower_of_the_two_caps_holds(self):
        for here, there in (("16Mbit", "1Gbit"), ("1Gbit", "16Mbit")):
            address = self.receiver("--max-rate", there).address
            summary = self.summary("send", "--to", address, "--max-rate", here, write(self.dir / here, MB))
            self.assertLess(summary["goodput_bps"], 20e6)

    def test_a_slow_pipe_holds_the_sender_back(self):
        reading, writing = os.pipe()
        receiver = self.pipe_receiver(writing)
        os.close(writing)
        with open("/dev/zero", "rb") as endless:
            sender = self.start("send", "--json", "--to", receiver.address, "-", stdin=endless)
        taken = 0
        while (interval := sender.next_event("interval"))["bytes"] > 0 or taken == 0:
            taken += interval["bytes"]
        self.assertLess(interval["done_bytes"], 64 * MB)
        os.close(reading)
        self.assertEqual((sender.wait(), receiver.wait()), (1, 1))
        self.assertIn("Broken pipe", sender.stderr())


class Failures(SendTest):
    def assert_both_name(self, receiver, sender, text):
        self.assertEqual(receiver.wait(), 1)
        self.assertIn(text, sender.stderr)
        self.assertIn(text, receiver.stderr())

    def test_a_full_disk_fails_one_file_and_not_the_next(self):
        if subprocess.run(["unshare", "-rm", "true"], capture_output=True).returncode != 0:
            self.skipTest("cannot make a mount namespace")
        self.out.mkdir()
        script = 'mount -t tmpfs -o size=1m none out && "$0" recv --json --once --listen 127.0.0.1:0 out; ' \
                 'status=$?; ls -A out > arrived; exit $status'
        receiver = Process(["unshare", "-rm", "sh", "-c", script, HAUL], self.env, cwd=self.dir)
        self.addCleanup(receiver.close)
        files = write(self.dir / "big", 3 * MB), write(self.dir / "small", MB // 2)
        sender = self.haul("send", "--to", receiver.next_event("ready")["address"], *files, status=1)
        self.assert_both_name(receiver, sender, "big: cannot write: No space left on device")
        self.assertEqual((self.dir / "arrived").read_text(), "small\n")

    def test_a_failed_write_leaves_the_older_file(self):
        older = write(self.out / "big", 10).read_bytes()
        receiver = self.receiver("--once", preexec_fn=limit(resource.RLIMIT_FSIZE, MB))
        sender = self.haul("send", "--to", receiver.address, write(self.dir / "big", 2 * MB), status=1)
        self.assert_both_name(receiver, sender, "big: cannot write: File too large")
        self.assertEqual([path.read_bytes() for path in self.out.iterdir()], [older])

    def test_what_is_unreadable_is_named_and_the_rest_arrives(self):
        write(self.dir / "tree" / "open", 10)
        write(self.dir / "tree" / "secret", 10).chmod(0)
        (self.dir / "tree" / "vault").mkdir(0)
        receiver = self.receiver("--once")
        sender = self.haul("send", "--to", receiver.address, "tree", status=1, preexec_fn=obey_modes)
        self.assert_both_name(receiver, sender, "tree/secret: cannot read: Permission denied")
        self.assert_both_name(receiver, sender, "tree/vault: cannot open the folder: Permission denied")
        self.assertEqual(os.listdir(self.out / "tree"), ["open"])

    def test_a_file_that_changes_is_named_and_the_rest_arrives(self):
        files = write(self.dir / "growing", 12 * MB), write(self.dir / "still", 10)
        receiver = self.receiver("--once")

        def passes(*_):
            if size_of(self.out / ".growing.haul1-part") and size_of(files[0]) == 12 * MB:
                os.truncate(files[0], 13 * MB)
            return True
        sender = self.haul("send", "--to", Valve(self, receiver, passes).address, *files, status=1)
        self.assert_both_name(receiver, sender, "growing: it changed while it was read")
        self.assertEqual(os.listdir(self.out), ["still"])

    def test_a_receiver_that_is_stopped_before_its_one_transfer_exits_1(self):
        for how in (signal.SIGINT, signal.SIGTERM):
            receiver = self.receiver("--once")
            self.assertEqual(receiver.stop(how), 1)
            self.assertIn("before a sender came", receiver.next_event("error")["message"])

    def test_mistakes_are_named_and_leave_the_receiver_waiting(self):
        receiver = self.receiver("--once")
        write(self.dir / "file", 1)
        send = ["send", "--to", receiver.address]
        wrong_key = {"HAUL_KEY": self.haul("keygen").stdout}
        self.assertIn("does not accept this key", self.haul(*send, "file", env=wrong_key, status=1).stderr)
        self.assertIn("gone: cannot read: No such file", self.haul(*send, "gone", status=1).stderr)
        self.assertIn("no option --fast", self.haul(*send, "--fast", "file", status=2).stderr)
        self.assertIn("together with files", self.haul(*send, "-", "file", status=2).stderr)
        self.assertIn("--to is missing", self.haul("send", "file", status=2).stderr)
        self.assertIn("skip or refuse", self.haul("recv", "--existing", "no", "out", status=2).stderr)
        self.assertIn("unknown controller", self.haul("recv", "--cc", "warp", "out", status=2).stderr)
        self.assertIn("cannot receive into file", self.haul("recv", "file", status=1).stderr)
        self.haul(*send, "file")
        self.assertEqual(receiver.wait(), 0)

    @long_test
    def test_a_peer_that_is_absent_or_killed_is_named(self):
        """All at once, since each takes a timeout."""
        with socket.socket(type=socket.SOCK_DGRAM) as deaf:
            deaf.bind(("127.0.0.1", 0))
            nowhere = f"127.0.0.1:{deaf.getsockname()[1]}"
            lonely = self.start("send", "--to", nowhere, write(self.dir / "file", 1))
            receivers = [self.listen("recv", "--once", name) for name in "ab"]
            senders = [self.start("send", "--to", each.address, "-", stdin=subprocess.PIPE)
                       for each in receivers]
            for sender, name in zip(senders, "ab"):
                self.addCleanup(sender.popen.stdin.close)
                os.write(sender.popen.stdin.fileno(), b"start")
                wait_until(lambda: os.listdir(self.dir / name))
            receivers[0].close()
            senders[1].close()
            self.assertEqual([each.wait() for each in (lonely, senders[0], receivers[1])], [1, 1, 1])
        self.assertIn(f"no answer from {nowhere} (UDP)", lonely.stderr())
        self.assertIn(f"{receivers[0].address} (UDP) stopped answering", senders[0].stderr())
        self.assertIn("stopped answering", receivers[1].stderr())
        self.assertEqual(list(self.dir.glob("?/stdin")), [])


class Service(SendTest):
    def test_serves_many_at_once_and_one_whole_file_wins(self):
        receiver = self.receiver("--verbose")
        senders = []
        for number in range(6):
            files = write(self.dir / str(number) / "same", MB + number), write(self.dir / f"own{number}", MB)
            senders.append(self.start("send", "--to", receiver.address, *files))
        self.assertEqual([sender.wait() for sender in senders], [0] * 6)
        self.assertIn(digest(self.out / "same"), [digest(path) for path in self.dir.glob("?/same")])
        self.assertEqual(len(os.listdir(self.out)), 7)
        self.assertEqual(receiver.stop(), 0)
        self.assertEqual(receiver.next_event("summary")["transfers"], 6)
        self.assertRegex(receiver.stderr(), r"\d\d:\d\d:\d\d.* debug: 127.0.0.1:\d+: own5 \(1 MB\)")

    def test_counts_no_file_of_a_dry_run(self):
        receiver = self.receiver("--verbose")
        self.haul("send", "--to", receiver.address, "--dry-run", write(self.dir / "file", 10))
        wait_until(lambda: "would send 1 file" in receiver.stderr())
        self.assertEqual(receiver.stop(), 0)
        self.assertEqual(receiver.next_event("summary")["files"], 0)
        self.assertNotIn("debug", receiver.stderr())

    def test_refuses_a_sender_too_many_and_serves_the_first(self):
        to = self.receiver("--max-senders", 1).address
        first = self.start("send", "--to", to, "-", stdin=subprocess.PIPE)
        with first.popen.stdin as pipe:
            os.write(pipe.fileno(), b"start")
            wait_until(lambda: os.listdir(self.out))
            self.assertIn("Try again later", self.haul("send", "--to", to, "-", status=1).stderr)
        self.assertEqual(first.wait(), 0)

    def test_sigterm_tells_the_senders(self):
        receiver = self.receiver()
        write(self.dir / "big", 30 * MB)
        sender = self.start("send", "--to", receiver.address, "--max-rate", "4Mbit", "big")
        wait_until(lambda: size_of(self.out / ".big.haul1-part"))
        self.assertEqual((receiver.stop(), sender.wait()), (0, 1))
        self.assertIn("the receiver was told to stop", sender.stderr())
        self.assertEqual(os.listdir(self.out), [".big.haul1-part"])

    def test_stops_comparing_when_the_sender_has_gone(self):
        with open(self.dir / "sparse", "wb") as file:
            file.truncate(8 << 40)
        receiver = self.receiver()
        self.haul("send", "--to", receiver.address, "sparse")
        sender = self.start("send", "--json", "--to", receiver.address, "--checksum", "sparse")
        sender.next_event("interval")
        self.assertEqual(sender.stop(signal.SIGINT), 1)
        self.assertIn("gave up: interrupted", receiver.next_event("error")["message"])

    def test_admits_only_authorised_keys(self):
        public = {}
        for name in "server", "alice", "mallory":
            self.haul("keygen", "--pair", name)
            public[name] = self.haul("keygen", "--public", name).stdout.strip()
        (self.dir / "allowed").write_text(f"{public['alice']} alice\n")
        env = {"HAUL_KEY": None}
        receiver = self.receiver("--key-file", "server", "--authorized-keys", "allowed", env=env)
        send = ["send", "--to", receiver.address, "--server-key", public["server"], "allowed", "--key-file"]
        self.assertIn("does not accept this key", self.haul(*send, "mallory", env=env, status=1).stderr)
        self.assertEqual(os.listdir(self.out), [])
        self.haul(*send, "alice", env=env)
        self.assertIn(f"connected with the key {public['alice']}", receiver.stderr())

    def test_works_within_a_small_limit_on_open_files(self):
        for number in range(400):
            write(self.dir / "tree" / str(number // 2) / str(number), 10)
        few = {"preexec_fn": limit(resource.RLIMIT_NOFILE, 64)}
        self.haul("send", "--to", self.receiver(**few).address, "tree", **few)
        self.assertEqual(snapshot(self.out / "tree"), snapshot(self.dir / "tree"))


class Paths(SendTest):
    def cross(self, size, cc, *link):
        source = write(self.dir / "file", size)
        receiver = self.receiver("--once")
        summary = self.summary("send", "--to", self.router(receiver, *link).address, "--cc", cc, source)
        self.assertEqual(receiver.wait(), 0)
        self.assertEqual(digest(self.out / "file"), digest(source))
        self.assertRegex(summary["cc"], re.escape(cc))
        shutil.rmtree(self.out)

    def test_both_ends_agree_on_a_bad_path(self):
        self.cross(MB, "auto", "--rate", "100Mbit", "--rtt", "10ms", "--loss", "10%")

    @long_test
    def test_each_controller_with_and_without_loss(self):
        for cc in "kfast", "itcp", "cubic+", "nmkc":
            for loss in "0", "1%":
                with self.subTest(cc=cc, loss=loss):
                    self.cross(50 * MB, cc, "--rate=100Mbit", "--rtt=50ms", "--loss", loss, "--feedback")


@long_test
class Scale(SendTest):
    def test_5_gib_in_little_memory(self):
        block = os.urandom((1 << 20) + 1)
        with open(self.dir / "huge", "wb") as file:
            for _ in range(5 << 10):
                file.write(block)
        receiver = self.receiver()
        sender = self.start("send", "--to", receiver.address, "huge")
        # wait4's figure would include this process's own size at the fork.
        peak = 0
        while sender.popen.poll() is None:
            peak = max(peak, peak_memory(sender.popen.pid))
            time.sleep(0.02)
        self.assertEqual(sender.wait(), 0, sender.stderr())
        peaks = peak, peak_memory(receiver.popen.pid)
        print(f"peak memory in MiB: sender {peaks[0] >> 20}, receiver {peaks[1] >> 20}")
        self.assertLess(max(peaks), 64 << 20)
        subprocess.run(["cmp", self.dir / "huge", self.out / "huge"], check=True)

    def test_the_systems_headers(self):
        self.haul("send", "--to", self.receiver().address, "/usr/include")
        self.assertEqual(snapshot(self.out / "include"), snapshot(Path("/usr/include")))
