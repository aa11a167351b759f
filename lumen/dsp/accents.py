"""What marks a beat: the last seconds of sound, boiled down to a few curves.

The *attacks* are the rises in six ranges of the spectrum; their repeats give the tempo. But off-beats have
attacks too, often the sharper ones. So the *stress* adds what tends to fall on the beat itself: a stroke
across the whole spectrum, drums and cymbals that ring on, and chords that change.
"""

import numpy as np

from lumen.dsp.frames import BAND_HZ, BIN_HZ, FRAME_RATE, Floats

BATCH = FRAME_RATE // 4
"""Frames are digested this many at a time, since a numpy call costs the same for one as for all."""
HISTORY = 12 * FRAME_RATE

_RANGES = np.digitize(BAND_HZ, [110, 260, 800, 2500, 5500]) == np.arange(6)[:, None]
_RANGE_MEANS = _RANGES / _RANGES.sum(axis=1, keepdims=True)
_NOTE_BINS = slice(2, 2500 // BIN_HZ)
_NOTE_SQUARES = slice(2 * _NOTE_BINS.start, 2 * _NOTE_BINS.stop)

_RISE = 2  # frames that an attack takes to fill the window
_SWELL = 5  # frames on each side of a swell
_CHORD = 10  # and of a change of chord
_KEPT = 2 * _CHORD
UNSETTLED = _CHORD
"""The stress of this many of the newest frames may yet grow."""

_MEMORY = 16  # batches over which what is usual is learnt
_OWN_FLOOR = 0.2  # a band counts from this share of its usual power up,
_FLOOR = 5e-5  # and from this share of all bands' power

# What each cue adds to the stress. Ranges run from the bass up.
_SUDDEN = np.array([1.2, 0.3, 0.3, 0.5, 0, 0.3, 1.3])  # the attacks, then their breadth
_LASTING = np.array([1.8, 1.4, 0, 0, 0.4, 2.8, 3.3])  # the swells, then the change of chord


class Accents:
    """The history, with the newest frame last."""

    def __init__(self) -> None:
        self.frames = 0
        self.attacks: Floats = np.zeros((len(_RANGES), HISTORY))
        """A row for each range, bass first, in standard deviations."""
        self.stress: Floats = np.zeros(HISTORY)
        """How much each frame sounds like a beat; 0 on average."""
        self._powers = np.zeros((len(BAND_HZ) + _NOTE_BINS.stop - _NOTE_BINS.start, _KEPT + BATCH))
        self._bands, self._notes = np.split(self._powers, [len(BAND_HZ)])
        self._usual = np.zeros((len(self._powers), 1))
        self._usual_bands, self._usual_notes = np.split(self._usual, [len(BAND_HZ)])
        self._note_squares = np.zeros((BATCH, 2 * len(self._notes)))
        self._mean, self._variance = np.zeros((2, len(_SUDDEN) + len(_LASTING), 1))

    def add(self, squares: Floats, bands: Floats) -> bool:
        """Take in a frame's `spectrum`, and say whether the history has moved on."""
        place = self.frames % BATCH
        self._bands[:, _KEPT + place] = bands
        self._note_squares[place] = squares[_NOTE_SQUARES]
        self.frames += 1
        if place == BATCH - 1:
            self._digest()
        return place == BATCH - 1

    def _digest(self) -> None:
        self._notes[:, _KEPT:] = (self._note_squares[:, ::2] + self._note_squares[:, 1::2]).T
        if self.frames == BATCH:  # the start of listening is no attack
            self._powers[:, :_KEPT] = self._powers[:, _KEPT, None]
        share = 1 / min(self.frames // BATCH, _MEMORY)
        self._usual += share * (_mean(self._powers[:, _KEPT:]) - self._usual)
        floor = _FLOOR * self._usual_bands.sum() + 1e-20
        cues = np.vstack([*self._sudden(floor), *self._lasting(floor)])
        self._powers[:, :_KEPT] = self._powers[:, BATCH:]

        self._mean += share * (_mean(cues) - self._mean)
        cues -= self._mean
        self._variance += share * (_mean(cues * cues) - self._variance)
        cues /= np.sqrt(self._variance) + 0.2 * self._mean + 0.02

        self.attacks = np.hstack([self.attacks[:, BATCH:], cues[: len(_RANGES)]])
        self.stress = np.append(self.stress[BATCH:], _SUDDEN.dot(cues[: len(_SUDDEN)]))
        # What lasts shows only once what follows has been heard, so it belongs that much earlier.
        self.stress[-BATCH - _CHORD : -_CHORD] += _LASTING.dot(cues[len(_SUDDEN) :])

    def _sudden(self, floor: float) -> tuple[Floats, Floats]:
        levels = np.log(self._bands[:, _KEPT - _RISE :] + (_OWN_FLOOR * self._usual_bands + floor))
        rises = np.maximum(levels[:, _RISE:] - levels[:, :-_RISE], 0)
        return _RANGE_MEANS.dot(rises), (rises.sum(axis=0) / len(rises)) ** 2

    def _lasting(self, floor: float) -> tuple[Floats, Floats]:
        amplitudes = np.sqrt(_RANGE_MEANS.dot(self._bands / (self._usual_bands + floor)) + 0.1)
        usual = np.convolve(self._usual_notes[:, 0], np.full(9, 1 / 9), "same")[:, None]
        change = np.sqrt(self._notes / (usual + floor)).dot(_CHORD_STEP)
        # Drums lift neighbouring bins together; only notes leave ridges.
        ridges = change[2:-2] - (change[:-4] + change[4:]) / 2
        return np.maximum(amplitudes.dot(_SWELL_STEP), 0), np.abs(ridges).sum(axis=0) / len(ridges)


def _mean(batch: Floats) -> Floats:
    mean: Floats = batch.sum(axis=1, keepdims=True) / BATCH
    return mean


def _step(span: int) -> Floats:
    """Takes the mean after less the mean before, for each frame of a batch that ended `_CHORD` frames ago."""
    after = np.arange(_KEPT + BATCH)[:, None] - np.arange(_CHORD, _CHORD + BATCH) + 0.5
    step: Floats = np.sign(after) * (np.abs(after) < span) / span
    return step


_SWELL_STEP, _CHORD_STEP = _step(_SWELL), _step(_CHORD)
