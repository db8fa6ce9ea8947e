"""Another project builds the committed haul as a part of itself."""

import tempfile
import unittest
from pathlib import Path

from building import build_project, run
from harness import ROOT


class FetchContent(unittest.TestCase):
    @unittest.skipUnless((ROOT / ".git").exists(), "this is no git checkout")
    def test_a_consumer_links_either_library_and_gets_nothing_else(self):
        with tempfile.TemporaryDirectory(prefix="haul-test-") as folder:
            build = Path(folder)
            # Without intel-ipsec-mb, which nothing else tests the build for.
            build_project(ROOT / "tests/embedding/consumer", build, f"-DHAUL_URL={ROOT.as_uri()}",
                          "-DHAUL_COMMIT=" + run("git", "-C", ROOT, "rev-parse", "HEAD").strip(),
                          "-DHAUL_WITH_IPSEC_MB=OFF", "-DCMAKE_DISABLE_FIND_PACKAGE_CLI11=ON")
            for kind in ("static", "shared"):
                self.assertEqual(run(build / f"consumer_{kind}"), "end of stream\n")
                self.assertEqual("libhaul.so.1" in run("ldd", build / f"consumer_{kind}"), kind == "shared")
            run("cmake", "--install", build, "--prefix", build / "installed")
            self.assertFalse((build / "installed").exists())
