"""The blocks that the chips' audio paths have in common, and the recorder that taps them."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lumen.dsp.filters import Floats
from lumen.dsp.mirror.assumptions import Assumptions, Curve

FULL_SCALE = 255


def buffered(samples: NDArray[np.floating], gain: float) -> Floats:
    """The input buffers: scale, clip each channel to ±1 and mix them. NaN counts as silence."""
    scaled = np.multiply(samples, gain, dtype=np.float64)
    np.minimum(scaled, 1.0, out=scaled)
    np.maximum(scaled, -1.0, out=scaled)
    if math.isnan(scaled.sum()):
        np.nan_to_num(scaled, copy=False)
    mixed: Floats = scaled if scaled.ndim == 1 else scaled.mean(axis=1)
    return mixed


def table(curve: Curve) -> list[float]:
    """A curve's output for each 8-bit peak."""
    peaks, outputs = zip(*curve, strict=True)
    values: list[float] = np.interp(np.arange(FULL_SCALE + 1) / FULL_SCALE, peaks, outputs).tolist()
    return values


def look_up(values: list[float], peak: float) -> float:
    """Read a `table`. A peak past full scale saturates."""
    return values[int(peak * FULL_SCALE + 0.5) if peak < 1 else FULL_SCALE]


class PeakDetector:
    """The peak of each row of a signal within each tick, wherever the blocks happen to end."""

    def __init__(self, rate: float, tick_hz: float) -> None:
        self.position = 0
        self._samples_a_tick = max(rate / tick_hz, 1.0)
        self._ticks = 0
        self._held: list[float] = []

    def feed(self, rows: Floats) -> list[tuple[int, list[float]]]:
        """For each tick that ends in this block: how many samples into it, and the peaks."""
        count = rows.shape[1]
        if not count:
            return []
        ends = []
        while (end := round((self._ticks + 1) * self._samples_a_tick) - self.position) <= count:
            ends.append(end)
            self._ticks += 1
        self.position += count
        starts = [0, *(end for end in ends if end < count)]
        peaks = np.maximum.reduceat(np.abs(rows), starts, axis=1).T.tolist()
        if len(self._held) == len(rows):
            peaks[0] = list(map(max, peaks[0], self._held))
        self._held = peaks.pop() if len(peaks) > len(ends) else []
        return list(zip(ends, peaks, strict=True))


class GainControl:
    """Programmable gain, and the AGC that walks the same `gains`, which rise from step to step."""

    def __init__(self, gains: Sequence[float], assumptions: Assumptions) -> None:
        self.step = 0
        self._automatic = False
        self._gains = gains
        self._target = assumptions.agc_target
        self._attack_ticks = assumptions.agc_attack * assumptions.tick_hz
        self._release_ticks = assumptions.agc_release * assumptions.tick_hz
        self._since_attack = math.inf
        self._with_headroom = 0

    def select(self, step: int, automatic: bool) -> None:
        """Set the gain. An AGC starts from it, and one that is already running takes no notice."""
        if not (automatic and self._automatic):
            self.step, self._with_headroom = step, 0
        self._automatic = automatic

    def tick(self, peak: float) -> float:
        """The gain that applied to this tick's `peak`, which then steers the next."""
        gain = self._gains[self.step]
        if self._automatic:
            self._adapt(peak)
        return gain

    def _adapt(self, peak: float) -> None:
        gains, step = self._gains, self.step
        fits_higher = step + 1 < len(gains) and peak * gains[step + 1] <= self._target
        self._with_headroom = self._with_headroom + 1 if fits_higher else 0
        self._since_attack += 1
        if self._with_headroom >= self._release_ticks:
            self.step, self._with_headroom = step + 1, 0
        elif step and peak * gains[step] > self._target and self._since_attack >= self._attack_ticks:
            self.step, self._since_attack = step - 1, 0


class Recording(Mapping[str, tuple[Floats, Floats]]):
    """What each stage put out, in the order of the path: `times, values = recording["dc_remover"]`.

    Times are seconds since the mirror's first sample. Values have a row for each time.
    """

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._stages: dict[str, list[tuple[ArrayLike, ArrayLike]]] = defaultdict(list)

    def add_samples(self, first: int, **stages: Floats) -> None:
        for name, values in stages.items():
            self._stages[name].append((first + np.arange(len(values)), values))

    def add_tick(self, position: int, **stages: ArrayLike) -> None:
        for name, value in stages.items():
            self._stages[name].append(([position], np.array([value])))

    def __getitem__(self, stage: str) -> tuple[Floats, Floats]:
        if stage not in self._stages:
            raise KeyError(stage)
        positions, values = zip(*self._stages[stage], strict=True)
        return np.concatenate(positions) / self._rate, np.concatenate(values)

    def __iter__(self) -> Iterator[str]:
        return iter(self._stages)

    def __len__(self) -> int:
        return len(self._stages)
