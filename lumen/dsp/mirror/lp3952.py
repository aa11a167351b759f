"""The LP3952's and LP39542's audio sync (TI LP3952 datasheet, "Audio Synchronization Signal Path")."""

import math

import numpy as np
from numpy.typing import NDArray

from lumen.dsp.filters import Filter, bandpass, highpass, lowpass
from lumen.dsp.mirror.assumptions import Assumptions
from lumen.dsp.mirror.settings import LP3952_GAINS_DB, LP3952Settings
from lumen.dsp.mirror.stages import FULL_SCALE, GainControl, PeakDetector, Recording, buffered, look_up, table

Duty = tuple[float, float, float]

_INPUT_RANGE_VPP = 2.7  # VDDA − 0.1 V
_DC_REMOVER_HZ = 400
# The low-pass, the band-pass's two sides, the high-pass, and the end of the range: wide, then narrow.
_CORNERS_HZ = ((1000, 2000, 3000, 4000, 8000), (500, 1000, 1500, 2000, 4000))
# SLOW in amplitude mode. Frequency mode is twice as quick, and each speed is taken to double the last.
_SLOW_HZ = 3.8


class _Lane:
    """One colour's look-up table and integrator."""

    def __init__(self) -> None:
        self.table: list[float] = []
        self.follow = self.wanted = self._held = 0.0

    def tick(self, peak: float) -> float:
        wanted = self.wanted = look_up(self.table, peak)
        held = self._held
        held = self._held = held + self.follow * (wanted - held) if wanted or held > 1e-6 else 0.0
        return int(held * FULL_SCALE + 0.5) / FULL_SCALE


class LP3952Mirror:
    """Audio in, the PWM duty of red, green and blue out.

    The stages are `adc`, `dc_remover`, `bands` (frequency mode), `gain_db`, `peak`, `lut` and `duty`.
    Those with three columns are in the order red, green, blue: low, high and middle band.
    """

    def __init__(self, rate: float, settings: LP3952Settings, assumptions: Assumptions | None = None) -> None:
        self.rate = rate
        self.duty: Duty = (0.0, 0.0, 0.0)
        self._assumed = assumptions or Assumptions()
        self._detector = PeakDetector(rate, self._assumed.tick_hz)
        self._gain = GainControl([10 ** (db / 20) for db in LP3952_GAINS_DB], self._assumed)
        self._lanes = _Lane(), _Lane(), _Lane()
        self._recording: Recording | None = None
        self._settings = settings
        self._choose_mode()
        self._choose_response()

    @property
    def settings(self) -> LP3952Settings:
        """The register fields. Assign to change them between blocks."""
        return self._settings

    @settings.setter
    def settings(self, new: LP3952Settings) -> None:
        old, self._settings = self._settings, new
        if (new.sync_mode, new.mode_ctrl) != (old.sync_mode, old.mode_ctrl):
            self._choose_mode()
        self._choose_response()

    def record(self) -> Recording:
        """Keep every stage's output from now on, for plots."""
        self._recording = Recording(self.rate)
        return self._recording

    def feed(self, samples: NDArray[np.floating]) -> list[tuple[float, Duty]]:
        """Take the next samples (±1). Gives each new duty, with its time from the first of them."""
        steps = 1 << (self._assumed.adc_bits - 1)
        adc = np.rint(buffered(samples, self._assumed.lp3952_input_vpp / _INPUT_RANGE_VPP) * steps)
        adc *= 1 / steps
        # The gain changes only between ticks and the filters are linear, so it is applied to the peaks.
        rows = self._filter.feed(adc)
        first = self._detector.position
        if self._recording is not None:
            bands = {"bands": rows[1:].T} if self._settings.sync_mode else {}
            self._recording.add_samples(first, adc=adc, dc_remover=rows[0], **bands)
        return [(end / self.rate, self._tick(first + end, peaks)) for end, peaks in self._detector.feed(rows)]

    def _tick(self, position: int, peaks: list[float]) -> Duty:
        gain_db = LP3952_GAINS_DB[self._gain.step]
        gain = self._gain.tick(peaks[0])
        low, high, middle = peaks[1:] or peaks * 3
        red, green, blue = self._lanes
        self.duty = red.tick(low * gain), green.tick(high * gain), blue.tick(middle * gain)
        if self._recording is not None:
            gained, wanted = [low * gain, high * gain, middle * gain], [red.wanted, green.wanted, blue.wanted]
            self._recording.add_tick(position, gain_db=gain_db, peak=gained, lut=wanted, duty=self.duty)
        return self.duty

    def _choose_mode(self) -> None:
        assumed, rate, mode_ctrl = self._assumed, self.rate, self._settings.mode_ctrl
        dc_remover = highpass(assumed.dc_order, _DC_REMOVER_HZ, rate)
        if self._settings.sync_mode:
            low, middle_from, middle_to, high, top = _CORNERS_HZ[mode_ctrl & 1]
            red = lowpass(assumed.band_order, low, rate)
            # The end of the range is steep enough to leave the high-pass's corner where it is.
            green = highpass(assumed.band_order, high, rate) + lowpass(4, top, rate)
            blue = bandpass(assumed.band_order, middle_from, middle_to, rate)
            self._filter = Filter(dc_remover, [(), red, green, blue], coarse=True)
            curves = (assumed.band_curve,) * 3
        else:
            # Code 11 is undocumented. It turns sync off on the LP3950, which has the same registers.
            off = (((0.0, 0.0), (1.0, 0.0)),) * 3
            curves = (assumed.separate, assumed.partial, assumed.overlapping, off)[mode_ctrl]
            self._filter = Filter(dc_remover)
        for lane, curve in zip(self._lanes, curves, strict=True):
            lane.table = table(curve)

    def _choose_response(self) -> None:
        settings = self._settings
        self._gain.select(settings.gain_sel, bool(settings.en_agc))
        speed_hz = (self._assumed.fastest_hz, 4 * _SLOW_HZ, 2 * _SLOW_HZ, _SLOW_HZ)[settings.speed_ctrl]
        corner_hz = speed_hz * (2 if settings.sync_mode else 1)
        for lane in self._lanes:
            lane.follow = -math.expm1(-math.tau * corner_hz / self._assumed.tick_hz)
