"""What every source of audio has in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

BLOCK = 1 / 60
"""Seconds of audio in a block: one frame of the analysis, since a shorter one would wake it for nothing."""

STALE = 0.2
"""Audio that has waited this many seconds is dropped: late light is worse than none."""

FIRST_RETRY, LAST_RETRY = 0.25, 4.0
"""Seconds between tries of a source that has failed. The pause doubles from the first to the last."""

MIN_RATE, MAX_RATE = 8000, 192_000
MAX_CHANNELS = 64
MAX_AMPLITUDE = 4.0


class Block(NamedTuple):
    """Finite mono samples, full scale ±1, with their rate and the loop time of the first."""

    samples: NDArray[np.float32]
    rate: int
    time: float

    @property
    def end(self) -> float:
        return self.time + len(self.samples) / self.rate


class AudioSource(ABC):
    """Audio that arrives in step with the loop's clock. It holds nothing open outside `run`."""

    name: str

    health: str = "idle"
    """What the source is doing, or why it is not, in words for a user."""

    endless: bool = False
    """Whether it is meant to go on for ever. If so, and `run` raises, the engine calls `run` again."""

    @abstractmethod
    async def run(self, deliver: Callable[[Block], None], start: float = 0.0) -> None:
        """Deliver each block as soon as it has sounded, until the audio ends or the task is cancelled.

        A recording begins `start` seconds in.
        """

    def doze(self, seconds: float) -> None:
        """Told for how long audio may be kept waiting from now on, so that it can deliver less often."""


def mended(frames: NDArray[np.float32]) -> NDArray[np.float32]:
    """`frames` with NaN and infinity silenced and wild values clipped: one would poison every filter."""
    if not frames.size or abs(frames).max() <= MAX_AMPLITUDE:
        return frames
    import numpy as np

    return np.nan_to_num(frames, posinf=0, neginf=0).clip(-MAX_AMPLITUDE, MAX_AMPLITUDE)


def mono(frames: NDArray[np.float32]) -> NDArray[np.float32]:
    """The mean of the channels, which are the columns."""
    first, *others = frames.T
    mixed: NDArray[np.float32] = sum(others, first) / frames.shape[1] if others else first
    return mixed
