"""The learned part of the beat tracker, run in batches, against the same sums written out for a whole signal."""

from importlib.resources import files

import numpy as np
import pytest

from lumen.dsp.accents import ACCENTS, BATCH
from lumen.dsp.network import DILATIONS, TAPS, Network, weights


def dense(name, rows):
    return np.hstack([rows, np.ones((len(rows), 1))]) @ weights()[name]


def test_batches_give_what_a_convolution_of_the_whole_gives():
    accents = np.random.default_rng(0).standard_normal((40 * BATCH, ACCENTS), np.float32)
    rows = dense("narrow", dense("widen", accents).clip(0))
    for n, dilation in enumerate(DILATIONS):
        past = np.pad(rows.clip(0), (((TAPS - 1) * dilation, 0), (0, 0)))
        rows = rows + dense(
            f"layer{n}", np.hstack([past[tap * dilation :][: len(rows)] for tap in range(TAPS)])
        )
    network = Network()
    judged = np.vstack([network.judge(batch) for batch in np.split(accents, 40)])
    assert judged == pytest.approx(dense("output", rows.clip(0)), abs=0.01)


def test_the_weights_are_small():
    assert len(files("lumen.dsp").joinpath("beats.npz").read_bytes()) < 150_000
