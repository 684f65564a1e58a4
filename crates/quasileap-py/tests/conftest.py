import os
import subprocess
from pathlib import Path

import pytest
import quasileap

ROOT = Path(__file__).parents[3]


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def sir():
    return quasileap.load(ROOT / "examples/sir.ant")


@pytest.fixture
def schloegl():
    return quasileap.load(ROOT / "examples/schloegl.ant")


@pytest.fixture
def cli():
    """Runs the Rust binary, and gives its standard output."""
    binary = os.environ.get("QUASILEAP_BINARY", ROOT / "target/debug/quasileap")

    def run(*arguments):
        command = [binary, *map(str, arguments)]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout

    return run
