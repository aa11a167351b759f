"""`lumen analyze` and `lumen devices`."""

import json
import os
import pty
import subprocess
import sys
from contextlib import suppress
from itertools import islice
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

from lumen.audio import score, synth
from lumen.cli import main
from tests.audio.soundcards import Card
from tests.needs import shared


def lumen(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


def clicks(path, seconds, rate=8000):
    """A click every 0.6 s, which is 100 BPM, from 0.3 s on."""
    bar = np.zeros(round(0.6 * rate))
    bar[len(bar) // 2 :][: rate // 50] = np.random.default_rng(5).uniform(-0.8, 0.8, rate // 50)
    soundfile.write(path, np.resize(bar, round(seconds * rate)), rate)
    return path


@pytest.mark.parametrize("rate", [8000, 44_100, 192_000])
def test_beats_land_on_the_clicks_and_onsets_just_after(tmp_path, rate):
    heard = json.loads(lumen("analyze", clicks(tmp_path / "a.wav", 12, rate), "--json").stdout)
    truth = np.arange(0.3, 12, 0.6)
    assert heard["tempo"] == pytest.approx(100, abs=1)
    assert [time for time in heard["beats"] if time > 6] == pytest.approx(truth[10:], abs=0.02)
    assert heard["onsets"] == pytest.approx(truth + 0.02, abs=0.02)
    assert heard["duration"] == 12


def test_silence_has_no_tempo(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.zeros((8000, 2)), 8000)
    lines = lumen("analyze", tmp_path / "a.wav").stdout.splitlines()
    assert lines[0].endswith("a.wav: 1.0 s, 8000 Hz, 2 channels")
    assert lines[1:4] == ["tempo   none found", "beats   none", "onsets  none"]
    assert lines[4:] == ["bars    none", "drops   none", "drums   0 kicks, 0 snares, 0 hats"]


@pytest.fixture(scope="module")
def groove(tmp_path_factory):
    """From 8 s before its break to 4 s after its drop, which comes at 16 s."""
    path = tmp_path_factory.mktemp("groove") / "groove.wav"
    soundfile.write(path, np.concatenate(list(islice(synth.bars(4), 10))), score.RATE)
    return path


def test_it_gives_bars_energy_drops_and_drums_and_draws_them(groove, tmp_path):
    heard = json.loads(lumen("analyze", groove, "--json", "-o", tmp_path / "a.svg").stdout)
    energy = dict(heard["energy"])
    assert heard["per_bar"] == 4
    assert len(heard["downbeats"]) > 3
    assert set(heard["downbeats"]) < set(heard["beats"])
    assert heard["drops"] == pytest.approx([16.05], abs=0.05)
    assert energy[7] > 2 * energy[12] < energy[19]
    assert [time for time in heard["kicks"] if 4 < time < 16] == pytest.approx(
        np.arange(4.05, 8, 0.5), abs=0.04
    )
    assert [time for time in heard["snares"] if 1 < time < 4] == pytest.approx([1.55, 2.55, 3.55], abs=0.04)
    assert len(heard["hats"]) > 40
    words = set(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())
    assert {"energy", "1 drop", "kicks", str(len(heard["kicks"])), "snares", "hats"} <= words


def test_the_terminal_gets_a_picture_that_fits_it(groove, monkeypatch):
    monkeypatch.setenv("COLUMNS", "48")
    rows = {
        line[:8].strip(): line[8:] for line in lumen("analyze", groove).stdout.split("\n\n")[1].splitlines()
    }
    assert rows["drops"] == " " * 32 + "█"
    assert rows["kicks"][18:32].isspace()
    assert len(rows["energy"]) == len(rows[""]) == 40


@pytest.mark.parametrize("name", ["a.csv", "a", "nowhere/a.png"])
def test_a_picture_that_cannot_be_written_is_refused(groove, tmp_path, name):
    result = lumen("analyze", groove, "-o", tmp_path / name)
    assert (result.exit_code, result.stdout, list(tmp_path.iterdir())) == (2, "", [])
    assert name in result.stderr


def test_a_single_sample_can_be_drawn(tmp_path):
    soundfile.write(tmp_path / "a.wav", [0.0], 8000)
    assert lumen("analyze", tmp_path / "a.wav", "-o", tmp_path / "a.png").exit_code == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_damaged_file_is_analysed_as_far_as_it_goes_and_says_so(tmp_path):
    path = clicks(tmp_path / "a.flac", 12)
    os.truncate(path, path.stat().st_size // 2)
    result = lumen("analyze", path, "--json")
    assert 4 < json.loads(result.stdout)["duration"] < 7
    assert "a.flac: damaged after" in result.stderr


def test_a_file_that_cannot_be_read_exits_2(monkeypatch):
    monkeypatch.setenv("PATH", "")  # so that there is no ffmpeg
    result = lumen("analyze", shared("data/audio-formats/test.m4a"))
    assert (result.exit_code, result.stdout) == (2, "")
    assert "ffmpeg -i" in result.stderr


def test_a_long_file_shows_progress_on_a_terminal_and_keeps_stdout_clean(tmp_path):
    script = "from lumen.cli import audio, main; audio._LONG = 5; main()"
    command = [sys.executable, "-c", script, "analyze", "--json", clicks(tmp_path / "a.wav", 6)]
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment) as process:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # how a terminal says that its last writer has gone
            while text := os.read(screen, 4096):
                shown += text
        os.close(screen)
        assert json.load(process.stdout)["duration"] == 6
    assert b"100%" in shown


def test_devices_lists_the_inputs(cards):
    assert "No audio input" in lumen("devices").stderr
    cards.plugged = [Card("Webcam"), Card("USB\x1b Mic", channels=(2,))]
    assert lumen("devices").stdout.splitlines() == [
        "Webcam (hw:0,0)       1 channel, 44100 Hz (default)",
        "USB\\x1b Mic (hw:1,0)  2 channels, 44100 Hz",
    ]
    first, _ = json.loads(lumen("devices", "--json").stdout)
    assert first == {"name": "Webcam (hw:0,0)", "channels": 1, "rate": 44_100, "default": True}
