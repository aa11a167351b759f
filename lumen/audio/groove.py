"""The built-in music, so that there is something to hear on any machine."""

from __future__ import annotations

from collections.abc import Generator
from typing import TYPE_CHECKING

from lumen.audio.clip import Clip
from lumen.audio.score import BARS, BPM, RATE

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


class Groove(Clip):
    """Eight bars of house at 120 BPM, for ever, with a beat at time 0. Synthesised when first heard."""

    def __init__(self, *, aloud: bool = False) -> None:
        super().__init__("groove", RATE, 1, BARS * 4 * 60 * RATE // BPM, loop=True, aloud=aloud)

    def read(self, first: int, count: int) -> Generator[NDArray[np.float32], None, None]:
        from lumen.audio.synth import arrangement

        samples = arrangement()
        for start in range(first, len(samples), count):
            yield samples[start : start + count, None]
