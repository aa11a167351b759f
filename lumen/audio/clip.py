"""Recorded audio, played in step with the loop's clock, and so on virtual time too."""

from __future__ import annotations

import asyncio
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Generator, Iterable
from contextlib import AsyncExitStack
from typing import TYPE_CHECKING, NamedTuple

from lumen.audio.downmix import Downmix
from lumen.audio.readahead import ReadAhead
from lumen.audio.source import (
    BLOCK,
    MAX_CHANNELS,
    MAX_RATE,
    MIN_RATE,
    STALE,
    AudioSource,
    Block,
    mended,
)
from lumen.audio.speaker import Speaker, open_speaker
from lumen.errors import HardwareError, InputError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

_BLOCKS_A_READ = 10
_BLOCKS_AHEAD = 30


class _Piece(NamedTuple):
    """A block's worth of audio, for the speaker and for the analysis."""

    frames: NDArray[np.float32]
    mixed: NDArray[np.float32]


class Clip(AudioSource):
    """Audio with a beginning and an end."""

    duration: float | None = None
    """In seconds, or None if only playing it through would tell."""

    def __init__(
        self, name: str, rate: int, channels: int, length: int | None, *, loop: bool, aloud: bool
    ) -> None:
        self.name, self.endless, self._aloud = name, loop, aloud
        self._set_format(rate, channels)
        if length is not None:
            self.duration = length / rate

    def _set_format(self, rate: int, channels: int) -> None:
        if not MIN_RATE <= rate <= MAX_RATE:
            raise InputError(
                f"{self.name}: has {rate} samples a second; resample it to {MIN_RATE}-{MAX_RATE}"
            )
        if not 1 <= channels <= MAX_CHANNELS:
            raise InputError(f"{self.name}: has {channels} channels; mix it down to at most {MAX_CHANNELS}")
        self.rate, self.channels = rate, channels

    @abstractmethod
    def read(self, first: int, count: int) -> Generator[NDArray[np.float32], None, None]:
        """The frames from number `first` to the end, `count` at a time, with a column for each channel.

        It may block: on real time, `run` calls it on another thread.
        """

    def _prepare(self) -> None:
        """Called before each run's first read, and on its thread. Only here may the format change."""

    def _within_a_lap(self, time: float) -> float:
        """Where a loop is after it has played for so long."""
        return time % self.duration if self.duration else 0.0

    async def run(self, deliver: Callable[[Block], None], start: float = 0.0) -> None:
        async with AsyncExitStack() as stack:
            stack.callback(setattr, self, "health", "idle")
            speaker, self.health = None, "opening"
            pieces = stack.enter_context(ReadAhead(self._pieces(start), _BLOCKS_AHEAD))
            first = await pieces.next()  # after which the format is known
            self.health = "playing"
            if self._aloud:
                try:
                    speaker = await stack.enter_async_context(open_speaker(self.rate, self.channels))
                except HardwareError as error:
                    self.health = f"playing silently ({error})"
            await self._pace(first, pieces, speaker, deliver)

    async def _pace(
        self,
        piece: _Piece | None,
        following: ReadAhead[_Piece],
        speaker: Speaker | None,
        deliver: Callable[[Block], None],
    ) -> None:
        now = asyncio.get_running_loop().time
        lead = round(speaker.latency / BLOCK) if speaker else 0
        origin, position = now() + lead * BLOCK, 0
        unheard: deque[Block] = deque()

        async def deliver_next() -> None:
            block = unheard.popleft()
            await asyncio.sleep(block.end - now())
            if now() - block.end < STALE:
                deliver(block)

        # The speaker gets each piece `lead` blocks early, so that sound and light leave together.
        while piece is not None:
            if speaker:
                speaker.play(piece.frames)
            unheard.append(Block(piece.mixed, self.rate, origin + position / self.rate))
            position += len(piece.mixed)
            if len(unheard) > lead:
                await deliver_next()
            piece = await following.next()
        while unheard:
            await deliver_next()

    def _pieces(self, start: float) -> Generator[_Piece, None, None]:
        self._prepare()
        size, downmix = round(BLOCK * self.rate), Downmix(self.rate)
        first = round((self._within_a_lap(start) if self.endless else start) * self.rate)
        while True:
            found = False
            for frames in map(mended, self.read(first, size * _BLOCKS_A_READ)):
                found, mixed = True, downmix.mix(frames)
                if self.channels > 2:  # the speaker takes at most two, and what is read ahead stays small
                    frames = mixed[:, None]
                for i in range(0, len(frames), size):
                    yield _Piece(frames[i : i + size], mixed[i : i + size])
            if not self.endless or not (found or first):
                return
            first = 0


class Samples(Clip):
    """Audio in memory: floats of full scale ±1 or signed integers, with a column for each channel."""

    def __init__(
        self, samples: ArrayLike, rate: int, *, name: str = "samples", loop: bool = False, aloud: bool = False
    ) -> None:
        import numpy as np

        given = np.asarray(samples)
        if given.ndim not in (1, 2) or given.dtype.kind not in "fi":
            raise InputError(f"{name}: give floats or signed integers, with a column for each channel")
        if given.dtype.kind == "i":
            given = given / -float(np.iinfo(given.dtype).min)
        self._frames = np.asarray(given[:, None] if given.ndim == 1 else given, np.float32)
        super().__init__(name, rate, self._frames.shape[1], len(given), loop=loop, aloud=aloud)

    def read(self, first: int, count: int) -> Generator[NDArray[np.float32], None, None]:
        for start in range(first, len(self._frames), count):
            yield self._frames[start : start + count]


def recut(
    pieces: Iterable[NDArray[np.float32]], count: int, *, skip: int = 0
) -> Generator[NDArray[np.float32], None, None]:
    """The frames of `pieces` after the first `skip`, `count` at a time, and then the rest."""
    import numpy as np

    held: list[NDArray[np.float32]] = []
    room = count
    for piece in pieces:
        frames, skip = piece[skip:], max(skip - len(piece), 0)
        while len(frames) >= room:
            yield np.concatenate([*held, frames[:room]]) if held else frames[:room]
            frames, held, room = frames[room:], [], count
        if len(frames):
            held.append(frames)
            room -= len(frames)
    if held:
        yield np.concatenate(held)
