"""haul report. The files in runs/ were recorded in format 1, and every later haul must open them."""

import csv
import html
import json
import re
import shutil
import subprocess
import unittest
from pathlib import Path
from xml.etree import ElementTree

from harness import PATIENCE, HaulTest, events

RUNS = Path(__file__).parent / "runs"
PERF, COMPARE, SEND, SIM = (RUNS / f"{name}-1.jsonl" for name in ("perf", "compare", "send", "sim"))
PLOTS = ["Goodput", "Round-trip time", "Queueing delay", "Window", "Loss", "Goodput against delay"]
MARKUP = "=</svg><script>alert(1)</script><img src=x>&amp;\"'"

# A report allows no script, so this page looks into it from outside.
INSPECTOR = """<script>
onload = () => document.body.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(
  ({contentDocument: page}) => ({
    text: page.body.innerText,
    foreign: page.querySelectorAll("script, [src], [href]").length,
    overflows: page.documentElement.scrollWidth > page.documentElement.clientWidth,
    plots: [...page.querySelectorAll("svg")].map(svg => ({
      title: svg.getAttribute("aria-label"),
      box: svg.getBoundingClientRect(),
      texts: [...svg.querySelectorAll("text")].map(text => [text.textContent, text.getBoundingClientRect()]),
      series: [...svg.querySelectorAll(".series")].map(g => [g.textContent, g.getBoundingClientRect()]),
    }))})));
</script>"""


def lines_of(run):
    return events(run.read_text())


