"""On real time, slow work on audio is kept off the loop's thread."""

import math
import subprocess
import sys
import threading

import anyio
import numpy as np
import pytest
import soundfile

from lumen.audio import AudioFile, Samples
from lumen.engine.loop.virtual import run_virtual
from tests.daemon.home import PATIENCE

pytestmark = pytest.mark.anyio

RATE = 12_000
BLOCK = RATE // 60  # frames


@pytest.fixture
def anyio_backend(monkeypatch):
    monkeypatch.setattr("lumen.audio.clip.STALE", math.inf)  # or a busy machine would drop blocks
    return "asyncio"


class Watched(Samples):
    """Silence, which calls `before_read` with the number of frames that it has given so far."""

    def __init__(self, seconds, before_read):
        super().__init__(np.zeros(round(seconds * RATE)), RATE)
        self.before_read, self.closed = before_read, threading.Event()

    def read(self, first, count):
        try:
            for frames in super().read(first, count):
                self.before_read(first)
                first += len(frames)
                yield frames
        finally:
            self.closed.set()


async def test_a_file_is_opened_and_decoded_on_another_thread_and_keeps_exact_time(tmp_path, monkeypatch):
    class Spy(soundfile.SoundFile):
        def __init__(self, *arguments):
            threads.add(threading.current_thread())
            super().__init__(*arguments)

        def read(self, *arguments, **options):
            threads.add(threading.current_thread())
            return super().read(*arguments, **options)

    def deliver(block):
        blocks.append(block)
        if len(blocks) == 72:
            scope.cancel()

    ramp, threads, blocks = np.linspace(0, 1, 24 * BLOCK, dtype=np.float32), set(), []
    soundfile.write(tmp_path / "a.wav", ramp, RATE, "FLOAT")
    source = AudioFile(tmp_path / "a.wav", loop=True)
    monkeypatch.setattr(soundfile, "SoundFile", Spy)
    with anyio.CancelScope() as scope:
        await source.run(deliver)
    assert threads and threading.current_thread() not in threads
    np.testing.assert_array_equal(np.concatenate([block.samples for block in blocks[:72]]), np.tile(ramp, 3))
    assert np.diff([block.time for block in blocks]) == pytest.approx(1 / 60, abs=1e-6)


async def test_a_read_that_hangs_holds_up_neither_what_was_read_before_nor_the_stop():
    def hang(position):
        if position >= RATE // 2:
            hanging.set()
            released.wait(PATIENCE)

    def deliver(block):
        blocks.append(block)
        if len(blocks) == 30:
            scope.cancel()

    hanging, released, blocks = threading.Event(), threading.Event(), []
    source = Watched(60, hang)
    with anyio.CancelScope() as scope:
        await source.run(deliver)
    assert hanging.wait(PATIENCE) and not source.closed.is_set()
    released.set()
    assert source.closed.wait(PATIENCE)


async def test_no_more_than_a_second_is_read_ahead():
    def deliver(block):
        blocks.append(block)
        if len(blocks) == 40:
            scope.cancel()

    blocks, leads = [], []
    source = Watched(60, lambda position: leads.append(position - len(blocks) * BLOCK))
    with anyio.CancelScope() as scope:
        await source.run(deliver)
    assert RATE // 4 < max(leads) <= RATE


async def test_an_error_comes_after_the_audio_that_was_read_before_it():
    def fail(position):
        if position >= 20 * BLOCK:
            raise OSError("the disk has gone")

    blocks = []
    with pytest.raises(OSError, match="the disk has gone"):
        await Watched(1, fail).run(blocks.append)
    assert len(blocks) == 20


def test_on_virtual_time_reading_stays_on_the_loop():
    threads = set()
    source = Watched(3, lambda _: threads.add(threading.current_thread()))
    run_virtual(lambda: source.run(lambda block: None))
    assert threads == {threading.current_thread()}


FIRST_LISTENER = """
import sys, threading
import anyio
from lumen.audio import Groove
from lumen.effects import audio_sync
from lumen.engine.inputs.audio import Audio

def note(event, arguments):
    if event == "import" and threading.current_thread() is threading.main_thread():
        if arguments[0].startswith(("numpy", "lumen.dsp", "lumen.audio")):
            print(arguments[0])

async def main():
    async with anyio.create_task_group() as tasks:
        audio = Audio(Groove(), tasks)
        sys.addaudithook(note)
        with audio.spectrum.listen(), audio.levels.listen(), audio.sync(audio_sync()).listen():
            await anext(audio.onsets())
        tasks.cancel_scope.cancel()

anyio.run(main)
"""


def test_the_first_listener_loads_numpy_the_analysis_and_the_groove_on_another_thread():
    result = subprocess.run(
        [sys.executable, "-c", FIRST_LISTENER], capture_output=True, text=True, check=True
    )
    assert result.stdout == ""
