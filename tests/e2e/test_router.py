"""haul router, as a relay on loopback and between network namespaces."""

import os
import re
import signal
import socket
import struct
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from harness import HAUL, PATIENCE, ROOT, HaulTest
from interop.common.hosts import EmulatedPath, emulated_path, namespace, why_no_namespaces
from interop.wan.queues import Mix, tcp_mbit

# A data packet with a blank feedback header; the router's id is in bytes 14 to 17.
ASKS_FOR_FEEDBACK = b"\xb1\x08" + bytes(8) + b"nmkc" + bytes(12) + b"sealed part"
UDP_SEGMENT = 103


def complement_sum(data):
    total = sum(struct.unpack(f"!{(len(data) + 1) // 2}H", data + bytes(len(data) % 2)))
    return total % 0xffff or 0xffff


class RouterCase(HaulTest):
    def bound(self, opened, address):
        self.enterContext(opened)
        opened.settimeout(PATIENCE)
        opened.bind((address, 0))
        return opened


class RelayTest(RouterCase):
    def udp(self):
        return self.bound(socket.socket(type=socket.SOCK_DGRAM), "127.0.0.1")

    def relay(self, server, *link):
        router = self.listen("router", "--to", "%s:%d" % server.getsockname(), *link)
        return router, ("127.0.0.1", int(router.address.rpartition(":")[2]))

    def test_each_client_gets_its_own_answers_after_the_round_trip(self):
        server, clients = self.udp(), [self.udp(), self.udp()]
        _, address = self.relay(server, "--rtt", "60ms")
        for client, message in zip(clients * 2, [b"one", b"two", b"", bytes(1472)]):
            began = time.monotonic()
            client.sendto(message, address)
            server.sendto(*server.recvfrom(2000))
            self.assertEqual(client.recvfrom(2000), (message, address))
            self.assertGreaterEqual(time.monotonic() - began, 0.06)

    def test_the_summary_tells_overflow_from_random_loss(self):
        server, client = self.udp(), self.udp()
        router, address = self.relay(server, "--rate", "2Mbit", "--buffer", "19p", "--loss", "50%",
                                     "--seed", 1, "--interval", "50ms")
        client.setsockopt(socket.SOL_UDP, UDP_SEGMENT, 1000)
        client.sendto(bytes(40_000), address)
        server.recv(2000)
        while router.next_event("interval")["throughput_bps"] or not any(
                event.get("packets") for event in router.events):
            pass
        self.assertEqual(router.stop(signal.SIGINT), 0)
        summary = router.next_event("summary")
        self.assertEqual(summary["packets"], 40)
        self.assertAlmostEqual(summary["overflow"], 0.5, delta=0.1)
        self.assertAlmostEqual(summary["random_loss"], 0.25, delta=0.15)
        self.assertAlmostEqual(summary["loss"], summary["overflow"] + summary["random_loss"], places=4)

    def test_a_file_crosses_a_bad_link_intact(self):
        data = os.urandom(300_000)
        (self.dir / "file").write_bytes(data)
        (self.dir / "in").mkdir()
        receiver = self.listen("recv", "--once", "in")
        router = self.router(receiver, "--rate", "50Mbit", "--rtt", "4ms", "--feedback", "--loss", "3%",
                             "--reorder", "3%", "--duplicate", "3%", "--corrupt", "1%")
        sent = self.haul("send", "--to", router.address, "--cc", "nmkc", "file")
        self.assertEqual((self.dir / "in" / "file").read_bytes(), data)
        self.assertNotIn("no router feedback", sent.stderr)

    def test_it_holds_sockets_for_a_thousand_clients_and_goes_on_serving_them(self):
        server, regular = self.udp(), self.udp()
        router, address = self.relay(server)
        for number in range(1010):
            regular.sendto(b"regular", address)
            while server.recv(2000) != b"regular":
                pass
            with socket.socket(type=socket.SOCK_DGRAM) as passing:
                passing.bind((f"127.1.{number // 250}.{number % 250 + 1}", 0))
                passing.sendto(b"passing", address)
        files = [os.readlink(file) for file in os.scandir(f"/proc/{router.popen.pid}/fd")]
        self.assertEqual(sum(file.startswith("socket:") for file in files), 1 + 1000)

        # A newcomer gets in once one of those that passed has been silent for long enough.
        newcomer, deadline = self.udp(), time.monotonic() + PATIENCE
        server.settimeout(0.5)
        while time.monotonic() < deadline:
            newcomer.sendto(b"new", address)
            with suppress(socket.timeout):
                if server.recv(2000) == b"new":
                    return
        self.fail("no client gave way")

    def test_it_says_when_it_falls_behind(self):
        server, client = self.udp(), self.udp()
        router, address = self.relay(server, "--rtt", "1s", "--interval", "20ms")
        for _ in range(15):
            for _ in range(10):
                client.sendto(b"x", address)
            time.sleep(0.001)
        time.sleep(0.05)
        router.popen.send_signal(signal.SIGSTOP)
        time.sleep(0.6)
        router.popen.send_signal(signal.SIGCONT)
        self.assertIn("the router itself is the bottleneck", router.next_event("warning")["message"])

    def test_wrong_usage_names_its_cause(self):
        relay = ["--listen", "127.0.0.1:0", "--to", "127.0.0.1:9"]
        for words, cause in [([], "either --listen and --to, or --tun"),
                             (["--tun", "one"], "two device names"),
                             ([*relay, "--rate", "fast"], '--rate: "fast"'),
                             ([*relay, "--rtt", "2ms", "--delay", "1ms"], "exclude each other"),
                             ([*relay, "--feedback"], "needs one"),
                             ([*relay, "--buffer", "10p", "--queue", "red:max=20p"], "exceed the buffer")]:
            self.assertIn(cause, self.haul("router", *words, status=2).stderr)


