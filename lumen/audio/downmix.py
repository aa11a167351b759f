"""Mixing channels to one, so that a channel that is wired the wrong way round does not cancel the others.

Wide stereo is often partly out of phase by design, but its bass is not. So two channels count as opposed only
if one, or its bass, is all but the mirror image of the other, or if their bass has been opposed for a while.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, cast

from lumen.audio.source import mono

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Floats = NDArray[np.float32]

# Seconds for which each measure remembers.
_WHOLE_MEMORY, _BASS_MEMORY, _LASTING_MEMORY = 0.05, 0.2, 0.5
# Degrees of correlation, of either sign.
_SLIGHT, _CLEAR, _SAME = 0.2, 0.6, 0.97

_BASS_HZ = 80
_LAG = 0.0007  # seconds; the difference over it is free of a converter's offset
_FAINT = 0.003  # of the whole's power: bass weaker than this counts for little
_SILENT = 1e-12  # mean power
_FADE = 0.01  # seconds in which a channel is turned over


class Downmix:
    """The mean of a stream's channels, with those inverted that are opposed to the others."""

    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._signs: Floats | None = None  # None while no channel is inverted
        self._begun = False
        # For each pair of channels: the covariance of the whole sound, that of the bass, and its mean correlation.
        self._whole: Floats | float = 0.0
        self._bass: Floats | float = 0.0
        self._lasting: Floats | float = 0.0

    def mix(self, frames: Floats) -> Floats:
        """The next frames, which have a column for each channel."""
        if frames.shape[1] == 1:
            return frames[:, 0]
        before, begun, self._begun = self._signs, self._begun, True
        if len(frames) >= len(self._wavelet):
            self._follow(frames)
        mixed = _mean(frames, self._signs)
        if begun and self._signs is not before:
            import numpy as np

            old = _mean(frames[: round(_FADE * self._rate)], before)
            mixed[: len(old)] = old + (mixed[: len(old)] - old) * np.linspace(0, 1, len(old))
        return mixed

    @cached_property
    def _wavelet(self) -> Floats:
        """One tapered cycle, whose product with as many frames is a sample of their bass."""
        import numpy as np

        turn = np.linspace(0, math.tau, self._rate // _BASS_HZ)
        return np.asarray(np.sin(turn) * (1 - np.cos(turn)) * 2 / len(turn), np.float32)

    def _follow(self, frames: Floats) -> None:
        seconds, lag, width = len(frames) / self._rate, round(_LAG * self._rate), len(self._wavelet)
        cycles = frames[: len(frames) // width * width].reshape(-1, width, frames.shape[1])
        self._whole = whole = _remembered(self._whole, frames[lag:] - frames[:-lag], seconds / _WHOLE_MEMORY)
        self._bass = bass = _remembered(self._bass, self._wavelet @ cycles, seconds / _BASS_MEMORY)
        if self._signs is None and bass.min() >= 0 and whole.min() >= 0:
            self._lasting = 0.0
        else:
            self._judge(
                _correlation(whole, _SILENT), _correlation(bass, _SILENT + _FAINT * whole.diagonal()), seconds
            )

    def _judge(self, whole: Floats, bass: Floats, seconds: float) -> None:
        import numpy as np

        self._lasting = lasting = bass + (self._lasting - bass) * math.exp(-seconds / _LASTING_MEMORY)
        mirrored = ((whole < -_SAME) & (bass < _SLIGHT)) | ((bass < -_SAME) & (whole < -_SLIGHT))
        alike = ((whole > _SAME) & (bass > -_SLIGHT)) | (bass > _CLEAR)
        evidence = lasting * ((lasting < -_CLEAR) | (lasting > _SLIGHT))
        evidence[mirrored], evidence[alike] = -1, 1
        signs = np.ones(len(whole), np.float32) if self._signs is None else self._signs
        if (evidence * signs * signs[:, None]).min() < 0:
            better = _agreeing(evidence, signs)
            if (better != signs).any():
                self._signs = better if better.min() < 0 else None
                self._lasting = 0.0  # or the past would turn it back


def _mean(frames: Floats, signs: Floats | None) -> Floats:
    return mono(frames if signs is None else frames * signs)


def _remembered(covariance: Floats | float, frames: Floats, age: float) -> Floats:
    """A running covariance, with these frames added. `age` is their length in units of its memory."""
    kept = math.exp(-age)
    return cast("Floats", covariance * kept + frames.T @ frames * ((1 - kept) / len(frames)))


def _correlation(covariance: Floats, floor: Floats | float) -> Floats:
    spread = (covariance.diagonal() + floor) ** 0.5
    return cast("Floats", covariance / spread / spread[:, None])


def _agreeing(evidence: Floats, signs: Floats) -> Floats:
    """Signs by which each channel agrees with the one that it is most clearly related to, most of them +1."""
    import numpy as np

    signs, settled = signs.copy(), np.arange(len(signs)) == 0
    while not settled.all():
        links = np.where(settled[:, None] & ~settled, abs(evidence), -1)
        known, other = divmod(int(links.argmax()), len(signs))
        if evidence[known, other]:
            signs[other] = signs[known] * np.sign(evidence[known, other])
        settled[other] = True
    return -signs if (signs.sum() or signs[0]) < 0 else signs
