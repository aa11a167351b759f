"""The learned part of the beat tracker: a causal convolutional network that says what each frame sounds like.

training/ holds the same network in PyTorch, and makes the weights.
"""

from functools import cache
from pathlib import Path

import numpy as np

from lumen.dsp.accents import BATCH, Singles, product

TAPS = 4
DILATIONS = (1, 2, 4, 8, 16, 32, 48, 5)
"""For each layer, the frames between its taps. Together they reach back nearly six seconds."""

SOON, LATER = 4, 16
"""The network judges each moment twice, this many frames after it: by its attack, and by how it rings on."""

# The columns of the output. All but the voices are log odds.
BEAT_SOON, BEAT_LATER = 0, 1
MUSIC = 2  # as against noise, hum or speech
# The place of the beat nearest to `LATER` frames ago: four columns for a bar of four, three for a bar of three.
PLACES = slice(3, 10)
VOICES = slice(10, 16)  # curves whose repeats give the tempo


@cache
def weights() -> dict[str, Singles]:
    """The matrices by name, each with its biases as the last row. The file has bytes, and a scale for each column."""
    with np.load(Path(__file__).with_name("beats.npz")) as stored:
        names = [name for name in stored if "." not in name]
        return {
            name: np.vstack([stored[name] * stored[f"{name}.scale"], stored[f"{name}.bias"]])
            for name in names
        }


class Dense:
    """The layer of this name."""

    def __init__(self, name: str) -> None:
        self._matrix, self._bias = weights()[name][:-1], weights()[name][-1]
        self.width = len(self._bias)

    def __call__(self, rows: Singles, parts: int = 1) -> Singles:
        result: Singles = rows.dot(self._matrix) if parts == 1 else product(rows, self._matrix, parts)
        result += self._bias
        return result


class _Convolution:
    """A layer that looks back in time, and keeps what it needs of the past in a ring."""

    def __init__(self, name: str, dilation: int) -> None:
        self._dense = Dense(name)
        batches = -(-(TAPS - 1) * dilation // BATCH) + 1
        self._ring = np.zeros((batches * BATCH, self._dense.width), np.float32)
        taps = (np.arange(BATCH)[:, None] - dilation * np.arange(TAPS)[::-1]).ravel()
        self._turns = [
            (self._ring[first : first + BATCH], (first + taps) % len(self._ring))
            for first in range(0, len(self._ring), BATCH)
        ]

    def __call__(self, rows: Singles, batch: int) -> Singles:
        newest, taps = self._turns[batch % len(self._turns)]
        np.maximum(rows, 0, out=newest)
        return self._dense(self._ring.take(taps, axis=0).reshape(BATCH, -1))


class Network:
    """Runs on a stream, a batch of frames at a time."""

    def __init__(self) -> None:
        self._batches = 0
        self._widen, self._narrow, self._output = Dense("widen"), Dense("narrow"), Dense("output")
        self._layers = [_Convolution(f"layer{n}", dilation) for n, dilation in enumerate(DILATIONS)]

    def judge(self, accents: Singles) -> Singles:
        """A row of output for each row of accents."""
        rows = self._narrow(np.maximum(self._widen(accents), 0))
        for layer in self._layers:
            rows += layer(rows, self._batches)
        self._batches += 1
        return self._output(np.maximum(rows, 0))