class Report(HaulTest):
    def hostile_run(self):
        path = self.dir / "<b>run.jsonl"
        path.write_text(SIM.read_text().replace('"flow1"', json.dumps(MARKUP)))
        return path

    def in_chromium(self, *reports):
        frames = ""
        for number, runs in enumerate(reports):
            self.haul("report", *runs, "-o", f"{number}.html")
            frames += f'<iframe src="{number}.html" width="1200"></iframe>'
        (self.dir / "all.html").write_text(INSPECTOR + frames)
        dom = subprocess.run(
            ["chromium", "--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage",
             "--host-resolver-rules=MAP * ~NOTFOUND", "--allow-file-access-from-files",
             f"--user-data-dir={self.dir}/profile", "--dump-dom", (self.dir / "all.html").as_uri()],
            capture_output=True, text=True, check=True, timeout=PATIENCE).stdout
        return json.loads(html.unescape(re.search("<body>(.*)</body>", dom, re.DOTALL)[1]))

    @unittest.skipUnless(shutil.which("chromium"), "needs Chromium")
    def test_the_page_in_a_browser(self):
        pages = self.in_chromium([PERF], [COMPARE], [SEND, SIM], [self.hostile_run()])
        for page in pages:
            self.assertEqual((page["foreign"], page["overflows"]), (0, False))
            self.assertEqual([plot["title"] for plot in page["plots"]], PLOTS)
            for plot in page["plots"]:
                self.assertTrue(plot["series"] and plot["box"]["width"] > 400, plot["title"])
                for name, box in plot["series"] + plot["texts"]:
                    self.assertTrue(plot["box"]["left"] <= box["left"] <= box["right"] <= plot["box"]["right"]
                                    and plot["box"]["top"] <= box["top"] <= plot["box"]["bottom"], name)

        perf, compare, overlay, hostile = pages
        *intervals, summary = lines_of(PERF)
        for words in summary["forward"]["diagnosis"] + ["18.7 Mbit/s", "6.59 Mbit/s", "99 KB"]:
            self.assertIn(words, perf["text"])
        self.assertIn(f"perf-1: the path to {summary['peer']}", perf["text"])
        goodput = perf["plots"][0]
        series = dict(goodput["series"])
        self.assertEqual(list(series), ["1: kfast", "2: cubic", "all flows", "bottleneck, headers included"])
        # Read against the axis, a line peaks where its data does.
        zero, ten = (next(box["y"] + box["height"] / 2 for text, box in goodput["texts"] if text == label)
                     for label in ("0", "10"))
        self.assertAlmostEqual(10e6 * (zero - series["2: cubic"]["top"]) / (zero - ten),
                               max(line["flows"][1]["goodput_bps"] for line in intervals), delta=3e5)

        self.assertIn(lines_of(COMPARE)[-1]["recommendation"], compare["text"])
        self.assertEqual([name for name, _ in compare["plots"][0]["series"]][:4],
                         ["kfast", "cubic", "cubic", "kfast"])
        self.assertEqual([name for name, _ in overlay["plots"][0]["series"]],
                         ["send-1: cubic", "sim-1: reno"])
        self.assertIn("This run was limited by --max-rate.", overlay["text"])
        self.assertIn(MARKUP, hostile["text"])
        self.assertIn("<b>run", hostile["text"])

    def test_a_lone_plot_is_well_formed_svg(self):
        self.haul("report", self.hostile_run(), PERF, "--plot", "rtt", "--title", MARKUP, "-o", "rtt.svg")
        svg = ElementTree.parse(self.dir / "rtt.svg").getroot()
        self.assertEqual((svg.tag, svg.get("aria-label")), ("{http://www.w3.org/2000/svg}svg", MARKUP))
        self.assertEqual([len(line.get("points").split()) for line in svg.iterfind(".//{*}polyline")],
                         [4, 6, 6])

    def rows_of(self, *runs):
        self.haul("report", *runs, "--csv", "runs.csv")
        with open(self.dir / "runs.csv", newline="") as table:
            return list(csv.DictReader(table))

    def test_csv_holds_every_interval_and_no_formula(self):
        rows = self.rows_of(PERF, SEND, self.hostile_run())
        for run in PERF, SEND:
            self.assertEqual(sum(int(row["bytes"]) for row in rows if row["run"] == run.stem),
                             lines_of(run)[-1]["bytes"])
        self.assertEqual({row["name"] for row in rows if row["run"] == "<b>run"}, {"'" + MARKUP, "core"})

    def test_sim_reports_in_one_step(self):
        (self.dir / "a.toml").write_text('duration = "1s"\n[[link]]\nname = "core"\nrate = "1Mbit"\n'
                                         '[[flow]]\ncc = "reno"\npath = ["core"]\nrtt = "10ms"\n')
        (self.dir / "a.jsonl").write_text(self.haul("sim", "a.toml", "--json", "--report", "a.html").stdout)
        self.haul("report", "a.jsonl")
        self.assertEqual((self.dir / "a.html").read_text(), (self.dir / "report.html").read_text())

    def test_a_run_is_read_however_it_was_saved(self):
        text = PERF.read_text()
        saved = self.dir / PERF.name
        for content in (text.replace("\n", "\r\n").encode("utf-16"), f"Listening.\n\n{text}".encode(),
                        text[:-100].encode()):
            saved.write_bytes(content)
            self.assertEqual(self.rows_of(saved), self.rows_of(PERF))
        self.haul("report", saved)
        self.assertIn("ended without a summary", (self.dir / "report.html").read_text())

    def test_a_mistake_gets_its_line_and_cause(self):
        text = PERF.read_text()
        for content, cause in ((text.replace('"format":1', '"format":2'), "line 1: .*newer haul"),
                               (text.replace("}\n", "\n", 2).replace("\n", "}\n", 1), "line 2: .*whole JSON"),
                               ('{"a":' * 1000 + "\n", "nested too deeply"), ("", "no measurements")):
            (self.dir / "run.jsonl").write_text(content)
            self.assertRegex(self.haul("report", "run.jsonl", status=1).stderr, cause)
        self.assertFalse((self.dir / "report.html").exists())

    def test_a_run_is_not_overwritten_by_its_report(self):
        run = shutil.copy(PERF, self.dir)
        self.haul("report", run, "-o", run, status=2)
        self.assertEqual(Path(run).read_text(), PERF.read_text())
