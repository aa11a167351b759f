"""What a test may need from outside the checkout. Without it the test skips; under CI it fails."""

import shutil
import subprocess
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


def history(commit):
    """A function that runs git in the checkout and gives its output, if the checkout has this commit."""

    def git(*arguments):
        return subprocess.run(
            [program("git", "git"), *arguments], cwd=ROOT, capture_output=True, check=True
        ).stdout

    try:
        git("cat-file", "-e", f"{commit}^{{commit}}")
    except subprocess.CalledProcessError:
        pytest.skip(f"needs a clone whose history has {commit[:7]}: git fetch --unshallow")
    return git
