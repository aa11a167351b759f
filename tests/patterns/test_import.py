"""`lumen import`, and its scenes on the simulated handheld."""

import re
from pathlib import Path

import numpy as np
import pytest

from lumen.testing import open_rig
from tests.needs import shared
from tests.patterns.importing import run_import, written

INI = """\
# Écrit à la main
[LEDPatternHybris]
PatternBatteryFull=40;4;0;0;0;00ff00
PatternCommunicationIM=30;1;5;500;1500;0000ff
PatternPowerOn=9;3;0;0;0;ff0000
[LEDPatternLystiRX51]
PatternBatteryFull=40;4;0;g;9d80407f0000;9d800000
"""


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("led.ini").write_text(INI, "utf-8")


@pytest.mark.anyio
async def test_the_best_pattern_shows_and_a_timeout_runs_while_hidden():
    assert "LP5523" in run_import("led.ini").stderr
    async with open_rig(folders=["scenes"]) as rig:
        for name in ("power-on", "communication-im", "battery-full"):
            await rig.start(name)
        await rig.skip(2)
        assert rig.shows("status", "red")
        await rig.stop("power-on")
        await rig.skip(0.2)
        assert rig.shows("status", "blue")
        await rig.skip(2.7)
        assert rig.is_dark("status")
        await rig.skip(0.2)
        assert rig.shows("status", "green")


@pytest.mark.anyio
@pytest.mark.parametrize("name", ["fremantle-mce.ini", "sailfishos-legacy.ini", "sailfishos-hybris-led.ini"])
async def test_every_pattern_of_the_real_files_runs(name):
    path = shared(f"data/mce/{name}")
    groups = re.findall(
        r"^\[LEDPattern(?:NJoy|Mono|Hybris)[^[]*", re.sub("#.*", "", path.read_text()), re.MULTILINE
    )
    names = re.findall(r"^(\S+) +priority", run_import(path).stdout, re.MULTILINE)
    assert len(names) == len(written()) == "".join(groups).count("\nPattern") > 15
    async with open_rig(folders=["scenes"]) as rig:
        for scene in names:
            await rig.start(scene)
            assert rig.engine_of("status") in ("program", "static")
            lit = (await rig.record("status", 3, rate=50)).any()
            assert lit == (scene != "webcam-active-rx34"), scene  # which is 0;0;0
            await rig.stop(scene)


@pytest.mark.anyio
async def test_nokias_program_plays_on_another_chip_too():
    run_import(shared("data/mce/sailfishos-legacy.ini"), "--group", "rx44")
    async with open_rig(folders=["scenes"]) as rig:
        await rig.start("webcam-active", lights={"status": "ring1"})
        await rig.skip(5)
        assert rig.shows("ring1", "red")


@pytest.mark.anyio
async def test_a_trigger_pattern_plays_its_repeats_and_ends():
    run_import(
        *["1", "200", "1", "0", "0", "300", "0", "0"],
        "--max-brightness=1",
        "--repeat=3",
        "--light=ring2",
        "--name=two words",
    )
    async with open_rig(folders=["scenes"]) as rig:
        job = await rig.start("two-words")
        lit = (await rig.record("ring2", 3, rate=100)).all(axis=1)
        assert np.count_nonzero(np.diff(1 * lit) < 0) == 3 and lit.sum() == pytest.approx(60, abs=4)
        assert not job.running


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("case", [str, str.upper, str.lower])
def test_encoding_line_ends_and_letter_case_change_nothing(encoding, case):
    run_import("led.ini", "-o", "plain")
    run_import("-", input=case(INI).replace("\n", "\r\n").encode(encoding))
    plain, found = (
        {name: re.sub("Pattern\\w+ of", "", text, flags=re.I) for name, text in written(folder).items()}
        for folder in ("plain", "scenes")
    )
    assert len(plain) == 3 and found == plain


def test_nothing_is_overwritten_and_nothing_is_half_done():
    run_import("led.ini")
    run_import("led.ini")
    Path("scenes/battery_full.py").unlink()
    Path("scenes/power_on.py").write_text("mine")
    before = written()
    assert "power_on.py exists already" in run_import("led.ini", code=2).stderr
    assert written() == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.ini"], "cannot be read"),
        (["led.ini", "--group", "ledpatternhibris"], 'did you mean "ledpatternhybris"'),
        (["led.ini", "--group", "LEDPatternLystiRX51"], "no pattern that lumen can use"),
        (["led.ini", "--repeat", "2"], "--repeat is for a Linux pattern"),
        (["led.ini", "--profile", "quiet"], "--profile is for a feedbackd theme"),
        (["0 9 255 9", "--group", "rx44"], "--group is for an MCE file"),
        (["led.ini", "-o", "led.ini/below"], "cannot be written"),
        (["0 1000 255"], "has 3 numbers"),
        (["0 0,5 255 1"], 'number 2 is "0,5"'),
        (["0 1000 4095 1000"], "--max-brightness"),
        (["0 0 255 0"], "0 ms"),
        (["0 9 255 9", "--repeat", "0"], "--repeat"),
        (["0 9 255 9", "--color", "rde"], 'did you mean "red"'),
        (["0 9 " * 1025], "more than 1024 pairs"),
    ],
)
def test_a_mistake_is_explained_and_writes_nothing(arguments, message):
    assert message in run_import(*arguments, code=2).stderr
    assert not Path("scenes").exists()
