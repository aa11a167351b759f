"""A model of sounddevice whose cards can be plugged and unplugged, on the loop's clock."""

import asyncio
import os
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np


class PortAudioError(Exception):
    pass


@dataclass
class Card:
    """An input whose last channel holds a tone of `level`, so that a test can tell which card it hears."""

    name: str
    level: float = 0.5
    rates: tuple = (48_000,)
    channels: tuple = (1,)
    busy: bool = False
    frozen: bool = False
    music: np.ndarray | None = None  # in place of the tone
    played: int = 0


class SoundCards:
    """Like PortAudio, it sees `plugged` only when it is initialised."""

    PortAudioError = PortAudioError

    def __init__(self):
        self.plugged, self.streams, self.opens = [], [], 0
        self._known, self._initialized = [], 1
        self.default = SimpleNamespace(device=(0, -1))

    def _exit_handler(self):
        pass

    def _terminate(self):
        assert not self.streams, "this ends every open stream"
        self._initialized -= 1

    def _initialize(self):
        self._known = list(self.plugged)
        self._initialized += 1

    def query_hostapis(self):
        return [{"devices": list(range(len(self._known)))}]

    def query_devices(self, index):
        card = self._known[index]
        name = os.fsencode(f"{card.name} (hw:{index},0)").decode()
        return {"name": name, "max_input_channels": card.channels[-1], "default_samplerate": 44100}

    def RawInputStream(self, *, device, samplerate, channels, **options):
        card = self._known[device]
        self.opens += 1
        if card.busy:
            raise PortAudioError("Error opening RawInputStream: Device unavailable", -9985)
        if channels not in card.channels:
            raise PortAudioError("Error opening RawInputStream: Invalid number of channels", -9998)
        if samplerate not in card.rates:
            raise PortAudioError("Error opening RawInputStream: Invalid sample rate", -9997)
        return Stream(self, card, samplerate, channels, SimpleNamespace(**options))


class Stream:
    def __init__(self, system, card, samplerate, channels, options):
        self.samplerate, self.channels = samplerate, channels
        self._system, self._card, self._options = system, card, options
        system.streams.append(self)

    def start(self):
        period = self._options.blocksize / self.samplerate
        self._timer = asyncio.get_running_loop().call_later(period, self._tick)

    def send(self, level):
        frames = np.zeros((self._options.blocksize, self.channels), np.float32)
        frames[:, -1] = level * np.cos(np.arange(len(frames)) * np.pi / 4)
        if self._card.music is not None:
            frames[:] = self._card.music[self._card.played :][: len(frames)]
            self._card.played += len(frames)
        self._options.callback(frames.data, len(frames), None, None)

    def _tick(self):
        if self._card not in self._system.plugged:
            self._options.finished_callback()
            return
        if not self._card.frozen:
            self.send(self._card.level)
        self.start()

    def abort(self):
        self._timer.cancel()

    def close(self):
        self._system.streams.remove(self)
