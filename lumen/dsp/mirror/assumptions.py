"""Everything about audio sync that the datasheets leave open. None of it is checked against silicon."""

from itertools import pairwise

import msgspec

from lumen.errors import InputError

Curve = tuple[tuple[float, float], ...]
"""A look-up table as (peak, output) corners, both 0..1, joined by straight lines."""

MAX_CORNERS = 256

_RANGES = {
    "lp3952_input_vpp": (0.001, 100),
    "lp55281_input_vpp": (0.001, 100),
    "adc_bits": (4, 24),
    "dc_order": (1, 4),
    "band_order": (1, 4),
    "tick_hz": (60, 1000),
    "fastest_hz": (15, 1000),
    "agc_target": (0.01, 1),
    "agc_attack": (0.001, 60),
    "agc_release": (0.001, 60),
}


class Assumptions(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The mirror's guesses. A board file overrides them in `[chips.NAME.mirror]`."""

    lp3952_input_vpp: float = 2.7
    """Volts at ASE, peak to peak, when the audio is at digital full scale."""
    lp55281_input_vpp: float = 1.6
    """The same at ASE1 and ASE2."""
    adc_bits: int = 8
    """The LP3952 converts audio as finely as its ADC register reads."""
    dc_order: int = 1
    """The order of the DC remover, a Butterworth high-pass."""
    band_order: int = 2
    """The order of the three Butterworth band filters."""
    tick_hz: float = 122.07
    """How often the peak detectors are read: the rate of the LP3952's ADC register."""
    fastest_hz: float = 30.5
    """What speed FASTEST means: twice the next speed."""
    agc_target: float = 1.0
    """The AGC takes the highest gain that keeps peaks within this share of full scale."""
    agc_attack: float = 0.016
    """Seconds between the AGC's steps down."""
    agc_release: float = 0.5
    """Seconds of headroom before the AGC takes a step up."""

    band_curve: Curve = ((0.06, 0), (0.25, 0.15), (0.7, 1))
    """Frequency mode: a band's peak to its colour's duty."""
    aled_curve: Curve = ((0, 0), (1, 1))
    """The LP55281's peak to ALED's share of full current."""
    separate: tuple[Curve, Curve, Curve] = (
        ((0.7, 0), (1, 1)),
        ((0.4, 0), (0.69, 1), (0.7, 0)),
        ((0.1, 0), (0.39, 1), (0.4, 0)),
    )
    """Amplitude mode, MODE_CTRL 00: the peak to the duty of red, green and blue."""
    partial: tuple[Curve, Curve, Curve] = (
        ((0.6, 0), (1, 1)),
        ((0.3, 0), (0.6, 1), (0.9, 0)),
        ((0.1, 0), (0.3, 1), (0.6, 0)),
    )
    """MODE_CTRL 01."""
    overlapping: tuple[Curve, Curve, Curve] = (
        ((0.5, 0), (1, 1)),
        ((0.3, 0), (0.8, 1)),
        ((0.1, 0), (0.6, 1)),
    )
    """MODE_CTRL 10."""

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            if not low <= (value := getattr(self, name)) <= high:
                raise InputError(f"{name} is {value}, but must be from {low} to {high}")
        for name in ("band_curve", "aled_curve"):
            _check(name, getattr(self, name))
        for name in ("separate", "partial", "overlapping"):
            for curve in getattr(self, name):
                _check(name, curve)


def _check(name: str, curve: Curve) -> None:
    if not 2 <= len(curve) <= MAX_CORNERS:
        raise InputError(f"{name} has a curve of {len(curve)} corners; give 2 to {MAX_CORNERS}")
    for peak, output in curve:
        if not (0 <= peak <= 1 and 0 <= output <= 1):
            raise InputError(f"{name} has the corner [{peak}, {output}]; both must be from 0 to 1")
    for (before, _), (after, _) in pairwise(curve):
        if after <= before:
            raise InputError(f"{name} has the peak {after} after {before}; list the corners in rising order")
