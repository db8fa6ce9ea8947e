"""haul cp and haul rsh, through a real sshd."""

import fcntl
import os
import pty
import re
import select
import shlex
import shutil
import signal
import socket
import subprocess
import termios
import unittest
from contextlib import ExitStack, suppress
from pathlib import Path

from file_helpers import MB, ODD_NAMES, digest, make_tree, size_of, snapshot, wait_until, write
from harness import HAUL, PATIENCE, HaulTest, events, long_test
from interop.common.hosts import Host
from interop.common.sshd import PROGRAM as SSHD, sshd

HOST = "127.0.0.1"


def setUpModule():
    global CONFIG
    if not SSHD:
        raise unittest.SkipTest("needs sshd")
    stack = ExitStack()
    unittest.addModuleCleanup(stack.close)
    CONFIG = Path(stack.enter_context(sshd(Host()))[1])
    # The default key exchange takes longer than all the rest of a test.
    CONFIG.write_text(CONFIG.read_text() + "KexAlgorithms curve25519-sha256\n")


class SshTest(HaulTest):
    def setUp(self):
        super().setUp()
        del self.env["HAUL_KEY"]
        self.home = self.dir / "home"
        self.home.mkdir()
        self.far_end()

    def far_end(self, start="exec"):
        """Stands for haul at the far end, where the home folder is self.home."""
        script = self.dir / "far haul"
        script.write_text(f'#!/bin/sh\nexport HOME={self.home} FAR_END_OF={self.dir}\ncd\n'
                          f'{start} {HAUL} "$@"\n')
        script.chmod(0o755)
        self.options = ["-F", str(CONFIG), "--remote-haul", str(script)]

    def block_udp(self):
        """The far end listens in a network of its own, and here nobody answers on its port."""
        if subprocess.run(["unshare", "-rn", "true"], capture_output=True).returncode != 0:
            self.skipTest("cannot make a network namespace")
        self.far_end("exec unshare -rn")
        self.take_the_only_port()

    def take_the_only_port(self):
        deaf = socket.socket(type=socket.SOCK_DGRAM)
        self.addCleanup(deaf.close)
        deaf.bind((HOST, 0))
        self.options += ["--ports", str(deaf.getsockname()[1])]

    def far_processes(self):
        found = []
        for path in Path("/proc").glob("[0-9]*/environ"):
            with suppress(OSError):
                if f"FAR_END_OF={self.dir}\0".encode() in path.read_bytes():
                    found.append(int(path.parent.name))
        return found

    def tearDown(self):
        wait_until(lambda: not self.far_processes())

    def cp(self, *args, **options):
        return self.haul("cp", *self.options, *args, **options)

    def rsync(self, *args):
        shell = shlex.join([HAUL, "rsh", *self.options])
        return subprocess.run(["rsync", "-a", "-e", shell, *args], cwd=self.dir, env=self.env, check=True,
                              text=True, stdout=subprocess.PIPE, timeout=PATIENCE).stdout

    def assert_cp_goes_both_ways(self, tree, over_udp=True):
        push, pull = (tree, f"{HOST}:there", "home/there"), (f"{HOST}:~/there", "back", "back")
        for source, destination, copy in push, pull:
            summary = self.summary("cp", *self.options, "-rp", "--cc", "cubic", source, destination)
            self.assertEqual(snapshot(self.dir / copy), snapshot(tree))
            self.assertEqual((summary["over_udp"], summary["cc"]), (over_udp, "cubic" if over_udp else ""))

    def assert_rsync_goes_both_ways(self, tree):
        self.rsync(f"{tree}/", f"{HOST}:synced")
        self.rsync(f"{HOST}:synced/", "synced back")
        # rsync may leave a time as it is where it is right to the second.
        copied, wanted = ({path: found[:2] for path, found in snapshot(top).items()}
                          for top in (self.dir / "synced back", tree))
        self.assertEqual(copied, wanted)


