"""The Wireshark dissector, on a capture of a real transfer through a router that writes feedback."""

import os
import shutil
import signal
import subprocess
import time
import unittest

from harness import PATIENCE, ROOT, HaulTest, Process

FIELDS = ["udp.srcport", "udp.dstport", "udp.payload", "_ws.expert.message", "haul.type", "haul.connection",
          "haul.number", "haul.pattern", "haul.reason", "haul.tag", "haul.feedback.router",
          "haul.feedback.interval_ms", "haul.feedback.loss"]
DATA, HELLO, WELCOME, REFUSAL = "0123"


def port_of(listener):
    return listener.address.rpartition(":")[2]


@unittest.skipUnless(shutil.which("tshark"), "needs tshark")
class Dissector(HaulTest):
    def capture(self, *ports):
        only_ours = " or ".join(f"udp port {port}" for port in ports)
        dumpcap = Process(["dumpcap", "-q", "-i", "lo", "-B", "32", "-a", f"duration:{PATIENCE}",
                           "-f", only_ours, "-w", "all.pcapng"], self.env, cwd=self.dir)
        self.addCleanup(dumpcap.close)
        while "File:" not in dumpcap.stderr():
            if dumpcap.popen.poll() is not None:
                self.skipTest("cannot capture: " + dumpcap.stderr())
            time.sleep(0.02)
        return dumpcap

    def dissect(self, name):
        # Other dissectors own some ports, and the system may have picked one of those.
        result = subprocess.run(["tshark", "-n", "-X", f"lua_script:{ROOT}/interop/dissector/haul.lua",
                                 "-o", "udp.try_heuristic_first:TRUE", "-r", self.dir / name,
                                 "-T", "fields", *(f"-e{field}" for field in FIELDS)],
                                capture_output=True, text=True, timeout=PATIENCE)
        self.assertEqual(result.returncode, 0, result.stderr)
        return [dict(zip(FIELDS, line.split("\t"))) for line in result.stdout.splitlines()]

    def test_shows_the_handshake_the_numbers_and_what_the_router_wrote(self):
        (self.dir / "file").write_bytes(os.urandom(300_000))
        receiver = self.listen("recv", "--once", "in")
        router = self.router(receiver, "--rate", "5Mbit", "--rtt", "20ms", "--feedback")
        dumpcap = self.capture(port_of(router), port_of(receiver))
        stranger = {"HAUL_KEY": self.haul("keygen").stdout}
        self.haul("send", "--to", router.address, "file", env=stranger, status=1)
        self.haul("send", "--to", router.address, "--cc", "nmkc", "file")
        self.assertEqual(receiver.wait(), 0)
        dumpcap.stop(signal.SIGINT)

        packets = self.dissect("all.pcapng")
        self.assertEqual({packet["haul.type"] for packet in packets}, {DATA, HELLO, WELCOME, REFUSAL})
        self.assertEqual({packet["_ws.expert.message"] for packet in packets}, {""})
        self.assertEqual({p["haul.pattern"] for p in packets if p["haul.type"] == HELLO}, {"1"})
        self.assertEqual({p["haul.reason"] for p in packets if p["haul.type"] == REFUSAL}, {"1"})

        before, after = ([p for p in packets if p["haul.type"] == DATA and p["udp.dstport"] == port_of(end)]
                         for end in (router, receiver))
        numbers = [int(packet["haul.number"]) for packet in before]
        self.assertEqual((numbers[0], sorted(set(numbers))), (0, numbers))
        self.assertEqual(len({packet["haul.connection"] for packet in before + after}), 1)
        self.assertTrue(all(packet["haul.tag"] == packet["udp.payload"][-32:] for packet in after))
        self.assertEqual({packet["haul.feedback.router"] for packet in before} - {""}, {"0x00000000"})
        stamped = [packet for packet in after if packet["haul.feedback.loss"]]
        self.assertEqual(len({packet["haul.feedback.router"] for packet in stamped}), 1)
        self.assertTrue(all(float(packet["haul.feedback.interval_ms"]) > 0 for packet in stamped))
        losses = [float(packet["haul.feedback.loss"]) for packet in stamped]
        self.assertTrue(-127 <= min(losses) < 0 and max(losses) < 1, losses)

        # Cut off inside the feedback header, as by a short snapshot length.
        subprocess.run(["editcap", "-s", "60", "all.pcapng", "cut.pcapng"], cwd=self.dir, check=True)
        cut = self.dissect("cut.pcapng")
        self.assertEqual([(p["haul.number"], p["_ws.expert.message"]) for p in cut],
                         [(p["haul.number"], "") for p in packets])
