"""Unmodified sounddevice and PortAudio, on a real PulseAudio server."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import pytest
import soundfile

from tests.needs import ROOT
from tests.rigs.pulse import pulse_rig

PATIENCE = 90  # seconds; only a failing test waits this long


@pytest.fixture
def pulse():
    with pulse_rig() as rig:
        yield rig


@pytest.fixture
def tone(tmp_path):
    soundfile.write(tmp_path / "tone.wav", 0.5 * np.sin(2 * np.pi * np.arange(8000 * PATIENCE) / 16), 8000)
    return tmp_path / "tone.wav"


@contextmanager
def listening(pulse, source):
    """Gives a function that waits for a state of the scene. On leaving, the program must end by itself."""
    command = [sys.executable, "-m", "tests.audio.listener", source]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, env=pulse.env, cwd=ROOT, stdin=pipe, stdout=pipe) as process:

        def until(health, *, lit):
            deadline = time.monotonic() + PATIENCE
            while (
                health not in (state := json.loads(process.stdout.readline()))["health"]
                or state["lit"] != lit
            ):
                assert time.monotonic() < deadline, f"still {state}"

        try:
            yield until
            process.communicate(timeout=PATIENCE)
            assert process.returncode == 0
        finally:
            process.kill()


def test_capture_drives_a_scene_through_an_absent_and_a_killed_server(pulse, tone):
    with listening(pulse, "mic") as until:
        until("waiting: ", lit=False)
        for _ in range(2):
            pulse.start()
            pulse.play(tone)
            until("capturing", lit=True)
            pulse.kill()
            until("waiting: ", lit=False)


def test_capture_returns_from_a_frozen_server_and_one_never_holds_up_the_exit(pulse, tone):
    pulse.start()
    pulse.play(tone)
    with listening(pulse, "mic:default") as until:
        until("capturing", lit=True)
        pulse.freeze()
        until("waiting: ", lit=False)
        pulse.thaw()
        until("capturing", lit=True)
        pulse.freeze()


def test_the_daemon_logs_and_stops_though_the_server_is_frozen_from_the_start(pulse, tmp_path):
    pulse.start()
    pulse.freeze()
    command = [sys.executable, "-m", "lumen", "run", "--scene", "pulse", "--audio", "mic"]
    command += ["--config", tmp_path, "--state", tmp_path]
    env = pulse.env | {"LUMEN_SOCKET": f"{pulse.env['HOME']}/lumen"}
    with (
        (log := tmp_path / "log").open("w") as stderr,
        subprocess.Popen(command, env=env, stderr=stderr) as daemon,
    ):
        try:
            deadline = time.monotonic() + PATIENCE
            while "the sound server is not answering" not in log.read_text():
                assert time.monotonic() < deadline
                time.sleep(0.1)
            daemon.terminate()
            assert daemon.wait(PATIENCE) == 0
        finally:
            daemon.kill()


def test_a_file_is_played_aloud(pulse, tone, tmp_path):
    pulse.start()
    pulse.record(recording := tmp_path / "heard.raw")
    recording.touch()
    with listening(pulse, tone) as until:
        deadline, heard = time.monotonic() + PATIENCE, np.zeros(0)
        while len(heard := heard[np.abs(heard) > 0.001]) < 24_000:
            assert time.monotonic() < deadline
            until("playing", lit=True)
            heard = np.fromfile(recording, np.float32)
    assert heard.std() == pytest.approx(0.5 * 0.5**0.5, rel=0.05)


def test_devices_lists_the_servers_input(pulse):
    pulse.start()
    command = [sys.executable, "-m", "lumen", "devices", "--json"]
    listed = json.loads(subprocess.check_output(command, env=pulse.env, cwd=ROOT))
    assert [device["name"] for device in listed if device["default"]] == ["default"]
