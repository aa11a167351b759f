"""Lumen as its users get it: installed outside the checkout."""

import csv
import os
import subprocess
import sys

import pytest

from tests.needs import ROOT, program, shared


def run(*command, **options):
    return subprocess.run(
        list(map(str, command)), capture_output=True, text=True, check=True, **options
    ).stdout


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_demo_and_a_render_run_on_real_music(origin, tmp_path):
    music, place = shared("data/music/mdb_punk.ogg"), tmp_path / "site"
    if origin == "wheel":
        source = (
            ROOT
            / run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT).strip()
        )
    else:
        program("git", "git")
        source = f"git+{ROOT.as_uri()}" if (ROOT / ".git").exists() else pytest.skip("needs a clone")
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--no-compile"]
    run(sys.executable, "-m", "pip", "install", *offline, "--target", place, source)
    outside = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(place)}}
    assert run(sys.executable, "-c", "import lumen; print(lumen.__file__)", **outside).startswith(str(place))
    assert (
        "pulse"
        in run(place / "bin/lumen", "demo", "--audio", music, "--mute", "--duration", 1.2, **outside).lower()
    )
    run(
        place / "bin/lumen",
        "render",
        "--scene",
        "pulse",
        "--audio",
        music,
        "--duration",
        10,
        "-o",
        "out.csv",
        **outside,
    )
    with (tmp_path / "out.csv").open() as file:
        assert len({row["status.r"] for row in csv.DictReader(file)}) > 20
