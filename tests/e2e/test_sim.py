"""haul sim, as a user runs it."""

from harness import HaulTest, events

SCENARIO = """\
duration = "4s"
measure = ["2s", "4s"]
seed = 1
packet = "1000B"

[[link]]
name = "core"
rate = "10Mbit"
buffer = "50p"

[[flow]]
cc = "reno"
path = ["core"]
rtt = "20ms"

[[flow]]
rate = "2Mbit"
"""


class SimTest(HaulTest):
    def scenario(self, text=SCENARIO, encoding="utf-8"):
        (self.dir / "scenario.toml").write_bytes(text.encode(encoding))
        return "scenario.toml"

    def test_the_summary_covers_the_measured_window_in_file_order(self):
        *intervals, summary = events(self.haul("sim", "--json", self.scenario()).stdout)
        self.assertEqual({line["event"] for line in intervals}, {"interval"})
        self.assertEqual(intervals[-1]["time_s"], 4)
        self.assertEqual((summary["event"], summary["seconds"]), ("summary", 2))
        reno, udp = summary["flows"]
        self.assertAlmostEqual(reno["throughput_bps"], 8e6, delta=1e5)
        self.assertAlmostEqual(udp["goodput_bps"], 2e6 * 0.972, delta=5e4)
        self.assertLess(reno["loss"], 0.01)
        link, = summary["links"]
        self.assertGreater(link["utilisation"], 0.99)
        self.assertTrue(10 < link["queue_ms"] < 40, link)

    def test_a_seed_replays_and_another_differs(self):
        first, again, other = (self.summary("sim", self.scenario(), "--seed", seed) for seed in (5, 5, 6))
        self.assertEqual(first, again)
        self.assertNotEqual(first["flows"], other["flows"])

    def test_people_get_tables(self):
        text = self.haul("sim", self.scenario()).stdout
        self.assertRegex(text, r"flow1 +7\.\d+ Mbit/s .* reno\n")
        self.assertRegex(text, r"core +10 Mbit/s +100%")

    def test_a_file_is_read_however_it_was_saved(self):
        expected = self.summary("sim", self.scenario())
        for text, encoding in [(SCENARIO.replace("\n", "\r\n"), "utf-8-sig"), (SCENARIO, "utf-16"),
                               (SCENARIO.replace("\n", " \t\n  ").replace(" = ", "\u00a0= "), "utf-8")]:
            self.assertEqual(self.summary("sim", self.scenario(text, encoding)), expected)

    def test_a_mistake_gets_its_line_and_cause(self):
        file = self.scenario(SCENARIO.replace("50p", "50 parcels").replace("\n", "\r\n"), "utf-8-sig")
        self.assertIn('scenario.toml:9: buffer: "50 parcels"', self.haul("sim", file, status=2).stderr)

    def test_a_missing_or_huge_file_is_named(self):
        self.assertIn('"absent.toml": No such file', self.haul("sim", "absent.toml", status=1).stderr)
        self.assertIn("larger than", self.haul("sim", self.scenario("#" * (2 << 20)), status=1).stderr)

    def test_a_link_that_is_too_narrow_for_the_packets_is_warned_of(self):
        narrow = SCENARIO.replace('"50p"', '"50p"\nmtu = 600')
        self.assertIn("larger than the mtu of core", self.haul("sim", self.scenario(narrow)).stderr)

    def test_nmkc_without_a_router_is_warned_of(self):
        nmkc = SCENARIO.replace("reno", "nmkc")
        self.assertIn("no router feedback", self.haul("sim", self.scenario(nmkc)).stderr)
        with_router = nmkc.replace('"50p"', '"50p"\nfeedback = true')
        self.assertEqual(self.haul("sim", self.scenario(with_router)).stderr, "")
