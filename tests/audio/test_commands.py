"""`lumen analyze` and `lumen devices`."""

import json
import os
import pty
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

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
    assert lines[1:] == ["tempo   none found", "beats   none", "onsets  none"]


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
    script = "from lumen.cli import main; main()"
    command = [sys.executable, "-c", script, "analyze", "--json", clicks(tmp_path / "a.wav", 61)]
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment) as process:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # how a terminal says that its last writer has gone
            while text := os.read(screen, 4096):
                shown += text
        os.close(screen)
        assert json.load(process.stdout)["duration"] == 61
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
