"""What the kernel's own filters, address translation and devices do to a transfer between two namespaces."""

import os
import random
import signal
import subprocess
import threading
import time
from contextlib import ExitStack
from pathlib import Path

from harness import HAUL, PATIENCE, HaulTest, Process, long_test
from interop.common.hosts import namespace, why_no_namespaces

PORT = 7400
FAR, FAR_V6 = "192.0.2.2", "[2001:db8::2]"
DATA = random.Random(1).randbytes(6_000_000)
STOCK_BUFFERS = Path(HAUL).parent / "interop" / "loopback" / "libloopback_stock_buffers.so"


def nft(host, *commands):
    host.run("nft", "; ".join(commands))


def add_filter(host, hook, rule):
    nft(host, "add table inet filter",
        f"add chain inet filter {hook} {{ type filter hook {hook} priority 0; }}",
        f"add rule inet filter {hook} {rule}")


def counter(host, name):
    return int(host.run("nstat", "-asz", name).splitlines()[1].split()[1])


class TwoHosts(HaulTest):
    """self.near and self.far, joined by a veth pair with an MTU of 1500."""

    def setUp(self):
        if obstacle := why_no_namespaces():
            self.skipTest(obstacle)
        super().setUp()
        hosts = ExitStack()
        self.addCleanup(hosts.close)
        self.near, self.far = (hosts.enter_context(namespace()) for _ in range(2))
        self.near.run("ip", "link", "add", "name", "wan", "type", "veth", "peer", "name", "wan",
                      "netns", self.far.namespace)
        for number, host in enumerate((self.near, self.far), 1):
            # Without offload, filters and the MTU apply to each packet, as they do on a wire.
            host.run("ip", "link", "set", "wan", "up", "gso_max_segs", 1)
            for address in f"192.0.2.{number}/24", f"192.0.2.{number}0/24":
                host.run("ip", "address", "add", address, "dev", "wan")
            for address in f"2001:db8::{number}/64", f"2001:db8::{number}0/64", f"fe80::{number}/64":
                host.run("ip", "address", "add", address, "dev", "wan", "nodad")

    def start_on(self, host, *args, **popen):
        process = Process(host.command(HAUL, *args), self.env, cwd=self.dir, **popen)
        self.addCleanup(process.close)
        return process

    def transfer(self, to, *changes, options=()):
        """Sends DATA through a pipe, and makes each change when another part of it is on its way."""
        copy = self.dir / "copy"
        with copy.open("wb") as file:
            receiver = self.start_on(self.far, "recv", "--json", "-", stdout=file, stderr=subprocess.PIPE)
        receiver.follow(receiver.popen.stderr)
        receiver.next_event("ready")
        sender = self.start_on(self.near, "send", "--json", "--to", to, *options, "-", stdin=subprocess.PIPE)
        part = len(DATA) // (len(changes) + 1)
        with sender.popen.stdin as pipe:
            for index, change in enumerate(changes):
                pipe.write(DATA[index * part:(index + 1) * part])
                deadline = time.monotonic() + PATIENCE
                while copy.stat().st_size <= index * part:
                    self.assertLess(time.monotonic(), deadline, sender.stderr())
                    time.sleep(0.001)
                change()
            pipe.write(DATA[len(changes) * part:])
        self.assertEqual((sender.wait(), receiver.wait()), (0, 0), sender.stderr())
        self.assertTrue(copy.read_bytes() == DATA)
        return sender.next_event("summary")


