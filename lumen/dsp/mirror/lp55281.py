"""The LP55281's audio sync on ALED (TI LP55281 datasheet, section 7.3.3)."""

import numpy as np
from numpy.typing import NDArray

from lumen.dsp.filters import Filter, highpass
from lumen.dsp.mirror.assumptions import Assumptions
from lumen.dsp.mirror.settings import LP55281_GAINS_DB, LP55281Settings
from lumen.dsp.mirror.stages import FULL_SCALE, GainControl, PeakDetector, Recording, buffered, look_up, table

_HIGHPASS_HZ = (80, 510)
_REFRESH_HZ = (15, 7.6, 3.8)  # after FASTEST
_THRESHOLD_STEP_MV = 0.18  # Table 5
_RANGES_MVPP = (1600, 800, 400, 170, 85, 40, 20, 10)  # Table 6, from the lowest gain up
_TOP_CODE = 7


class LP55281Mirror:
    """Audio on one or two inputs in, ALED's 8-bit current code out.

    The stages are `input_mv`, `highpass_mv`, `threshold_mv`, `gain_db`, `peak` and `aled`.
    """

    def __init__(
        self, rate: float, settings: LP55281Settings, assumptions: Assumptions | None = None
    ) -> None:
        self.rate = rate
        self.code = 0
        self._assumed = assumptions or Assumptions()
        self._detector = PeakDetector(rate, self._assumed.tick_hz)
        self._gain = GainControl([2 / mvpp for mvpp in _RANGES_MVPP], self._assumed)
        self._table = table(self._assumed.aled_curve)
        self._peak = 0.0
        self._elapsed = 0.0  # of the refresh period, as a share
        self._recording: Recording | None = None
        self._settings = settings
        self._choose_filter()
        self.settings = settings

    @property
    def settings(self) -> LP55281Settings:
        """The register fields. Assign to change them between blocks."""
        return self._settings

    @settings.setter
    def settings(self, new: LP55281Settings) -> None:
        old, self._settings = self._settings, new
        if new.dc_freq != old.dc_freq:
            self._choose_filter()
        self._gain.select(_TOP_CODE - new.gain_sel, bool(new.en_agc))
        refresh_hz = (self._assumed.fastest_hz, *_REFRESH_HZ)[new.speed_ctrl]
        self._refreshes_a_tick = min(refresh_hz / self._assumed.tick_hz, 1.0)

    def record(self) -> Recording:
        """Keep every stage's output from now on, for plots."""
        self._recording = Recording(self.rate)
        return self._recording

    def feed(self, samples: NDArray[np.floating]) -> list[tuple[float, int]]:
        """Take the next samples (±1; one column or two). Gives each refresh, timed from the first of them."""
        range_mvpp = _RANGES_MVPP[0]
        mixed_mv = buffered(samples, 1000 * self._assumed.lp55281_input_vpp / range_mvpp) * (range_mvpp / 2)
        rows = self._filter.feed(mixed_mv)
        first = self._detector.position
        if self._recording is not None:
            self._recording.add_samples(first, input_mv=mixed_mv, highpass_mv=rows[0])
        refreshes = []
        for end, (peak_mv,) in self._detector.feed(rows):
            self._detect(first + end, peak_mv)
            self._elapsed += self._refreshes_a_tick
            if self._elapsed >= 1:
                refreshes.append((end / self.rate, self._refresh(first + end)))
        return refreshes

    def _detect(self, position: int, peak_mv: float) -> None:
        passed_mv = peak_mv if peak_mv >= self._settings.threshold * _THRESHOLD_STEP_MV else 0.0
        gain_db = LP55281_GAINS_DB[_TOP_CODE - self._gain.step]
        self._peak = max(self._peak, passed_mv * self._gain.tick(passed_mv))
        if self._recording is not None:
            self._recording.add_tick(position, threshold_mv=passed_mv, gain_db=gain_db, peak=self._peak)

    def _refresh(self, position: int) -> int:
        self.code = round(look_up(self._table, self._peak) * FULL_SCALE)
        self._peak, self._elapsed = 0.0, self._elapsed - 1
        if self._recording is not None:
            self._recording.add_tick(position, aled=self.code)
        return self.code

    def _choose_filter(self) -> None:
        corner_hz = _HIGHPASS_HZ[self._settings.dc_freq]
        self._filter = Filter(highpass(self._assumed.dc_order, corner_hz, self.rate))
