"""haul perf in each of its modes."""

import csv
import json
import signal
import time
import unittest
from collections import Counter

from harness import HAUL, PATIENCE, HaulTest, events
from interop.common.hosts import Host
from interop.common.sshd import PROGRAM as SSHD, sshd

BRIEF = ["--time", "300ms", "--max-rate", "20Mbit"]


class Perf(HaulTest):
    def setUp(self):
        super().setUp()
        self.listener = self.listen("perf")
        self.to = ["--to", self.listener.address]

    def through(self, *link):
        return ["--to", self.router(self.listener, *link).address]

    def test_intervals_add_up_to_the_summary(self):
        *intervals, summary = events(self.haul("perf", *self.to, *BRIEF, "-i", "50ms", "--json").stdout)
        self.assertEqual({line["event"] for line in intervals}, {"interval"})
        self.assertEqual((intervals[0]["format"], intervals[0]["command"]), (1, "perf"))
        self.assertEqual(sum(line["bytes"] for line in intervals), summary["bytes"])
        self.assertAlmostEqual(summary["goodput_bps"] * summary["seconds"] / 8, summary["bytes"], delta=10)
        self.assertLess(summary["goodput_bps"], 21e6)
        self.assertEqual((summary["cc"], summary["loss"]), ("auto", 0))
        self.assertGreaterEqual(summary["rtt_ms"], summary["min_rtt_ms"])

    def test_a_size_is_shared_among_the_flows_of_each_direction(self):
        for option, directions in (([], ["forward"]), (["-R"], ["reverse"]),
                                   (["--both"], ["forward", "reverse"])):
            summary = self.summary("perf", *self.to, "--size", "1000001", "-P", 3, "--no-probe", *option)
            self.assertEqual([summary[each]["bytes"] for each in directions], [1000001] * len(directions))
            self.assertEqual([flow["direction"] for flow in summary["flows"]], sorted(directions * 3))

    def test_the_far_end_sends_with_the_controller_and_cap_asked_for(self):
        summary = self.summary("perf", *self.to, "-R", "-t", "0.5", "--cc", "fixed:rate=4Mbit", "--no-probe")
        self.assertEqual(summary["cc"], "fixed:rate=4Mbit")
        self.assertTrue(0 < summary["goodput_bps"] < 4.4e6, summary)

    def test_a_listener_keeps_to_its_own_cap(self):
        capped = self.listen("perf", "--max-rate", "4Mbit")
        summary = self.summary("perf", "--to", capped.address, "-R", "-t", "0.5", "--no-probe")
        self.assertTrue(0 < summary["goodput_bps"] < 4.4e6, summary)

    def test_a_listener_ends_with_a_summary(self):
        self.haul("perf", *self.to, *BRIEF, "--parallel", 2)
        self.assertEqual(self.listener.stop(), 0)
        self.assertEqual(self.listener.next_event("summary")["connections"], 2)

    def test_controllers_run_side_by_side(self):
        flows = self.summary("perf", *self.to, *BRIEF, "--cc", "reno", "--cc", "kfast")["flows"]
        self.assertEqual([flow["cc"] for flow in flows if flow["bytes"] > 0], ["reno", "kfast"])

    def test_compare_interleaves_and_recommends_the_faster(self):
        slow, fast = "fixed:rate=1Mbit", "fixed:rate=30Mbit"
        *intervals, summary = events(self.haul("perf", *self.to, "--compare", "--rounds", 2, "-t", "200ms",
                                               "--cc", slow, "--cc", fast, "--no-probe", "--json").stdout)
        self.assertEqual({line["turn"]: line["cc"] for line in intervals},
                         {1: slow, 2: fast, 3: fast, 4: slow})
        self.assertEqual([len(row["turns_bps"]) for row in summary["comparison"]], [2, 2])
        self.assertEqual(summary["recommended"], fast)

    def test_it_finds_the_path(self):
        link = self.through("--rate", "10Mbit", "--rtt", "10ms", "--buffer", "100KB", "--mtu", 1433)
        found = self.summary("perf", *link, "-t", "500ms", "--cc", "kfast", "--probe")["forward"]
        self.assertEqual(found["mtu_bytes"], 1433)
        self.assertGreaterEqual(found["min_rtt_ms"], 10)
        # A busy host may leave it unable to tell, but must not mislead it.
        if found["bottleneck_bps"] is None:
            self.assertIn("cannot tell", found["diagnosis"][0])
        else:
            self.assertAlmostEqual(found["bottleneck_bps"] / 10e6, 1, delta=0.1)

    def test_it_names_an_outage(self):
        link = self.router(self.listener, "--rate", "10Mbit")
        client = self.start("perf", "--to", link.address, "-t", "1h", "-i", "50ms", "--json")
        client.next_event("interval")
        link.popen.send_signal(signal.SIGSTOP)
        silent_s = 0
        while silent_s < 1.5:
            line = client.next_event("interval")
            silent_s += line["seconds"] * (line["bytes"] == 0)
        link.popen.send_signal(signal.SIGCONT)
        client.stop(signal.SIGINT)
        self.assertIn("Nothing came back for", " ".join(client.next_event("summary")["forward"]["diagnosis"]))

    def test_it_shows_what_a_router_says(self):
        link = self.through("--rate", "10Mbit", "--rtt", "10ms", "--feedback")
        found = self.summary("perf", *link, "-t", "500ms", "--cc", "nmkc", "--no-probe")["forward"]
        self.assertIsNotNone(found["feedback_loss"])
        link = self.through("--rate", "10Mbit", "--rtt", "10ms",
                            "--queue", "red:min=1p,max=40p,weight=1,pmax=1,ecn")
        found = self.summary("perf", *link, "--size", "500KB", "--cc", "reno")["forward"]
        self.assertIsNone(found["buffer_bytes"], "a named controller gets no probe")
        self.assertGreater(found["ecn_marks"], 0)

    def test_the_text_has_every_figure_and_says_what_it_cannot_tell(self):
        text = " ".join(self.haul("perf", *self.to, *BRIEF).stdout.split())
        for words in ("Delivered", "RTT, idle median", "RTT, under load", "Queue, data's way",
                      "Queue, ACKs' way", "Lost on the path 0%", "Socket drops 0", "Reordered", "ECN marks",
                      "Path MTU at least 9000", "Router feedback none", "cannot tell the bottleneck's rate"):
            self.assertIn(words, text)

    def test_one_run_gives_a_page_a_table_and_a_trace(self):
        summary = self.summary("perf", *self.to, "--size", "200KB", "--no-probe", "--report", "run.html",
                               "--csv", "run.csv", "--trace", "run.sqlog")
        self.assertIn("<svg", (self.dir / "run.html").read_text())
        with open(self.dir / "run.csv", newline="") as table:
            rows = list(csv.DictReader(table))
        self.assertEqual(sum(int(row["bytes"]) for row in rows if row["direction"] == "forward"), 200_000)
        nothing, header, *records = (self.dir / "run.sqlog").read_text().split("\x1e")
        self.assertEqual((nothing, json.loads(header)["qlog_format"]), ("", "JSON-SEQ"))
        names = Counter(json.loads(record)["name"] for record in records)
        self.assertGreaterEqual(names["transport:packet_sent"], summary["forward"]["packets_sent"])
        self.assertGreater(names["transport:packet_received"], 0)

    def test_a_file_that_cannot_be_written_is_named_before_the_run(self):
        for option in "--report", "--csv", "--trace":
            result = self.haul("perf", *self.to, "-t", "1h", option, "missing/file", status=1)
            self.assertIn('"missing/file": No such file', result.stderr)

    def endless_client(self, *args):
        client = self.start("perf", *self.to, "-t", "1h", "-i", "50ms", "--max-rate", "1Mbit", "--json",
                            *args)
        client.next_event("interval")
        return client

    def test_ctrl_c_gives_a_summary(self):
        client = self.endless_client()
        self.assertEqual(client.stop(signal.SIGINT), 1)
        self.assertTrue(client.next_event("summary")["interrupted"])

    def test_ctrl_c_keeps_the_turns_that_are_done(self):
        client = self.start("perf", *self.to, *BRIEF, "--compare", "--rounds", 100, "--json")
        client.next_event("interval")
        self.assertEqual(client.stop(signal.SIGINT), 1)
        self.assertEqual(client.next_event("summary")["comparison"][0]["cc"], "auto")

    def test_a_listener_serves_others_whatever_became_of_a_client(self):
        self.endless_client().stop(signal.SIGKILL)
        self.assertEqual(self.summary("perf", *self.to, "--size", "1KB", "--no-probe")["bytes"], 1000)

    def test_a_listener_takes_256_connections_and_more_once_some_have_left(self):
        first, _ = (self.endless_client("-P", 128) for _ in range(2))
        one_more = ["perf", *self.to, "--size", "1KB", "--no-probe"]
        self.assertIn("Try again later", self.haul(*one_more, status=1).stderr)
        first.stop(signal.SIGINT)
        deadline = time.monotonic() + PATIENCE
        while self.haul(*one_more, status=None).returncode != 0:
            self.assertLess(time.monotonic(), deadline)

    def test_a_listener_that_stops_tells_its_clients_and_they_keep_what_they_have(self):
        client = self.endless_client("--report", "run.html")
        self.assertEqual(self.listener.stop(), 0)
        self.assertIn("the listener was stopped", client.next_event("error")["message"])
        self.assertEqual(client.wait(), 1)
        self.assertRegex((self.dir / "run.html").read_text(), "(?s)the listener was stopped.*<svg")


@unittest.skipUnless(SSHD, "needs sshd")
class PerfOverSsh(HaulTest):
    def test_it_needs_no_listener_and_no_key(self):
        del self.env["HAUL_KEY"]
        with sshd(Host()) as options:
            ssh = ["127.0.0.1", "--ssh", " ".join(["ssh", *options]), "--remote-haul"]
            summary = self.summary("perf", *ssh, HAUL, "--both", "-P", 2, "--size", "1MB", "--no-probe")
            self.assertEqual((summary["forward"]["bytes"], summary["reverse"]["bytes"]), (1e6, 1e6))
            self.assertIn("Install haul there", self.haul("perf", *ssh, "/no/haul", status=1).stderr)
