"""Lumen as its users get it: installed outside the checkout."""

import csv
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.needs import ROOT, history, shared

OFFLINE = ["--no-index", "--no-deps", "--no-build-isolation"]
BUNDLED = {
    path.stem.replace("_", "-") for kind in ("scenes", "plugins") for path in ROOT.glob(f"{kind}/[!_]*.py")
}
WHERE_IT_IS = """
import importlib.util, lumen.plugins.night, lumen.scenes.candle
print(lumen.__file__, lumen.plugins.night.__file__, lumen.scenes.candle.__file__, sep="\\n")
assert not any(map(importlib.util.find_spec, ["scenes", "plugins"])), "they are installed at the top level"
"""


def run(*command, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def files_in(folder):
    return {
        path.relative_to(folder) for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc"
    }


def wheel_of_the_sdist(folder):
    """Built in a copy, because a build leaves files beside its source."""
    shutil.copytree(
        ROOT, source := folder / "source", ignore=shutil.ignore_patterns(".*", "build", "*.egg-info")
    )
    run(sys.executable, "-c", "from setuptools import build_meta; build_meta.build_sdist('..')", cwd=source)
    run(
        sys.executable,
        "-m",
        "pip",
        "wheel",
        *OFFLINE,
        "--no-cache-dir",
        "-w",
        folder,
        *folder.glob("*.tar.gz"),
    )
    (wheel,) = folder.glob("*.whl")
    return wheel


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_lumen_lists_the_bundled_scenes_and_runs_them_on_real_music(origin, tmp_path):
    music, site = shared("data/music/mdb_punk.ogg"), tmp_path / "site"
    if origin == "git":
        history("HEAD")
    source = wheel_of_the_sdist(tmp_path) if origin == "wheel" else f"git+{ROOT.as_uri()}"
    run(sys.executable, "-m", "pip", "install", *OFFLINE, "--no-compile", "--target", site, source)
    outside = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(site)}}

    def lumen(*arguments):
        return run(site / "bin/lumen", *arguments, **outside)

    assert {path.name for path in site.iterdir() if path.suffix != ".dist-info"} == {"bin", "lumen"}
    for file in run(sys.executable, "-c", WHERE_IT_IS, **outside).splitlines():
        assert Path(file).is_relative_to(site / "lumen")
    if origin == "wheel":  # git installs the last commit, which may differ from the files here
        moved = {kind / path for kind in (Path("scenes"), Path("plugins")) for path in files_in(ROOT / kind)}
        assert files_in(site / "lumen") == files_in(ROOT / "lumen") | moved
        assert ".pyc" not in next(site.glob("*.dist-info/RECORD")).read_text()
    assert {scene["name"] for scene in json.loads(lumen("scenes", "--json"))} == BUNDLED
    assert "pulse" in lumen("demo", "--audio", music, "--mute", "--duration", 1.2).lower()
    lumen("render", "--scene", "pulse", "--audio", music, "--duration", 10, "-o", "out.csv")
    with (tmp_path / "out.csv").open() as file:
        assert len({row["status.r"] for row in csv.DictReader(file)}) > 20


def test_the_editable_install_serves_the_top_level_folders_under_lumen_only(tmp_path):
    files = run(sys.executable, "-I", "-c", WHERE_IT_IS, cwd=tmp_path).splitlines()
    assert [Path(file).parent for file in files] == [ROOT / "lumen", ROOT / "plugins", ROOT / "scenes"]
