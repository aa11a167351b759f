"""Whoever plays a damaged file is told how much of it is lost."""

import re

import anyio
import pytest
import soundfile

from lumen.audio import AudioFile
from tests.audio.recordings import RATE, overwritten, sweep
from tests.audio.test_commands import lumen
from tests.audio.test_listening import collect, hearing

MESSAGE = r"damaged after \d\.\d s: about [01]\.\d+ s of the audio cannot be read"


@pytest.fixture
def song(tmp_path):
    soundfile.write(path := tmp_path / "a.flac", sweep(), RATE)
    path.write_bytes(overwritten(path.read_bytes(), 0.2, 0.35))
    return path


@pytest.mark.parametrize(
    "command", ["analyze a.flac", "render --scene pulse --audio a.flac --duration 2 -o a.csv"]
)
def test_a_command_says_so_once(song, monkeypatch, caplog, command):
    monkeypatch.chdir(song.parent)
    result = lumen(*command.split())
    assert result.exit_code == 0
    assert len(re.findall(f"a.flac: {MESSAGE}", result.stderr + caplog.text)) == 1


@pytest.mark.anyio
async def test_a_loop_shows_it_in_its_status_and_logs_it_once(song, caplog):
    async with hearing(AudioFile(song, loop=True)) as audio:
        await collect(audio.level, 12)
        assert re.fullmatch(f"{song}: playing; {MESSAGE}", audio.health)
        await anyio.sleep(1)
        await collect(audio.level, 5)
        assert len(re.findall(MESSAGE, caplog.text)) == 1

        soundfile.write(song.with_name("b.flac"), sweep(), RATE)
        song.with_name("b.flac").replace(song)
        await collect(audio.level, 5)
        assert audio.health == f"{song}: playing"
