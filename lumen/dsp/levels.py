"""The shape of what the meters give. It loads no numpy, so a listener can have zeros before any audio has come."""

from typing import NamedTuple

SPECTRUM_BANDS = 16


class Levels(NamedTuple):
    """How loud the sound is, in all and in three ranges, each from 0 to 1."""

    level: float = 0.0
    bass: float = 0.0
    mid: float = 0.0
    treble: float = 0.0
