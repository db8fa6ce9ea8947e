"""The installed package and the .deb, with the examples built against them outside the checkout."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from building import BUILD, build_project, run
from harness import PATIENCE, ROOT, HaulTest, Process


def setUpModule():
    global WORK, PREFIX, LIBRARIES
    WORK = Path(tempfile.mkdtemp(prefix="haul-test-"))
    unittest.addModuleCleanup(shutil.rmtree, WORK)
    run("cmake", "--install", BUILD, "--prefix", WORK / "before the move")
    PREFIX = (WORK / "before the move").rename(WORK / "prefix")
    LIBRARIES = next(PREFIX.glob("**/libhaul.so")).parent
    shutil.copytree(ROOT / "examples", WORK / "examples")
    build_project(WORK / "examples", WORK / "build", f"-DCMAKE_PREFIX_PATH={PREFIX}")


class Echo(HaulTest):
    def setUp(self):
        super().setUp()
        self.env["LD_LIBRARY_PATH"] = str(LIBRARIES)
        server = Process([WORK / "build/echo_server", "127.0.0.1", "0"], self.env, stdout=subprocess.PIPE)
        self.addCleanup(server.close)
        with server.popen.stdout as output:
            self.port = output.readline().decode().strip().rpartition(":")[2]

    def assert_echoes(self, *client):
        text = "there and back " * 5000
        self.assertEqual(run(*client, "127.0.0.1", self.port, text, env=self.env), text + "\n")

    def flags(self, *options):
        return run("pkg-config", "--cflags", "--libs", *options, "haul",
                   env={"PKG_CONFIG_PATH": str(LIBRARIES / "pkgconfig")}).split()

    def test_each_client_gets_its_answer_or_names_a_wrong_key(self):
        wrong = self.environment({"HAUL_KEY": self.haul("keygen").stdout})
        built = [[WORK / "build" / name] for name in ("echo_client", "poll_client", "c_client")]
        for client in [*built, [sys.executable, WORK / "examples/ctypes_client.py"]]:
            with self.subTest(client):
                self.assert_echoes(*client)
                refused = subprocess.run([*client, "127.0.0.1", self.port, "hello"], env=wrong, text=True,
                                         capture_output=True, timeout=PATIENCE)
                self.assertEqual(refused.returncode, 1)
                self.assertIn("does not accept this key", refused.stderr)

    def test_pkg_config_serves_strict_c_and_cpp(self):
        strict = ["-Wall", "-Wextra", "-pedantic", "-Werror", "-o", self.dir / "client"]
        static = [flag.replace("-lhaul", "-l:libhaul.a") for flag in self.flags("--static")]
        for compiler, standard, source, flags in [("cc", "c99", "c_client.c", self.flags()),
                                                  ("cc", "c99", "c_client.c", static),
                                                  ("c++", "c++20", "poll_client.cpp", self.flags())]:
            run(compiler, f"-std={standard}", *strict, WORK / "examples" / source, *flags)
            self.assertEqual("libhaul.so.1" in run("ldd", self.dir / "client"), flags is not static)
            self.assert_echoes(self.dir / "client")

    def test_a_project_in_c_alone_links_either_library(self):
        (self.dir / "CMakeLists.txt").write_text(f"""
            cmake_minimum_required(VERSION 3.22)
            project(plain C)
            find_package(haul REQUIRED)
            foreach(kind static shared)
              add_executable(${{kind}} {WORK}/examples/c_client.c)
              target_link_libraries(${{kind}} haul::${{kind}})
            endforeach()""")
        build_project(self.dir, self.dir / "build", f"-DCMAKE_PREFIX_PATH={PREFIX}")
        for kind in ("static", "shared"):
            self.assert_echoes(self.dir / "build" / kind)


class Files(HaulTest):
    def send_with(self, receiving, *sender):
        """Has `sender` send a file to the binary `receiving`, and gives what the sender printed."""
        content = os.urandom(3_000_000)
        (self.dir / "file").write_bytes(content)
        receiver = Process([receiving, "recv", "--json", "--once", "--listen", "127.0.0.1:0", "in"], self.env,
                           cwd=self.dir)
        self.addCleanup(receiver.close)
        host, port = receiver.next_event("ready")["address"].split(":")
        words = [str(word).format(host=host, port=port) for word in sender]
        printed = run(*words, self.dir / "file", env=self.env)
        self.assertEqual(receiver.wait(), 0, receiver.stderr())
        self.assertEqual((self.dir / "in/file").read_bytes(), content)
        return printed

    def test_the_file_sender_reports_its_progress(self):
        printed = self.send_with(PREFIX / "bin/haul", WORK / "build/send_files", "{host}", "{port}")
        self.assertTrue(printed.endswith("3000000 of 3000000 bytes\n1 files stored\n"), printed)

    def test_an_applications_own_controller_moves_a_file(self):
        printed = self.send_with(PREFIX / "bin/haul", WORK / "build/custom_controller", "{host}", "{port}")
        self.assertRegex(printed, r"^vegas: window \d+ bytes")

    @unittest.skipUnless(shutil.which("dpkg-shlibdeps"), "needs dpkg-dev")
    def test_the_deb_names_its_libraries_and_its_haul_moves_a_file(self):
        run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", self.dir, cwd=self.dir)
        [deb] = self.dir.glob("haul_*.deb")
        run("dpkg-deb", "--extract", deb, self.dir / "root")
        haul = self.dir / "root/usr/bin/haul"
        self.send_with(haul, haul, "send", "--to", "{host}:{port}")

        depends = {each.split()[0] for each in run("dpkg-deb", "--field", deb, "Depends").split(",")}
        for library in re.findall(r"NEEDED\s+(\S+)", run("objdump", "-p", haul)):
            owners = {line.split(":")[0] for line in run("dpkg", "--search", f"*/{library}").splitlines()}
            owners |= set(re.split("[, ]", run("dpkg-query", "-W", "-f${Provides} ", *owners)))
            self.assertTrue(owners & depends, f"nothing in {depends} holds {library}")


class Library(unittest.TestCase):
    def symbols(self, *options):
        return run("nm", "--dynamic", "--demangle", "--format=just-symbols", *options,
                   LIBRARIES / "libhaul.so").splitlines()

    def test_exports_the_whole_c_interface_and_no_inner_layer(self):
        exported = self.symbols("--defined-only")
        declared = re.findall(r"(?m)^\w.* (haul_\w+)\(", (PREFIX / "include/haul/haul.h").read_text())
        self.assertEqual({name for name in exported if name.startswith("haul_")},
                         {name + "@@HAUL_1" for name in declared})
        self.assertEqual([name for name in exported if re.match(r"haul::(?!detail)[a-z]+::", name)], [])

    def test_find_package_refuses_another_asio(self):
        other = WORK / "other/asio"
        other.mkdir(parents=True)
        (other / "version.hpp").write_text("#define ASIO_VERSION 999900 // 9.999.0\n")
        with self.assertRaisesRegex(AssertionError, r"(?s)built with ASIO_VERSION \d+.*has\s+999900"):
            build_project(WORK / "examples", WORK / "other/build", f"-DCMAKE_PREFIX_PATH={PREFIX}",
                          f"-DASIO_INCLUDE_DIR={other.parent}")

    def test_has_no_means_to_print_or_to_handle_signals(self):
        used = {name.partition("@")[0] for name in self.symbols("--undefined-only")}
        self.assertIn("sendmmsg", used)
        self.assertFalse(used & {"stdout", "stderr", "printf", "puts", "perror", "std::cout", "std::cerr",
                                 "std::clog", "signal", "sigaction", "exit"})
