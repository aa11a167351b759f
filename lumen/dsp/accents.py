"""What marks a beat: the last seconds of sound, boiled down to two curves.

The *attacks* are the rises in five ranges of the spectrum; their repeats give the tempo. But off-beats have
attacks too, often the sharper ones. So the *stress* adds what tends to fall on the beat itself: bass that
swells, and chords that change.
"""

import numpy as np

from lumen.dsp.frames import BAND_HZ, BIN_HZ, FRAME_RATE, Floats

BATCH = FRAME_RATE // 4
"""Frames are digested this many at a time, since a numpy call costs the same for one as for all."""
HISTORY = 12 * FRAME_RATE

_RANGES = np.searchsorted(BAND_HZ, [0, 110, 260, 800, 2500])
_RANGE_WIDTHS = np.diff(_RANGES, append=len(BAND_HZ))
_RISE = 2  # frames that an attack takes to fill the window
_NOTE_BINS = slice(2, 1000 // BIN_HZ)
_BASS_BINS = 3
_SWELL = 6  # frames on each side of a swell
_CHORD = 12  # and of a change of chord
_KEPT = 2 * _CHORD
_MEMORY = 16  # batches over which the usual spectrum is learnt
_OWN_FLOOR = 0.2  # a band counts from this share of its usual power up,
_FLOOR = 5e-5  # and from this share of all bands' power

# The attacks, bass first, then the swell and the change of chord. The swell speaks for the lowest range.
_STRESS = np.array([0, 0.6, 0.2, 0.6, 1.6, 1.1, 3.6])


class Accents:
    """The history, with the newest frame last."""

    def __init__(self) -> None:
        self.frames = 0
        self._bands = np.zeros((_RISE + BATCH, len(BAND_HZ)))
        self._notes = np.zeros((_KEPT + BATCH, _NOTE_BINS.stop - _NOTE_BINS.start))
        self._usual_bands = np.zeros(self._bands.shape[1])
        self._usual_notes = np.zeros(self._notes.shape[1])
        self._curves = np.zeros((len(_RANGES) + 2, HISTORY))
        self._mean = np.zeros(len(self._curves))
        self._variance = np.zeros(len(self._curves))

    @property
    def attacks(self) -> Floats:
        """A row for each range, bass first, in standard deviations."""
        return self._curves[: len(_RANGES)]

    @property
    def stress(self) -> Floats:
        """How much each frame sounds like a beat; 0 on average."""
        stress: Floats = _STRESS.dot(self._curves)
        return stress

    def add(self, bins: Floats, bands: Floats) -> bool:
        """Take in a frame's powers, and say whether the history has moved on."""
        row = self.frames % BATCH
        self._bands[_RISE + row] = bands
        self._notes[_KEPT + row] = bins[_NOTE_BINS]
        self.frames += 1
        if row == BATCH - 1:
            self._digest()
        return row == BATCH - 1

    def _digest(self) -> None:
        if self.frames == BATCH:  # the start of listening is no attack
            self._bands[:_RISE] = self._bands[_RISE]
            self._notes[:_KEPT] = self._notes[_KEPT:].mean(axis=0)
        share = 1 / min(self.frames // BATCH, _MEMORY)
        self._usual_bands += share * (self._bands[_RISE:].sum(axis=0) / BATCH - self._usual_bands)
        self._usual_notes += share * (self._notes[_KEPT:].sum(axis=0) / BATCH - self._usual_notes)
        floor = _FLOOR * self._usual_bands.sum() + 1e-20
        new = np.vstack([self._attacks(floor), *self._changes(floor)])
        self._bands[:_RISE] = self._bands[BATCH:]
        self._notes[:_KEPT] = self._notes[BATCH:]

        self._mean += share * (new.sum(axis=1) / BATCH - self._mean)
        new -= self._mean[:, None]
        self._variance += share * ((new * new).sum(axis=1) / BATCH - self._variance)
        new /= (np.sqrt(self._variance) + 0.2 * self._mean + 0.02)[:, None]

        self._curves[:, :-BATCH] = self._curves[:, BATCH:]
        self._curves[:, -BATCH:] = new
        # A change shows only once what follows it has been heard, so it belongs that much earlier.
        self._curves[-2:, -BATCH:] = 0
        self._curves[-2:, -BATCH - _CHORD : -_CHORD] = new[-2:]

    def _attacks(self, floor: float) -> Floats:
        levels = np.log(self._bands + (_OWN_FLOOR * self._usual_bands + floor))
        rises = np.maximum(levels[_RISE:] - levels[:-_RISE], 0)
        means: Floats = np.add.reduceat(rises, _RANGES, axis=1) / _RANGE_WIDTHS
        return means.T

    def _changes(self, floor: float) -> tuple[Floats, Floats]:
        """The swell of the bass and the change of chord, for a batch that ended `_CHORD` frames ago."""
        usual = np.convolve(self._usual_notes, np.full(9, 1 / 9), "same")
        sums = np.sqrt(self._notes / (usual + floor)).cumsum(axis=0)

        def growth(span: int) -> Floats:
            before, at, after = (sums[_CHORD + shift - 1 :][:BATCH] for shift in (-span + 1, 0, span))
            return (after - at) / span - (at - before) / (span - 1)

        swell = np.maximum(growth(_SWELL)[:, :_BASS_BINS], 0).sum(axis=1) / _BASS_BINS
        # Drums lift neighbouring bins together; only notes leave ridges.
        change = growth(_CHORD)
        ridges = change[:, 2:-2] - (change[:, :-4] + change[:, 4:]) / 2
        return swell, np.abs(ridges).sum(axis=1) / ridges.shape[1]
