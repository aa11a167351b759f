"""Playing a clip aloud on the default output."""

from __future__ import annotations

import asyncio
from collections import deque
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from typing import TYPE_CHECKING, Any

from lumen.audio import portaudio
from lumen.audio.source import BLOCK, STALE, mono
from lumen.errors import HardwareError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_CUSHION = 0.1  # seconds in hand, so that a busy loop causes no gap in the sound
_PERIOD = 0.025


class Speaker:
    """A bounded buffer that the output's callback empties. What is played sounds `latency` seconds later."""

    def __init__(self, rate: int, channels: int) -> None:
        self.latency = _CUSHION
        self._rate = rate
        self._channels = 2 if channels == 2 else 1
        self._waiting: deque[bytes] = deque(maxlen=round((_CUSHION + STALE) / BLOCK))
        self._playing = b""
        self._dry = True

    def play(self, frames: NDArray[np.float32]) -> None:
        """Queue a block. It never waits: if the output has stalled, the oldest block is dropped."""
        if self._dry:
            self._dry = False
            self._waiting.append(bytes(round(_CUSHION * self._rate) * self._channels * frames.itemsize))
        self._waiting.append((frames if self._channels == 2 else mono(frames)).clip(-1, 1).tobytes())

    def _open(self, sounddevice: Any) -> Any:
        if sounddevice.default.device[1] < 0:
            raise HardwareError("there is no audio output")
        return sounddevice.RawOutputStream(
            samplerate=self._rate,
            channels=self._channels,
            dtype="float32",
            blocksize=round(_PERIOD * self._rate),
            latency=3 * _PERIOD,
            callback=self._fill,
        )

    def _fill(self, output: Any, _frames: int, _time: object, _status: object) -> None:
        size = len(output)
        while len(self._playing) < size and self._waiting:
            self._playing += self._waiting.popleft()
        if len(self._playing) < size:
            self._playing, self._dry = self._playing.ljust(size, b"\0"), True
        output[:], self._playing = self._playing[:size], self._playing[size:]


@asynccontextmanager
async def open_speaker(rate: int, channels: int) -> AsyncIterator[Speaker]:
    """The default output, or a `HardwareError` if there is none that answers."""
    speaker = Speaker(rate, channels)
    async with AsyncExitStack() as stack:
        try:
            async with asyncio.timeout(portaudio.PATIENCE):
                stream = await stack.enter_async_context(portaudio.open_stream(speaker._open))
        except TimeoutError:
            raise HardwareError(portaudio.NOT_ANSWERING) from None
        speaker.latency += stream.latency
        yield speaker
