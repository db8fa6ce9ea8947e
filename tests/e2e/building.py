"""Builds programs against haul, outside the checkout."""

import os
import shutil
import subprocess
from pathlib import Path

from harness import HAUL

BUILD = Path(os.environ.get("HAUL_BUILD_DIR", Path(HAUL).parent))


def run(*command, env=None, **options):
    """Gives the standard output of a command that must succeed."""
    result = subprocess.run([str(word) for word in command], capture_output=True, text=True, timeout=900,
                            env={**os.environ, **(env or {})}, stdin=subprocess.DEVNULL, **options)
    assert result.returncode == 0, f"{command} gave {result.returncode}:\n{result.stdout}\n{result.stderr}"
    return result.stdout


def build_project(source, build, *definitions):
    run("cmake", "-S", source, "-B", build, *(["-GNinja"] if shutil.which("ninja") else []), *definitions)
    run("cmake", "--build", build, "--parallel", 2)
