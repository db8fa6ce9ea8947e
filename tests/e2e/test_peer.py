"""haul and the independent peer in interop/peer understand each other."""

import itertools
import os
import subprocess
import unittest
from pathlib import Path

from harness import PATIENCE, ROOT, HaulTest, Process, events

# Debian's packages are for Debian's interpreter, whichever runs the tests.
PYTHON = "/usr/bin/python3"
PEER = [PYTHON, "-B", "-m", "interop.peer"]
CIPHERS = ["chacha", "aes"] if "pclmulqdq" in Path("/proc/cpuinfo").read_text() else ["chacha"]
CONTENT = os.urandom(1_000_000)
BAD_LINK = ["--rate", "100Mbit", "--rtt", "4ms", "--loss", "5%", "--reverse-loss", "5%", "--feedback"]


def setUpModule():
    if subprocess.run([PYTHON, "-c", "import dissononce, xxhash"], capture_output=True).returncode != 0:
        raise unittest.SkipTest("needs python3-dissononce and python3-xxhash")


class Peer(HaulTest):
    def setUp(self):
        super().setUp()
        self.public = {name: self.haul("keygen", "--pair", name).stdout.strip() for name in ("haul", "peer")}

    def keys(self, handshake, haul_option):
        """haul's arguments, the peer's arguments and the peer's environment."""
        if handshake == "shared":
            return [], [], self.env
        return (["--key-file", "haul", haul_option, "peer.pub"], ["--peer-key", self.public["haul"]],
                self.environment({"HAUL_KEY": (self.dir / "peer").read_text()}))

    def peer_sends(self, address, arguments, env):
        result = subprocess.run([*PEER, "send", *address.split(":"), *arguments], input=CONTENT, env=env,
                                cwd=ROOT, capture_output=True, timeout=PATIENCE)
        self.assertTrue(result.stderr.startswith(b"{"), result.stderr.decode())
        return events(result.stderr)[-1]

    def peer_receives(self, arguments, env):
        with open(self.dir / "received", "wb") as output:
            peer = Process([*PEER, "recv", "127.0.0.1", "0", *arguments], env, cwd=ROOT, stdout=output,
                           stderr=subprocess.PIPE)
        self.addCleanup(peer.close)
        peer.follow(peer.popen.stderr)
        peer.address = f"127.0.0.1:{peer.next_event('ready')['port']}"
        return peer

    def test_the_peer_sends_under_loss_across_two_key_updates(self):
        for handshake, cipher in itertools.product(["shared", "public"], CIPHERS):
            with self.subTest(handshake=handshake, cipher=cipher):
                ours, theirs, env = self.keys(handshake, "--authorized-keys")
                receiver = self.listen("recv", *ours, handshake + cipher)
                router = self.router(receiver, *BAD_LINK)
                theirs += ["--cipher", cipher, f"--skip-to={2**22 - 100}"]
                summary = self.peer_sends(router.address, theirs, env)
                self.assertEqual(summary.get("cipher"), cipher, summary)
                self.assertEqual(summary["sending_epoch"], 2)
                self.assertGreater(summary["repeats"], 0)
                self.assertEqual((self.dir / (handshake + cipher) / "stdin").read_bytes(), CONTENT)

    def test_haul_sends_under_loss_across_a_key_update(self):
        (self.dir / "file").write_bytes(CONTENT)
        # nmkc puts a feedback header into each packet.
        for (handshake, cc), cipher in itertools.product([("shared", "auto"), ("public", "nmkc")], CIPHERS):
            with self.subTest(handshake=handshake, cipher=cipher):
                ours, theirs, env = self.keys(handshake, "--server-key")
                peer = self.peer_receives([*theirs, "--cipher", cipher], env)
                router = self.router(peer, *BAD_LINK)
                sent = self.summary("send", "--to", router.address, "--cc", cc, *ours, "file")
                self.assertGreater(sent["loss"], 0)
                summary = peer.next_event("summary")
                self.assertEqual((summary["cipher"], summary["receiving_epoch"], peer.wait()), (cipher, 1, 0))
                self.assertEqual((self.dir / "received").read_bytes(), CONTENT)

    def test_each_understands_the_others_refusal(self):
        stranger = self.environment({"HAUL_KEY": self.haul("keygen").stdout})
        receiver = self.listen("recv", "in")
        self.assertEqual(self.peer_sends(receiver.address, [], stranger)["message"], "refused: key")
        refused = self.haul("send", "--to", self.peer_receives([], stranger).address, "-", input="", status=1)
        self.assertIn("key", refused.stderr)
        self.assertNotIn("no answer", refused.stderr)