class TunTest(RouterCase):
    @classmethod
    def setUpClass(cls):
        cls.obstacle = why_no_namespaces()

    def setUp(self):
        super().setUp()
        if self.obstacle:
            self.skipTest(self.obstacle)

    def path(self, *link):
        return self.enterContext(emulated_path(HAUL, *link))

    def assert_tcp_carries(self, data, near, far):
        listener = self.bound(far.open_socket(kind=socket.SOCK_STREAM), far.address)
        listener.listen()
        client = self.bound(near.open_socket(kind=socket.SOCK_STREAM), near.address)
        client.connect(listener.getsockname())
        with ThreadPoolExecutor() as pool, listener.accept()[0] as server:
            pool.submit(client.sendall, data)
            self.assertEqual(server.recv(len(data), socket.MSG_WAITALL), data)

    def test_the_manuals_gateway_joins_two_networks(self):
        gateway, hosts = self.enterContext(namespace()), []
        for device, network in [("eth0", "198.51.100"), ("eth1", "203.0.113")]:
            hosts.append(host := self.enterContext(namespace(f"{network}.2")))
            gateway.run("ip", "link", "add", device, "type", "veth", "peer", device, "netns", host.namespace)
            for end, number in [(gateway, 1), (host, 2)]:
                end.run("ip", "address", "add", f"{network}.{number}/24", "dev", device)
                end.run("ip", "link", "set", device, "up")
            host.run("ip", "route", "add", "default", "via", f"{network}.1")
        gateway.run("sysctl", "net.ipv4.conf.default.rp_filter=1", "net.ipv4.conf.eth0.rp_filter=1")

        manual = (ROOT / "docs" / "router.md").read_text()
        set_up, words = re.search(r"# A gateway.*?```sh\n(.*?)\nhaul (.*?)\n", manual, re.DOTALL).groups()
        gateway.run("sh", "-ec", set_up)
        path = EmulatedPath(*hosts, self.enterContext(gateway.start(HAUL, *words.split(), "--json")))
        path.router.wait_until_ready()
        self.assert_tcp_carries(os.urandom(1_500_000), *hosts)
        summary = path.stop()
        self.assertGreater(summary["packets"], 1000)
        self.assertGreater(summary["reverse"]["packets"], 10)

    def test_kernel_tcp_and_haul_cross_one_lossy_queue_intact(self):
        path = self.path("--rate", "100Mbit", "--rtt", "4ms", "--loss", "0.5%", "--feedback",
                         "--buffer", "100p", "--queue", "sfred:ecn,haul=tcp")
        data = os.urandom(2_000_000)
        (self.dir / "file").write_bytes(data)
        (self.dir / "in").mkdir()
        address = f"{path.far.address}:7400"
        receiver = self.enterContext(
            path.far.start(HAUL, "recv", "--listen", address, self.dir / "in", env=self.env))
        receiver.wait_for_port("udp", 7400)
        sender = self.enterContext(
            path.near.start(HAUL, "send", "--json", "--cc", "nmkc", "--to", address, self.dir / "file",
                            env=self.env))

        self.assert_tcp_carries(data, path.near, path.far)
        self.assertEqual(sender.popen.wait(PATIENCE), 0)
        self.assertNotIn("no router feedback", sender.output())
        self.assertEqual((self.dir / "in" / "file").read_bytes(), data)
        self.assertGreater(path.stop()["packets"], 2 * len(data) / 1500)

    def test_feedback_goes_into_haul_packets_alone_with_a_checksum_that_the_kernel_accepts(self):
        path = self.path("--rate", "100Mbit", "--feedback")
        receiver = self.bound(path.far.open_socket(), path.far.address)
        # Unlike a UDP socket, a raw one hands the router a finished checksum.
        raw = self.bound(path.near.open_socket(kind=socket.SOCK_RAW, protocol=socket.IPPROTO_UDP),
                         path.near.address)
        addresses = socket.inet_aton(path.near.address) + socket.inet_aton(path.far.address)

        def send(payload, damage=0):
            header = struct.pack("!HHH", 9, receiver.getsockname()[1], 8 + len(payload))
            covered = addresses + struct.pack("!HH", socket.IPPROTO_UDP, 8 + len(payload)) + header + payload
            checksum = struct.pack("!H", complement_sum(covered) ^ 0xffff ^ damage)
            raw.sendto(header + checksum + payload, (path.far.address, 0))

        stranger = b"\xa1" + ASKS_FOR_FEEDBACK[1:]
        send(ASKS_FOR_FEEDBACK + b" that was damaged", damage=1)
        send(ASKS_FOR_FEEDBACK)
        send(stranger)
        stamped = receiver.recv(2000)
        self.assertNotEqual(stamped[14:18], bytes(4))
        self.assertEqual((stamped[:14], stamped[26:]), (ASKS_FOR_FEEDBACK[:14], ASKS_FOR_FEEDBACK[26:]))
        self.assertEqual(receiver.recv(2000), stranger)

    def test_a_batch_crosses_as_single_packets_over_ipv6(self):
        path = self.path("--rate", "12Mbit", "--buffer", "9p")
        if "2001:db8" not in path.far.run("ip", "address"):
            self.skipTest("IPv6 is turned off")
        receiver = self.bound(path.far.open_socket(socket.AF_INET6), path.FAR_V6)
        sender = self.bound(path.near.open_socket(socket.AF_INET6), "::")
        sender.setsockopt(socket.SOL_UDP, UDP_SEGMENT, 1400)
        parts = [bytes([number]) * 1400 for number in range(40)]
        sender.sendto(b"".join(parts), receiver.getsockname())
        self.assertEqual([receiver.recv(2000) for _ in range(8)], parts[:8])
        self.assertGreater(path.stop()["overflow"], 0.3)

    def test_a_deleted_device_ends_it_with_the_cause(self):
        path = self.path()
        path.far.run("ip", "link", "delete", "wan")
        self.assertEqual(path.router.popen.wait(PATIENCE), 1)
        self.assertIn("is gone", path.router.events()[-2]["message"])

    def test_sfred_gives_kernel_tcp_more_than_red_does_beside_a_flood(self):
        mix = Mix(tcp_flows=10, udp_flows=4, seconds=3, mbit=5, rtt_ms=10)
        with ThreadPoolExecutor() as pool:
            sfred, red = pool.map(lambda queue: tcp_mbit(HAUL, queue, mix), ["sfred", "red"])
        self.assertGreater(sfred, red)
