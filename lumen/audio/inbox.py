"""The hand-over from PortAudio's callback to the loop."""

import asyncio
import math
import os
import weakref
from collections import deque
from collections.abc import Callable
from typing import Any

from lumen.audio.downmix import Downmix
from lumen.audio.source import STALE, Block, mended
from lumen.dsp.samples import is_tame
from lumen.errors import HardwareError

FROZEN = 1.0
"""A stream that has sent nothing for between this many seconds and twice as many is given up."""


class Inbox:
    """A bounded buffer that the callback copies into, and a descriptor by which it wakes the loop."""

    def __init__(self, block: float) -> None:
        self.block = block
        """Seconds of audio for each callback."""
        self.heard = 0
        """How many frames the callback has been given."""
        self._buffers: deque[tuple[int, bytes]] = deque(maxlen=max(round(STALE / block), 2))
        self._finished = self._dismissed = False
        self._origin = math.inf
        self._bell = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
        # A hung stream may call back long after it was given up, so the descriptor lives as long as that.
        weakref.finalize(self, os.close, self._bell).atexit = False

    def put(self, data: Any, frames: int, _time: object, _status: object) -> None:
        """PortAudio's stream callback."""
        self._buffers.append((self.heard, bytes(data)))
        self.heard += frames
        os.eventfd_write(self._bell, 1)

    def finish(self) -> None:
        """PortAudio's finished callback."""
        self._finished = True
        os.eventfd_write(self._bell, 1)

    def dismiss(self) -> None:
        """Make `relay` return."""
        self._dismissed = True
        os.eventfd_write(self._bell, 1)

    async def relay(self, rate: int, channels: int, deliver: Callable[[Block], None]) -> None:
        """Deliver what arrives, until dismissed. A stream that dies or freezes is a `HardwareError`."""
        import numpy as np

        loop = asyncio.get_running_loop()
        outcome: asyncio.Future[None] = loop.create_future()
        float32, downmix = np.dtype(np.float32), Downmix(rate)

        # Called straight from the selector: a task to wake for each block would double the idle cost.
        def drain() -> None:
            try:
                os.eventfd_read(self._bell)
                if self._buffers:
                    first, data = self._take()
                    samples = np.frombuffer(data, float32)
                    if not is_tame(data):
                        samples = mended(samples)
                    if channels > 1:
                        samples = downmix.mix(samples.reshape(-1, channels))
                    self._follow_clock(loop.time() - (first + len(samples)) / rate)
                    deliver(Block(samples, rate, self._origin + first / rate))
                if self._finished:
                    raise HardwareError("the device has gone")
                if self._dismissed and not outcome.done():
                    outcome.set_result(None)
            except Exception as error:  # raised again in the task that waits below
                if not outcome.done():
                    outcome.set_exception(error)

        timer: asyncio.TimerHandle

        def watch(before: int) -> None:
            nonlocal timer
            if self.heard != before:
                timer = loop.call_later(FROZEN, watch, self.heard)
            elif not outcome.done():
                outcome.set_exception(HardwareError("the device has stopped sending audio"))

        watch(before=-1)
        loop.add_reader(self._bell, drain)
        try:
            await outcome
        finally:
            loop.remove_reader(self._bell)
            timer.cancel()

    def _take(self) -> tuple[int, bytes]:
        """All that is waiting and the number of its first frame, so that a late loop shows only the newest."""
        first, data = self._buffers.popleft()
        for _ in range(len(self._buffers)):
            data += self._buffers.popleft()[1]
        return first, data

    def _follow_clock(self, origin: float) -> None:
        # Blocks come late by varying amounts but never early, so the earliest tells the device's time.
        # Creeping after the later ones follows a slow crystal; a great leap means that audio was lost.
        late = origin - self._origin
        self._origin = self._origin + 0.01 * late if 0 < late < STALE else origin