class Paths(TwoHosts):
    def test_a_wildcard_listener_answers_from_each_of_its_addresses(self):
        # Like most firewalls, this one takes an answer only from the address that was called.
        add_filter(self.near, "input", "meta l4proto udp ct state != established drop")
        for address in FAR, "192.0.2.20", FAR_V6, "[2001:db8::20]", "[fe80::2%wan]":
            with self.subTest(address):
                self.transfer(address)
        for host in self.near, self.far:
            self.assertEqual([counter(host, "IpFragCreates"), counter(host, "Ip6FragCreates")], [0, 0])

    def test_the_mtu_shrinks_silently(self):
        def set_mtu(size):
            self.far.run("ip", "link", "set", "wan", "mtu", size)

        for address in FAR, FAR_V6:
            with self.subTest(address):
                set_mtu(1500)
                self.assertGreater(self.transfer(address, lambda: set_mtu(1280))["loss"], 0)

    def test_a_nat_changes_the_port_and_then_the_address(self):
        def translate(zone, to):
            # In a new zone, the kernel knows nothing of the old mapping.
            nft(self.near, "flush ruleset", "add table ip nat",
                *(f"add chain ip nat {hook} {{ type filter hook {hook} priority raw; }}; "
                  f"add rule ip nat {hook} ct zone set {zone}" for hook in ("output", "prerouting")),
                "add chain ip nat out { type nat hook postrouting priority srcnat; }",
                f"add rule ip nat out udp dport {PORT} snat to {to}")

        add_filter(self.far, "output", "udp dport 5003 ip daddr 192.0.2.10 counter")
        translate(1, "192.0.2.1:5001")
        self.transfer(FAR, lambda: translate(2, "192.0.2.1:5002"), lambda: translate(3, "192.0.2.10:5003"))
        self.assertRegex(self.far.run("nft", "list", "ruleset"), "packets [1-9]")

    def test_the_sender_moves_to_another_address(self):
        def move():
            self.near.run("ip", "-4", "address", "flush", "dev", "wan")
            self.near.run("ip", "address", "add", "192.0.2.77/24", "dev", "wan")
        self.transfer(FAR, move)

    def test_icmp_errors_and_refused_sends_are_only_losses(self):
        for remainder, kind in enumerate(("port-unreachable", "host-unreachable", "admin-prohibited")):
            add_filter(self.far, "input",
                       f"udp dport {PORT} numgen inc mod 150 == {50 + remainder} reject with icmpx {kind}")
        add_filter(self.near, "output", f"udp dport {PORT} numgen inc mod 50 == 20 drop")
        self.assertGreater(self.transfer(FAR)["loss"], 0.01)

    def test_a_slow_device_fills_the_socket_and_loses_nothing(self):
        if not STOCK_BUFFERS.exists():
            self.skipTest(f"{STOCK_BUFFERS} is not built")
        self.env["LD_PRELOAD"] = str(STOCK_BUFFERS)
        self.near.run("tc", "qdisc", "add", "dev", "wan", "root", "tbf", "rate", "60mbit", "burst", "20k",
                      "limit", "10m")
        self.assertEqual(self.transfer(FAR, options=("--cc", "fixed:rate=1Gbit"))["loss"], 0)
        self.assertGreater(counter(self.near, "UdpSndbufErrors"), 0)

    def go_dark(self, seconds):
        self.near.run("ip", "link", "set", "wan", "down")
        dawn = threading.Timer(seconds, self.near.run, ("ip", "link", "set", "wan", "up"))
        dawn.start()
        self.addCleanup(dawn.join)

    def test_the_device_goes_down_for_a_moment(self):
        self.transfer(FAR, lambda: self.go_dark(0.5))
        self.assertGreater(counter(self.near, "IpOutNoRoutes"), 0)

    @long_test
    def test_the_device_goes_down_for_ten_seconds(self):
        self.assertGreater(self.transfer(FAR, lambda: self.go_dark(10))["seconds"], 10)

    @long_test
    def test_blocked_udp_is_named(self):
        add_filter(self.far, "input", f"udp dport {PORT} drop")
        self.start_on(self.far, "recv", "--json", ".").next_event("ready")
        sender = self.start_on(self.near, "send", "--to", FAR, HAUL)
        self.assertEqual(sender.wait(), 1)
        self.assertRegex(sender.stderr(), rf"(?s)no answer from {FAR}:{PORT} \(UDP\).*firewall")


class StockBuffers(HaulTest):
    def setUp(self):
        if not STOCK_BUFFERS.exists():
            self.skipTest(f"{STOCK_BUFFERS} is not built")
        super().setUp()
        self.env["LD_PRELOAD"] = str(STOCK_BUFFERS)

    def hints(self, rate, pause, rtt=None):
        listener = self.listen("perf")
        to = listener
        if rtt:
            to = self.listen("router", "--to", listener.address, "--rtt", rtt, env={"LD_PRELOAD": None})
        client = self.start("perf", "--json", "--to", to.address, "--cc", f"fixed:rate={rate}",
                            "--time", "1s", "--interval", "100ms", "--no-probe")
        client.next_event("interval")
        os.kill(listener.popen.pid, signal.SIGSTOP)
        time.sleep(pause)
        os.kill(listener.popen.pid, signal.SIGCONT)
        client.next_event("summary")
        return [event for event in client.events
                if event["event"] == "warning" and "net.core.rmem_max" in str(event)]

    def test_one_hint_names_the_sysctl_when_the_buffer_overflows(self):
        self.assertEqual(len(self.hints("200Mbit", pause=0.3, rtt="20ms")), 1)

    def test_no_hint_comes_when_it_would_not_help(self):
        self.assertEqual(self.hints("1Mbit", pause=0.01, rtt="20ms"), [])

    @long_test
    def test_a_short_path_does_not_overflow_a_receiver_that_pauses(self):
        # On a busy machine, a sender that loses its core can take the path for a long one for a moment.
        self.assertIn([], (self.hints("200Mbit", pause=0.3) for _ in range(5)))
