"""The built-in music, so that there is something to hear on any machine."""

from __future__ import annotations

from collections.abc import Generator
from typing import TYPE_CHECKING

from lumen.audio.clip import Clip, recut
from lumen.audio.score import DURATION, RATE

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


class Groove(Clip):
    """House at 120 BPM with a break and a drop, for ever, from a downbeat. Synthesised as it is heard."""

    def __init__(self, *, aloud: bool = False) -> None:
        super().__init__("groove", RATE, 1, round(DURATION * RATE), loop=True, aloud=aloud)

    def read(self, first: int, count: int) -> Generator[NDArray[np.float32], None, None]:
        from lumen.audio.synth import BAR_LENGTH, bars

        number, into = divmod(first, BAR_LENGTH)
        yield from recut((bar[:, None] for bar in bars(number)), count, skip=into)
