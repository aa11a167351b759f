import numpy as np
import pytest
from scipy import signal

from lumen.dsp.filters import Filter, bandpass, highpass, lowpass

NOISE = np.random.default_rng(1).standard_normal(8000)


def reference(order, corners, kind, rate, samples=NOISE):
    return signal.sosfilt(signal.butter(order, corners, kind, fs=rate, output="sos"), samples)


@pytest.mark.parametrize("rate", [8000, 44_100, 192_000])
@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_filters_agree_with_scipy(order, rate):
    designs = [
        (lowpass(order, 500, rate), 500, "lowpass"),
        (highpass(order, 80, rate), 80, "highpass"),
        (bandpass(order, 2000, 3000, rate), (2000, 3000), "bandpass"),
        (bandpass(order, 100, 3000, rate), (100, 3000), "bandpass"),
    ]
    for cascade, corners, kind in designs:
        expected = reference(order, corners, kind, rate)
        np.testing.assert_allclose(Filter(cascade).feed(NOISE)[0], expected, atol=1e-6)
        coarse = Filter(cascade, coarse=True).feed(NOISE)[0]
        np.testing.assert_allclose(coarse, expected, atol=1 / 1024)  # an eighth of an 8-bit ADC's step


@pytest.mark.parametrize("block", [1, 47, 48, 49, 96, 97, 145, 800, 3072, 3073])
def test_branches_share_a_trunk_in_blocks_of_any_size(block):
    bank = Filter(highpass(1, 80, 48_000), [(), lowpass(2, 300, 48_000)])
    assert bank.feed(NOISE[:0]).shape == (2, 0)
    samples = NOISE[: 200 * block]
    trunk, low = np.hstack([bank.feed(samples[i : i + block]) for i in range(0, len(samples), block)])
    expected = reference(1, 80, "highpass", 48_000, samples)
    np.testing.assert_allclose(trunk, expected, atol=1e-10)
    np.testing.assert_allclose(low, reference(2, 300, "lowpass", 48_000, expected), atol=1e-10)


def test_a_band_above_half_the_rate_is_silent():
    tone = np.sin(np.arange(8000) * 2.0)
    rows = Filter((), [highpass(2, 4000, 8000), bandpass(2, 5000, 6000, 8000)]).feed(tone)
    assert np.abs(rows).max() < 0.01
