"""Runs the built command as a user does. $HAUL names the binary."""

import json
import os
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path.append(str(ROOT))  # for interop
HAUL = os.path.abspath(os.environ.get("HAUL", ROOT / "build" / "haul"))
# Only a hang should reach this, even under a sanitizer on a busy machine.
PATIENCE = 120
long_test = unittest.skipUnless(os.environ.get("HAUL_LONG_TESTS") == "1", "set HAUL_LONG_TESTS=1")


def events(text):
    """The JSON Lines in `text`."""
    return [json.loads(line) for line in text.splitlines()]


class Process:
    """A command in the background. Unless `stdout` is given, its JSON Lines are read as they come."""

    def __init__(self, command, env, **popen):
        self._errors = tempfile.TemporaryFile()
        defaults = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": self._errors}
        self.popen = subprocess.Popen(command, env=env, start_new_session=True, **{**defaults, **popen})
        self.events = []
        self.address = None
        self._lines = queue.Queue()
        if "stdout" not in popen:
            self.follow(self.popen.stdout)

    def follow(self, pipe):
        """Reads the events from `pipe`."""
        def read():
            with pipe:
                for line in pipe:
                    self._lines.put(line)
            self._lines.put(None)
        threading.Thread(target=read, daemon=True).start()

    def next_event(self, name):
        """Waits for the next event of this name."""
        while (line := self._lines.get(timeout=PATIENCE)) is not None:
            self.events.append(json.loads(line))
            if self.events[-1]["event"] == name:
                return self.events[-1]
        self._lines.put(None)
        raise AssertionError(f"{self.popen.args} ended without a {name} event:\n{self.stderr()}")

    def stderr(self):
        return os.pread(self._errors.fileno(), 1 << 20, 0).decode(errors="replace")

    def wait(self):
        return self.popen.wait(PATIENCE)

    def stop(self, how=signal.SIGTERM):
        self.popen.send_signal(how)
        return self.wait()

    def close(self):
        """Ends the command and whatever it started."""
        try:
            os.killpg(self.popen.pid, signal.SIGKILL)
        except ProcessLookupError:
            pass
        self.popen.wait()
        self._errors.close()


class HaulTest(unittest.TestCase):
    """Each test gets a folder, self.dir, in which its commands run, and a key in self.env."""

    def setUp(self):
        self.dir = Path(tempfile.mkdtemp(prefix="haul-test-"))
        self.addCleanup(shutil.rmtree, self.dir, ignore_errors=True)
        self.env = dict(os.environ)
        self.env["HAUL_KEY"] = self.haul("keygen").stdout.strip()

    def environment(self, changes):
        """self.env with `changes`, in which None removes a variable."""
        return {name: value for name, value in {**self.env, **(changes or {})}.items() if value is not None}

    def haul(self, *args, status=0, env=None, **run):
        """Runs a subcommand to its end and checks its exit status, unless that is None."""
        defaults = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "timeout": PATIENCE,
                    "cwd": self.dir, **({} if "input" in run else {"stdin": subprocess.DEVNULL})}
        result = subprocess.run(command_line(args), env=self.environment(env), **{**defaults, **run})
        if status is not None:
            self.assertEqual(result.returncode, status, f"{args}\n{result.stderr}")
        return result

    def summary(self, subcommand, *args, **options):
        """Runs a subcommand with --json and returns its last line."""
        last = events(self.haul(subcommand, "--json", *args, **options).stdout)[-1]
        self.assertEqual(last["event"], "summary")
        return last

    def start(self, *args, env=None, **popen):
        process = Process(command_line(args), self.environment(env), **{"cwd": self.dir, **popen})
        self.addCleanup(process.close)
        return process

    def listen(self, subcommand, *args, on="127.0.0.1:0", **options):
        """Starts recv, perf or router and waits until it is bound. The result has an `address`."""
        process = self.start(subcommand, "--json", "--listen", on, *args, **options)
        process.address = process.next_event("ready")["address"]
        return process

    def router(self, listener, *args):
        """Puts a modelled link in front of a listener."""
        return self.listen("router", "--to", listener.address, *args)


def command_line(args):
    return [HAUL, *(arg if isinstance(arg, bytes) else str(arg) for arg in args)]
