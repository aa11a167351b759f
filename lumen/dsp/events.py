"""The moments that listeners are told of. This module loads no numpy."""

from typing import NamedTuple

DRUMS = ("kick", "snare", "hat")
MIN_BPM, MAX_BPM = 30, 240  # of a tempo that is fixed or tapped
MAX_TAP_AGE = 1.0  # seconds


class Onset(NamedTuple):
    """A note, a drum stroke or a drop: when it was noticed, and how sharp it was, from 0 to 1."""

    time: float
    strength: float


class _Pulse(NamedTuple):
    time: float
    tempo: float
    confidence: float


class Beat(_Pulse):
    """A beat: when it falls, the tempo in BPM, and how clear the pulse is, from 0 to 1. It unpacks as those three.

    `in_bar` is its place in a bar of `per_bar` beats, and is 0 on the downbeat.
    """

    in_bar: int = 0
    per_bar: int = 4

    def __new__(
        cls, time: float, tempo: float, confidence: float, in_bar: int = 0, per_bar: int = 4
    ) -> "Beat":
        beat = super().__new__(cls, time, tempo, confidence)
        beat.in_bar, beat.per_bar = in_bar, per_bar
        return beat

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, in_bar={self.in_bar}, per_bar={self.per_bar})"

    def at(self, time: float) -> "Beat":
        """The same beat on another clock."""
        return Beat(time, self.tempo, self.confidence, self.in_bar, self.per_bar)
