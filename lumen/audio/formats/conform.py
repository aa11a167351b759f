"""Keeping to one rate and number of channels through a file whose parts differ."""

import math
from collections.abc import Generator, Iterable, Iterator
from itertools import chain, groupby

import numpy as np
from numpy.typing import NDArray

from lumen.audio.downmix import Downmix
from lumen.audio.formats.segment import Decoded
from lumen.audio.source import mended

_Frames = NDArray[np.float32]

_LOBES = 8  # of the windowed sinc, on either side
_PHASES = 512  # places between two samples for which it is worked out
_BATCH = 1024  # frames


def conformed(audio: Iterable[Decoded], rate: int, channels: int) -> Generator[_Frames, None, None]:
    """All of `audio` in one format. What has it already is passed on untouched."""
    for (own_rate, own_channels), part in groupby(audio, lambda each: (each.rate, each.frames.shape[1])):
        pieces: Iterator[_Frames] = (each.frames for each in part)
        if own_channels != channels:
            pieces = _mixed(pieces, own_rate)
        if own_rate != rate:
            pieces = _resampled(pieces, own_rate, rate)
        for frames in pieces:
            yield frames if own_channels == channels else frames.repeat(channels, axis=1)


def _mixed(pieces: Iterator[_Frames], rate: int) -> Iterator[_Frames]:
    downmix = Downmix(rate)
    return (downmix.mix(mended(frames))[:, None] for frames in pieces)


def _resampled(pieces: Iterator[_Frames], old: int, new: int) -> Iterator[_Frames]:
    cutoff = min(new / old, 1)
    reach = math.ceil(_LOBES / cutoff)
    taps = np.arange(2 * reach + 1)
    distance = (taps - reach - np.arange(_PHASES)[:, None] / _PHASES) * cutoff
    kernels = np.sinc(distance) * np.cos(np.pi / 2 * np.clip(distance / _LOBES, -1, 1)) ** 2
    kernels = (kernels / kernels.sum(axis=1, keepdims=True)).astype(np.float32)

    first = next(pieces)
    held = silence = np.zeros((reach, first.shape[1]), np.float32)
    dropped = made = 0  # frames of the input that are no longer held, and frames of output
    for frames in chain([first], pieces, [silence]):
        held = np.concatenate([held, mended(frames)])
        possible = -(-(dropped + len(held) - 2 * reach) * new // old)
        while made < possible:
            whole, part = np.divmod(np.arange(made, min(made + _BATCH, possible)) * old, new)
            yield (kernels[part * _PHASES // new, None] @ held[whole[:, None] - dropped + taps])[:, 0]
            made += len(whole)
        spent = made * old // new - dropped
        held, dropped = held[spent:], dropped + spent
