"""haul keygen, key files as people save them, and who is let in."""

import codecs
import re

from harness import HaulTest

# Key files of format 1, which every later haul must read. The pair is Alice's in RFC 7748, section 6.1.
SHARED = "haulkey1-AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8"
PRIVATE = "haulsec1-dwdtCnMYpX08FsFyUbJmRd9ML4frwJkqsXf7pR25LCo"
PUBLIC = "haulpub1-hSDwCYkwp1R0i33ctD73Wg2_Og0mOBr066SpjqqbTmo"
ONE_BYTE = ["--size", "1", "--no-probe"]


class Keys(HaulTest):
    def file(self, name, content):
        (self.dir / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    def test_keygen_prints_one_new_key(self):
        first, second = (self.haul("keygen").stdout for _ in range(2))
        self.assertRegex(first, r"\Ahaulkey1-[\w-]{43}\n\Z")
        self.assertNotEqual(first, second)

    def test_a_secret_file_is_private_and_never_overwritten(self):
        for option in "--output", "--pair":
            path = self.dir / option.strip("-")
            self.haul("keygen", option, path)
            key = path.read_text()
            self.assertEqual(path.stat().st_mode & 0o777, 0o600)
            self.assertIn("File exists", self.haul("keygen", option, path, status=1).stderr)
            self.assertEqual(path.read_text(), key)
        self.assertEqual(self.haul("keygen", "--public", "pair").stdout, (self.dir / "pair.pub").read_text())

    def test_a_key_file_is_read_however_it_was_saved(self):
        text = f"# the laptop\n\n{PRIVATE}\n"
        for content in (PRIVATE, text.replace("\n", "\r\n"), text.replace("\n", "\r"), "\ufeff" + text,
                        f" \t{PRIVATE}  \n \n", f"\u00a0{PRIVATE}\u200b", f"{PRIVATE} # mine",
                        text.encode("utf-16"), codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
                        text.encode("utf-16-le"), b"# caf\xe9\n" + PRIVATE.encode()):
            with self.subTest(content):
                result = self.haul("keygen", "--public", self.file("key", content))
                self.assertEqual(result.stdout, PUBLIC + "\n")

    def test_a_real_mistake_gets_its_line_and_cause_and_never_shows_the_key(self):
        for line, cause in ((SHARED[:-3], "40 characters"), (SHARED[:-1] + "!", "does not belong"),
                            (SHARED.replace("1-", "2-"), "newer haul"), (PUBLIC, "this is a public key"),
                            (SHARED[9:], 'starts with "haulkey1-"')):
            name = self.file("key", f"# ours\r\n\r\n{line}\r\n")
            message = self.haul("perf", "--listen", "127.0.0.1:0", "--key-file", name, status=1).stderr
            self.assertRegex(message, f"key, line 3: .*{cause}")
            self.assertNotIn(SHARED[12:30], message)

    def test_a_key_is_never_an_argument(self):
        result = self.haul("perf", "--listen", "127.0.0.1:0", "--key-file", SHARED, status=2)
        self.assertNotIn(SHARED, result.stderr)

    def test_a_file_outranks_the_environment_and_a_wrong_key_is_told_so(self):
        listener = self.listen("perf", "--key-file", self.file("key", f"\ufeff {SHARED} \r\n"))
        perf = ["perf", "--to", listener.address, *ONE_BYTE]
        self.haul(*perf, env={"HAUL_KEY": f" {SHARED}\r\n"})
        self.assertIn("does not accept this key", self.haul(*perf, status=1).stderr)
        self.assertIn("no key", self.haul(*perf, env={"HAUL_KEY": None}, status=2).stderr)

    def test_a_listener_without_a_key_prints_a_command_that_works(self):
        listener = self.listen("perf", env={"HAUL_KEY": None})
        key, words = re.search(r"HAUL_KEY=(\S+) haul (.*)", listener.stderr()).groups()
        self.haul(*words.split(), *ONE_BYTE, env={"HAUL_KEY": key})

    def test_only_authorised_clients_of_the_right_server_connect(self):
        server, other, stranger = (self.haul("keygen", "--pair", name).stdout.strip()
                                   for name in ("server", "other", "stranger"))
        self.file("clients", f"\ufeff{other} the desk\r\n# {stranger}\r\n  {PUBLIC}\r\n")
        listener = self.listen("perf", "--key-file", "server", "--authorized-keys", "clients")

        def call(key, server_key, status):
            return self.haul("perf", "--to", listener.address, *ONE_BYTE, "--key-file", key,
                             "--server-key", server_key, status=status).stderr

        call(self.file("laptop", PRIVATE), server, 0)
        call("other", "server.pub", 0)
        self.assertIn("--authorized-keys", call("stranger", server, 1))
        self.assertIn("--server-key", call("other", stranger, 1))
        self.haul("perf", "--to", listener.address, status=1)
