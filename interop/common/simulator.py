"""Runs a scenario with `haul sim`."""

import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any


def summary_of(haul: Path, scenario: str) -> Any:
    with tempfile.NamedTemporaryFile("w", suffix=".toml") as file:
        file.write(scenario)
        file.flush()
        return json.loads(subprocess.check_output([haul, "sim", "--json", file.name]).splitlines()[-1])
