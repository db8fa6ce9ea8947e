"""Help, wrong usage and exit statuses."""

import re
import socket

from harness import HaulTest, events


class Usage(HaulTest):
    def test_every_subcommand_has_help_and_refuses_what_it_does_not_know(self):
        names = re.findall(r"^  haul (\w+)", self.haul("--help").stdout, re.MULTILINE)
        self.assertLessEqual(set("keygen recv send cp rsh perf router sim report".split()), set(names))
        for name in names:
            self.assertIn(f"  haul {name} ", self.haul(name, "--help").stdout)
            result = self.haul(name, "--frobnicate", status=2)
            self.assertEqual(result.stdout, "")
            self.assertIn("has no option --frobnicate", result.stderr)

    def test_the_version(self):
        self.assertRegex(self.haul("--version").stdout, r"\Ahaul \d+\.\d+\.\d+\n\Z")

    def test_wrong_usage_exits_2_names_the_mistake_and_sends_nothing(self):
        target = self.enterContext(socket.socket(type=socket.SOCK_DGRAM))
        target.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{target.getsockname()[1]}"
        to = f"perf --to {address}"
        for line, cause in {
            "": "haul perf",
            "pref": 'no subcommand "pref"',
            "perf": "give one of",
            f"{to} --listen 127.0.0.1:0": "give one of",
            "perf --listen 127.0.0.1:0 --reverse": "the client chooses",
            "perf --to": "--to",
            "perf --to 127.0.0.1:70000": "from 1 to 65535",
            f"{to} --to {address}": "more than once",
            f"{to} --time soon": '--time: "soon"',
            f"{to} --time 0": "between 10 ms and a week",
            f"{to} --size 0": "between 1 byte",
            f"{to} --max-rate 5furlongs": '--max-rate: "5furlongs"',
            f"{to} --parallel 0": "from 1 to 128",
            f"{to} --parallel 100 --both": "the limit is 128",
            f"{to} --cc warp": 'unknown controller "warp"',
            f"{to} --cc kfast:alfa=1": "alfa",
            f"{to} --reverse --both": "exclude each other",
            f"{to} --compare --cc reno": "two or more",
            f"{to} --rounds 2": "needs --compare",
            f"{to} --server-key key.pub": "needs this end's private key",
            "keygen extra": "one argument too many",
            "keygen --pair a --output b": "exclude each other",
            "report": "RUN.jsonl is missing",
            "report run.jsonl --plot pie": "not a plot",
        }.items():
            with self.subTest(line):
                result = self.haul(*line.split(), status=2)
                self.assertIn(cause, result.stderr)
                self.assertEqual(result.stdout, "")
        self.assertRaises(BlockingIOError, target.recv, 1, socket.MSG_DONTWAIT)

    def test_wrong_usage_is_an_event_too(self):
        self.assertEqual(events(self.haul("perf", "--json", status=2).stdout)[-1]["event"], "error")

    def test_a_failure_exits_1(self):
        taken = self.listen("recv", ".").address
        self.assertIn("Another program has that port", self.haul("perf", "--listen", taken, status=1).stderr)
        self.assertIn("is haul, but not", self.haul("perf", "--to", taken, status=1).stderr)
