"""The transform of real samples, with as little as possible between the caller and the arithmetic."""

from collections.abc import Callable
from importlib import import_module

import numpy as np
from numpy.typing import NDArray

Transform = Callable[[NDArray[np.float64], NDArray[np.complex128]], object]


def real_transform(size: int) -> Transform:
    """`transform(rows, out)` does what `np.fft.rfft(rows, out=out)` does, for rows of `size` samples.

    On a live block, that function's checks of its arguments take a third of its time. The ufunc behind it is
    private to numpy, so it is used only if it is there and gives the same answer.
    """
    rows = np.cos(np.arange(size, dtype=np.float64))[None]
    expected = np.fft.rfft(rows)
    try:
        ufunc = getattr(
            import_module("numpy.fft._pocketfft_umath"), "rfft_n_odd" if size % 2 else "rfft_n_even"
        )
        scale = np.array(1.0)
        if ufunc(rows, scale, np.zeros_like(expected)).tobytes() == expected.tobytes():
            return lambda rows, out: ufunc(rows, scale, out)
    except (ImportError, AttributeError, TypeError, ValueError):
        pass
    return lambda rows, out: np.fft.rfft(rows, out=out)
