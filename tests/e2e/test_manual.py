"""The man page, the completion for bash and the systemd unit."""

import os
import re
import shlex
import shutil
import subprocess
import unittest
from pathlib import Path

from file_helpers import write
from harness import HAUL, ROOT, HaulTest

UNIT = ROOT / "examples" / "haul-recv.service"


class Described(HaulTest):
    def subcommands(self):
        names = re.findall(r"^  haul (\w+)", self.haul("--help").stdout, re.M)
        self.assertLessEqual({"cp", "send", "recv", "rsh"}, set(names))
        return names

    def options_of(self, subcommand):
        return re.findall(r"^  (?:-., )?(--[\w-]+)", self.haul(subcommand, "--help").stdout, re.M)


@unittest.skipUnless(shutil.which("man"), "needs man")
class ManPage(Described):
    def test_has_every_option_and_example_and_draws_no_warning(self):
        page = Path(HAUL).with_name("haul.1")
        shown = subprocess.run(["man", "--warnings=w", "-l", page], capture_output=True, text=True,
                               env={**os.environ, "MANWIDTH": "200", "LC_ALL": "C.UTF-8"})
        self.assertEqual((shown.returncode, shown.stderr), (0, ""))
        for name in self.subcommands():
            section = re.split(r"\n(?=\S)", shown.stdout.split(f"\nHAUL {name.upper()}\n")[1])[0]
            examples = self.haul(name, "--help").stdout.split("\nExamples:\n")[1].splitlines()
            for text in {*self.options_of(name), *map(str.strip, examples)} - {"--json", "--help"}:
                self.assertIn(text, section)


class Completion(Described):
    def offers(self, line):
        """For the last word of the line, split as bash would split it."""
        words = [HAUL, *line.replace("=", " = ").split(" ")]
        script = 'source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); ' \
                 '_haul "$1" "${@: -1}" "${@: -2:1}"; printf "%s\\n" "${COMPREPLY[@]}"'
        result = subprocess.run(["bash", "-c", script, ROOT / "tools" / "manual" / "haul.bash", *words],
                                cwd=self.dir, env={**os.environ, "HOME": str(self.dir)}, text=True,
                                capture_output=True, check=True)
        self.assertEqual(result.stderr, "")
        return sorted(filter(None, result.stdout.splitlines()))

    def test_offers_every_subcommand_and_option(self):
        self.assertEqual(self.offers(""), sorted(self.subcommands()))
        for name in self.subcommands():
            self.assertEqual(self.offers(f"{name} --"), sorted(self.options_of(name)))

    def test_offers_values_paths_and_hosts(self):
        write(self.dir / "big file", 1)
        (self.dir / "box").mkdir()
        write(self.dir / ".ssh" / "config", 0).write_text("Host backup b*\n  HostName backup.example\n")
        self.assertEqual(self.offers("send --cc cu"), ["cubic", "cubic+"])
        self.assertEqual(self.offers("recv --existing=re"), ["refuse", "replace"])
        self.assertEqual(self.offers("send --max-rate b"), [])
        self.assertEqual(self.offers("send --key-file b"), ["big file", "box"])
        self.assertEqual(self.offers("recv --once b"), ["box"])
        self.assertEqual(self.offers("cp -q b"), ["backup:", "big file", "box"])
        self.assertEqual(self.offers("rsh me@b"), ["me@backup"])


class Unit(HaulTest):
    def test_its_command_serves_and_stops_cleanly(self):
        line = re.search(r"^ExecStart=haul (.*)", UNIT.read_text(), re.M)[1]
        line = line.replace("${CREDENTIALS_DIRECTORY}", ".").replace("/var/lib/haul", "inbox")
        self.haul("keygen", "-o", "key")
        service = self.listen(*shlex.split(line), env={"HAUL_KEY": None, "JOURNAL_STREAM": "1:1"})
        self.haul("send", "--to", service.address, "--key-file", "key", write(self.dir / "file", 1))
        self.assertEqual(service.stop(), 0)
        self.assertEqual(os.listdir(self.dir / "inbox"), ["file"])
        self.assertRegex(service.stderr(), r"(?m)^info: \S+ sent 1 file")

    @unittest.skipUnless(shutil.which("systemd-analyze"), "needs systemd")
    def test_systemd_accepts_it(self):
        unit = self.dir / UNIT.name
        unit.write_text(UNIT.read_text().replace("ExecStart=haul", f'ExecStart="{HAUL}"'))
        result = subprocess.run(["systemd-analyze", "verify", "--man=no", unit], capture_output=True,
                                text=True)
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertNotIn(UNIT.name, result.stderr)
