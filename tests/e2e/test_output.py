"""What the command writes, where it goes, and whether its figures mean what they say."""

import os
import pty
import signal
import socket
import subprocess
import time
from contextlib import suppress
from pathlib import Path

from harness import HaulTest, events


class Output(HaulTest):
    def setUp(self):
        super().setUp()
        self.listener = self.listen("perf")

    def test_lines_reach_a_pipe_at_once_and_closing_it_ends_the_run_quietly(self):
        for form in [], ["--json"]:
            client = self.start("perf", "--to", self.listener.address, "-t", "1h", "-i", "200ms",
                                "--max-rate", "1Mbit", *form, stdout=subprocess.PIPE, bufsize=0)
            with client.popen.stdout as pipe:
                first = pipe.read(1 << 16)
            self.assertTrue(first.endswith(b"\n") and len(first) < 4096, first)
            self.assertEqual((client.wait(), client.stderr()), (1, ""))

    def test_only_a_terminal_gets_terminal_codes(self):
        (self.dir / "a.toml").write_text('duration = "1s"\n[[link]]\nname = "a"\nrate = "1Mbit"\n'
                                         '[[flow]]\ncc = "reno"\npath = ["a"]\nrtt = "10ms"\n')
        terminal, its_end = pty.openpty()
        self.addCleanup(os.close, terminal)
        with open(its_end, "wb") as errors:
            client = self.start("sim", "a.toml", stdout=errors, stderr=errors, env={"TERM": "xterm"})
        shown = b""
        with suppress(OSError):
            while block := os.read(terminal, 1 << 16):
                shown += block
        self.assertEqual((client.wait(), b"\x1b[K" in shown), (0, True))

        link = self.router(self.listener, "--rate", "10Mbit", "--rtt", "5ms", "--buffer", "30KB")
        for command in ["sim", "a.toml"], ["perf", "--to", link.address, "-t", "200ms"]:
            with open(self.dir / "log", "wb") as log:
                self.haul(*command, stdout=log, stderr=log, env={"TERM": "xterm"})
            self.assertRegex((self.dir / "log").read_bytes(), rb"\A[ -~\n]+\n\Z")

    def test_a_full_disk_is_an_error(self):
        with open("/dev/full", "w") as full:
            self.assertIn("No space left", self.haul("keygen", stdout=full, status=1).stderr)

    def test_offering_ten_times_the_rate_reports_what_is_delivered(self):
        link = self.router(self.listener, "--rate", "5Mbit", "--rtt", "10ms", "--buffer", "100KB")
        summary = self.summary("perf", "--to", link.address, "-t", "1.5s", "--cc", "fixed:rate=50Mbit",
                               "--no-probe")
        self.assertTrue(2.5e6 < summary["goodput_bps"] < 5e6, summary)
        self.assertGreater(summary["loss"], 0.3)

    def test_reordering_is_not_loss(self):
        link = self.router(self.listener, "--rtt", "10ms", "--reorder", "10%", "--reorder-delay", "8ms")
        for amount in ["--size", "500KB"], ["--time", "500ms"], ["--time", "500ms", "--reverse"]:
            summary = self.summary("perf", "--to", link.address, *amount, "--cc", "fixed:rate=20Mbit",
                                   "--no-probe")
            self.assertEqual(summary["loss"], 0)
            self.assertGreater((summary.get("forward") or summary["reverse"])["reordered"], 0.02)

    def test_drops_in_the_receivers_socket_are_not_the_paths(self):
        client = self.start("perf", "--to", self.listener.address, "-t", "1h", "-i", "50ms", "--json",
                            "--cc", "fixed:rate=1Mbit", "--mtu", 1200)
        client.next_event("interval")
        self.listener.popen.send_signal(signal.SIGSTOP)
        self.fill_the_listeners_socket()
        self.listener.popen.send_signal(signal.SIGCONT)
        while client.next_event("interval")["loss"] == 0:
            pass
        client.stop(signal.SIGINT)
        found = client.next_event("summary")["forward"]
        self.assertGreater(found["socket_drops"], 0)
        self.assertEqual((found["loss"], found["packets_lost"]), (0, 0))

    def fill_the_listeners_socket(self):
        """Returns once it has also dropped a packet of the client's."""
        port = int(self.listener.address.split(":")[1])

        def drops():
            rows = [line.split() for line in Path("/proc/net/udp").read_text().splitlines()]
            return sum(int(row[-1]) for row in rows if row[1].endswith(f":{port:04X}"))

        with socket.socket(type=socket.SOCK_DGRAM) as filler:
            # The listener has a socket for each thread, and a byte of the packet chooses among them.
            for size in 60000, 500:
                for byte in range(min(16, len(os.sched_getaffinity(0)))):
                    before = drops()
                    while drops() < before + 50:
                        for _ in range(50):
                            filler.sendto(bytes([byte]) * size, ("127.0.0.1", port))
        before = drops()
        while drops() == before:
            time.sleep(0.01)

    def test_an_error_is_an_event_and_a_message(self):
        result = self.haul("report", "--json", "no\x1b[2Jrun", status=1)
        self.assertEqual([line["event"] for line in events(result.stdout)], ["error"])
        self.assertIn(r'"no\x1b[2Jrun": No such file', result.stderr)
