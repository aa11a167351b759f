"""What a test may need from outside the checkout. Without it the test skips; under CI it fails."""

import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"


def shared(relative):
    """A file or folder of the data kept beside the checkout. Call it inside a test or a fixture."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"needs ../shared/{relative} beside the checkout")
    return path


def program(name, packages):
    """The path of a program that the Debian `packages` install."""
    path = shutil.which(name)
    if path is None:
        pytest.skip(f"needs {name}: apt-get install {packages}")
    return path
