"""Sources that fail: an endless one comes back, and any other ends."""

import asyncio

import anyio
import numpy as np
import pytest
import soundfile

from lumen.audio import AudioFile, Microphone, Samples
from lumen.errors import InputError
from tests.audio.soundcards import Card
from tests.audio.test_commands import lumen
from tests.audio.test_listening import RATE, collect, hearing, tone
from tests.daemon.conftest import home  # noqa: F401

pytestmark = pytest.mark.anyio

DAMAGE = {
    "No such file": lambda path: path.unlink(),
    "is empty": lambda path: path.write_bytes(b""),
    "cannot be read as WAV": lambda path: path.write_text("not sound"),
    "holds no audio": lambda path: soundfile.write(path, np.zeros(0), RATE),
    "resample it": lambda path: soundfile.write(path, tone(100), 4000),
}


@pytest.fixture
def song(tmp_path):
    soundfile.write(tmp_path / "a.wav", tone(1000, seconds=1), RATE)
    return tmp_path / "a.wav"


class Flaky(Samples):
    """A loop that raises each time that it has played for `lasting` seconds."""

    def __init__(self, lasting):
        super().__init__(tone(1000), RATE, loop=True)
        self.lasting, self.tries = lasting, []

    async def run(self, deliver, start=0.0):
        self.tries.append(anyio.current_time())
        with anyio.move_on_after(self.lasting):
            await super().run(deliver, start)
        raise RuntimeError(f"fault {len(self.tries)}")


@pytest.mark.parametrize("problem", DAMAGE)
async def test_the_daemons_file_comes_back(home, song, problem):  # noqa: F811
    async def health():
        return (await served.client.status()).inputs["audio"]

    whole = song.read_bytes()
    async with home.serve(audio=str(song)) as served:
        await served.client.start("pulse")
        await anyio.sleep(0.5)
        DAMAGE[problem](song)
        await anyio.sleep(4)
        assert "failed" in await health() and problem in await health()
        assert not any(await served.ma("status"))
        song.write_bytes(whole)
        await anyio.sleep(4.5)
        assert await health() == f"{song}: playing"
        assert any(await served.ma("status"))


@pytest.mark.parametrize("listening", [True, False])
async def test_a_looping_file_may_be_replaced_by_one_of_another_format(song, listening):
    rates = []
    async with hearing(AudioFile(song, loop=True)) as audio:
        with audio.tap(lambda *_: None):
            await anyio.sleep(0.5)
        await anyio.sleep(0 if listening else 5)
        soundfile.write(song.with_suffix(".flac"), np.column_stack([tone(500, 0.3, rate=8000)] * 2), 8000)
        song.with_suffix(".flac").replace(song)
        with audio.tap(lambda samples, rate, time: rates.append(rate)):
            await anyio.sleep(2)
            assert (rates[-60:], audio.failure, audio.ended.value) == ([8000] * 60, None, False)


@pytest.mark.parametrize("lasting", [0, 0.1])
async def test_a_source_that_keeps_failing_is_tried_ever_more_seldom_and_logged_once(caplog, lasting):
    async with hearing(source := Flaky(lasting)) as audio:
        await collect(audio.level, 600)
        assert not audio.ended.value
    assert np.diff(source.tries)[:6] - lasting == pytest.approx([0.25, 0.5, 1, 2, 4, 4])
    assert len(source.tries) < 160
    assert [record.getMessage() for record in caplog.records] == ["the audio failed: fault 1"]


async def test_a_failure_after_a_good_while_is_logged_and_retried_as_the_first_was(caplog):
    async with hearing(source := Flaky(12)) as audio:
        await collect(audio.level, 40)
    assert np.diff(source.tries) == pytest.approx([12.25] * 3)
    assert caplog.text.count("the audio failed") == 3


async def test_a_failed_source_is_left_alone_until_someone_listens_again(song):
    async with hearing(AudioFile(song, loop=True)) as audio:
        away = song.rename(song.with_name("away"))
        await collect(audio.level, 20)
        await anyio.sleep(1)
        assert not [timer for timer in asyncio.get_running_loop()._scheduled if not timer.cancelled()]
        assert audio.health == f"{song}: idle"
        away.rename(song)
        assert (await collect(audio.level, 0.2))[-1][1] > 0.5


async def test_a_microphone_outlasts_an_error_that_it_does_not_expect(cards, monkeypatch):
    async with hearing(Microphone()) as audio:
        with audio.level.listen(lambda _: None):
            with monkeypatch.context() as patch:
                patch.setattr("lumen.audio.microphone.Inbox", lambda _: 1 / 0)
                await anyio.sleep(1)
                assert "failed" in audio.health
            cards.plugged = [Card("USB Mic")]
            await anyio.sleep(2)
            assert audio.level.value > 0.5


async def test_a_file_that_does_not_loop_ends_with_its_failure(song):
    async with hearing(AudioFile(song)) as audio:
        away = song.rename(song.with_name("away"))
        await collect(audio.level, 1)
        away.rename(song)
        assert await collect(audio.level, 10) == [(0, 0)]
        assert audio.ended.value and isinstance(audio.failure, InputError)
        assert audio.health.startswith("failed: ")


@pytest.mark.parametrize(
    "command",
    [
        "analyze a.wav",
        "render --scene pulse --audio a.wav --duration 2 -o out.csv",
        "demo --mute --audio a.wav --duration 1",
    ],
)
def test_a_command_whose_file_vanishes_ends_with_the_error(song, monkeypatch, command):
    async def vanish_and_run(*arguments):
        song.unlink(missing_ok=True)
        await run(*arguments)

    run = AudioFile.run
    monkeypatch.setattr(AudioFile, "run", vanish_and_run)
    monkeypatch.chdir(song.parent)
    result = lumen(*command.split())
    assert result.exit_code == 2
    assert "a.wav: cannot be read: No such file" in result.stderr