class Cp(SshTest):
    def test_a_tree_goes_both_ways_past_a_banner(self):
        self.far_end("printf 'Welcome!\\nhaul-ready for you\\n\\377no newline'; exec")
        self.assert_cp_goes_both_ways(make_tree(self.dir / "tree"))

    def test_no_shell_sees_a_name(self):
        names = [os.fsdecode(name) for name in ODD_NAMES]
        for name in names:
            write(self.dir / "odd" / name, 10)
        target = names[4]
        (self.home / target).mkdir()
        self.cp("--", *names, f"{HOST}:{target}", cwd=self.dir / "odd")
        (self.dir / "back").mkdir()
        self.cp(*(f"{HOST}:{target}/{name}" for name in names), "back")
        self.assertEqual(sorted(os.listdir(self.dir / "back")), sorted(names))
        self.assertEqual(list(self.dir.rglob("pwned")), [])

    def test_a_pull_takes_wildcards_exclusions_and_a_dry_run(self):
        for name in "a.log", "b.log", "c.txt":
            write(self.home / name, 10)
        pull = ["--exclude", "b*", f"{HOST}:*.log", "."]
        self.assertEqual(self.cp("--dry-run", *pull).stdout, "a.log\n")
        self.assertEqual(list(self.dir.glob("?.*")), [])
        self.assertEqual(self.cp("-q", *pull).stderr, "")
        self.assertEqual(list(self.dir.glob("?.*")), [self.dir / "a.log"])

    def test_verbose_tells_what_held_the_sender_back_and_ignores_the_login(self):
        self.far_end("sleep 1; exec")
        # So slow that no load on the machine rivals the cap.
        result = self.cp("--verbose", "--max-rate=4Mbit", write(self.dir / "file", MB // 2), f"{HOST}:")
        self.assertIn("limited by --max-rate", result.stderr)

    def test_verbose_judges_a_pull_unless_the_sender_queued_it_all_at_once(self):
        def verdict(size, rate):
            source = write(self.home / str(size), size)
            return self.cp("--verbose", "--max-rate", rate, f"{HOST}:{source}", ".").stderr

        self.assertIn("limited by --max-rate", verdict(6 * MB, "16Mbit"))
        self.assertIn("the sender's figures cover too little", verdict(MB // 5, "1Mbit"))

    def lock_the_key(self):
        """Has ssh use a copy of the key with the passphrase "sesame". Returns the original."""
        original = re.search(r"IdentityFile (.*)", CONFIG.read_text())[1]
        key = shutil.copy(original, self.dir)
        subprocess.run(["ssh-keygen", "-q", "-p", "-a", "1", "-N", "sesame", "-f", key], check=True,
                       capture_output=True)
        self.options[1] = self.dir / "config"
        self.options[1].write_text(CONFIG.read_text().replace(original, key).replace("BatchMode yes", ""))
        return original

    def test_an_agent_logs_in(self):
        plain_key = self.lock_the_key()
        copy = [write(self.dir / "file", 1000), f"{HOST}:"]
        self.env.update(SSH_AUTH_SOCK=str(self.dir / "agent"), SSH_ASKPASS_REQUIRE="never")
        with Host().start("ssh-agent", "-D", "-a", self.dir / "agent"):
            wait_until((self.dir / "agent").exists)
            self.cp(*copy, status=1, start_new_session=True)
            subprocess.run(["ssh-add", "-q", plain_key], env=self.env, check=True)
            self.cp(*copy, start_new_session=True)
        self.assertEqual(digest(self.home / "file"), digest(self.dir / "file"))

    def test_ssh_asks_for_a_passphrase_at_the_terminal(self):
        self.lock_the_key()
        screen, terminal = pty.openpty()
        self.addCleanup(os.close, terminal)
        copying = self.start("cp", *self.options, write(self.dir / "file", 1000), f"{HOST}:", stdin=terminal,
                             preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY))
        with open(screen, "r+b", buffering=0) as keyboard:
            shown = b""
            while b"passphrase" not in shown:
                self.assertTrue(select.select([keyboard], [], [], PATIENCE)[0], shown)
                shown += keyboard.read(4096)
            keyboard.write(b"sesame\n")
            self.assertEqual(copying.wait(), 0, copying.stderr())
        self.assertEqual(digest(self.home / "file"), digest(self.dir / "file"))

    def test_aliases_jump_hosts_and_scps_flags(self):
        settings = dict(line.split(maxsplit=1) for line in CONFIG.read_text().splitlines() if line.strip())
        port, identity = settings.pop("Port"), settings.pop("IdentityFile")
        config = self.dir / "config"
        config.write_text(f"Host gate\nPort {port}\nIdentityFile {identity}\n"
                          f"Host *\nHostName {HOST}\nRequestTTY force\n"
                          + "".join(f"{name} {value}\n" for name, value in settings.items()))
        self.haul("cp", "-r", "-p", "-F", config, "-P", port, "-i", identity, "-o", "LogLevel=ERROR",
                  "-J", "gate", "--no-fallback", *self.options[2:], write(self.dir / "file", 1000), "alias:")
        self.assertEqual(digest(self.home / "file"), digest(self.dir / "file"))

    def test_blocked_udp_falls_back_on_ssh(self):
        self.block_udp()
        lines = events(self.cp("--json", write(self.dir / "file", MB), f"{HOST}:").stdout)
        self.assertRegex(lines[0]["message"], r"no answer from 127.0.0.1:\d+ \(UDP\).*through ssh")
        self.assertEqual(digest(self.home / "file"), digest(self.dir / "file"))

    def test_the_fallback_goes_both_ways_unless_it_is_forbidden(self):
        self.take_the_only_port()
        make_tree(self.dir / "tree")
        self.assertIn("no UDP port", self.cp("--no-fallback", "tree", f"{HOST}:", status=1).stderr)
        self.assertEqual(os.listdir(self.home), [])
        self.assert_cp_goes_both_ways(self.dir / "tree", over_udp=False)

    def test_mistakes_are_named(self):
        write(self.dir / "file", 1)
        missing = self.haul("cp", "-F", CONFIG, "--remote-haul", "no-such-haul", "file", f"{HOST}:", status=1)
        self.assertRegex(missing.stderr, "(?s)no-such-haul\" was not found.*Install haul there")
        self.assertIn("cannot run", self.cp("--ssh", "no-such-ssh", "file", f"{HOST}:", status=1).stderr)
        self.assertIn("ssh could not log in", self.cp("file", f"no-such-user@{HOST}:", status=1).stderr)
        self.assertIn("gone: cannot read: No such file", self.cp(f"{HOST}:gone", ".", status=1).stderr)
        self.assertIn("a/b: cannot open the folder", self.cp("file", f"{HOST}:a/b", status=1).stderr)
        self.assertIn("both remote", self.cp(f"{HOST}:a", f"{HOST}:b", status=2).stderr)
        self.assertIn("is not [USER@]HOST", self.cp("--", "file", "-oProxyCommand=false:", status=2).stderr)

    def test_a_killed_copy_leaves_no_process_and_resumes(self):
        write(self.dir / "file", 20 * MB)
        slow = self.start("cp", *self.options, "--max-rate", "20Mbit", "file", f"{HOST}:")
        wait_until(lambda: size_of(self.home / ".file.haul1-part") > MB)
        self.assertTrue(self.far_processes())
        slow.stop(signal.SIGKILL)
        wait_until(lambda: not self.far_processes())
        kept = size_of(self.home / ".file.haul1-part")
        self.assertEqual(self.summary("cp", *self.options, "file", f"{HOST}:")["checked_bytes"], kept)
        self.assertEqual(digest(self.home / "file"), digest(self.dir / "file"))

    def test_two_local_paths_need_no_ssh(self):
        self.cp(make_tree(self.dir / "tree"), "./a:copy")
        self.assertEqual(snapshot(self.dir / "a:copy"), snapshot(self.dir / "tree"))
        self.assertIn("into itself", self.cp("tree", "tree/folder0", status=1).stderr)


class Rsh(SshTest):
    def assert_passes_everything_through(self):
        data = os.urandom(2 * MB)
        result = self.haul("rsh", *self.options, HOST, "cat", "-u;", "echo oops >&2; exit 7",
                           input=data, text=False, status=7)
        self.assertEqual(result.stdout, data)
        self.assertIn(b"oops\n", result.stderr)

    def test_data_errors_and_status_pass_through(self):
        self.assert_passes_everything_through()

    def test_they_also_do_without_udp(self):
        self.take_the_only_port()
        self.assert_passes_everything_through()

    def test_the_command_ends_with_the_near_end(self):
        near = self.start("rsh", *self.options, HOST, "touch started; sleep 600 & sleep 600")
        wait_until((self.home / "started").exists)
        self.assertTrue(self.far_processes())
        near.stop(signal.SIGKILL)
        wait_until(lambda: not self.far_processes())

    def test_rsync_goes_both_ways_with_deltas_and_filters(self):
        tree = make_tree(self.dir / "tree")
        self.assert_rsync_goes_both_ways(tree)
        with open(tree / "large", "ab") as file:
            file.write(b"more")
        write(tree / "unwanted", 1)
        report = self.rsync("--stats", "--no-human-readable", "--exclude=unwanted", "tree/", f"{HOST}:synced")
        self.assertLess(int(report.split("Literal data: ")[1].split()[0]), 10_000)
        self.assertEqual(digest(self.home / "synced" / "large"), digest(tree / "large"))
        self.assertFalse((self.home / "synced" / "unwanted").exists())


@long_test
class RealTree(SshTest):
    def test_the_systems_headers(self):
        self.assert_cp_goes_both_ways(Path("/usr/include"))
        self.assert_rsync_goes_both_ways(Path("/usr/include"))
