import sys
from concurrent.futures import Future

import pytest

from lumen.audio import portaudio
from lumen.errors import HardwareError
from tests.audio.soundcards import SoundCards


@pytest.fixture
def no_ffmpeg(monkeypatch):
    monkeypatch.setattr("lumen.audio.formats.ffmpeg.is_installed", lambda: False)


@pytest.fixture
def cards(monkeypatch):
    """The model in sounddevice's place, called inline because threads do not hold virtual time back."""

    def submit(job):
        future = Future()
        try:
            future.set_result(job())
        except HardwareError as error:
            future.set_exception(error)
        return future

    model = SoundCards()
    monkeypatch.setitem(sys.modules, "sounddevice", model)
    monkeypatch.setattr(portaudio, "submit", submit)
    return model
