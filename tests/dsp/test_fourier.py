import sys
from types import SimpleNamespace

import numpy as np
import pytest

from lumen.dsp.fourier import real_transform

OTHER_NUMPYS = {
    "without the ufunc": SimpleNamespace(),
    "with other arguments": SimpleNamespace(rfft_n_even=lambda rows: rows),
    "with another answer": SimpleNamespace(rfft_n_even=lambda rows, scale, out: out),
}


def assert_transforms(size):
    rows, out = np.random.default_rng(size).normal(size=(3, size)), np.zeros((3, size // 2 + 1), complex)
    real_transform(size)(rows, out)
    by_definition = rows @ np.exp(-2j * np.pi * np.outer(np.arange(size), np.arange(out.shape[1])) / size)
    assert out == pytest.approx(by_definition, abs=1e-9)


@pytest.mark.parametrize("size", [320, 441])
def test_it_is_the_discrete_fourier_transform(size):
    assert_transforms(size)


@pytest.mark.parametrize("private", OTHER_NUMPYS.values(), ids=OTHER_NUMPYS)
def test_it_does_not_depend_on_what_is_private_to_numpy(monkeypatch, private):
    np.fft.rfft([0.0])  # loaded with its own
    monkeypatch.setitem(sys.modules, "numpy.fft._pocketfft_umath", private)
    assert_transforms(320)
