"""Decide whether there is a pulse to follow at all."""

import math

import numpy as np

from lumen.dsp.accents import BATCH, Singles
from lumen.dsp.frames import FRAME_RATE
from lumen.dsp.network import BEAT_SOON, MUSIC
from lumen.dsp.tempo import OCTAVES

_WARM_UP = 2 * FRAME_RATE // BATCH
_PATIENCE = 10 * FRAME_RATE // BATCH  # music may hide its beat this long, if it has shown it as long
_SHARE = 0.3  # of each batch in the confidence, and in the chance that the sound is music

# The confidence at which beats start and at which they fade: in any sound, and in what is surely music.
_SURE, _DOUBTFUL = 0.7, 0.45
_CLEAR, _FAINT = 0.3, 0.15
_SURELY_MUSIC, _LIKELY_MUSIC, _HARDLY_MUSIC = 0.85, 0.6, 0.25
# Hum flickers as regularly as a metronome, but has no frame with this chance of being a beat.
_STRUCK, _STROKE_DECAY = 0.4, 0.9

# A doubt between a tempo and its double is no doubt that there is a pulse.
_AGREES = np.abs((OCTAVES - OCTAVES.T + 0.5) % 1 - 0.5) < 0.06


class Pulse:
    """Quick to start on clear music, and to stop on what is no music; patient with a break in between."""

    def __init__(self) -> None:
        self.present = False
        self.audible = False
        """If not, a pulse that is present is only remembered, and the sound says nothing of where it is."""
        self.confidence = 0.0
        """The chance, of late, that the tempo is right, or else out by whole octaves."""
        self._music = 0.5
        self._stroke = 0.0
        self._batches = 0
        self._patience = 0
        self._remembered = False  # whether there has been a pulse since the patience last ran out

    def update(self, judged: Singles, tempo: Singles, chosen: int) -> None:
        """Move on a batch, given the network's output, the log odds of each tempo, and the index of the likeliest."""
        self._batches += 1
        top = max(float(tempo.max()), 0.0)
        odds = np.exp(tempo - top)
        agreeing = float(odds.dot(_AGREES[chosen])) / (float(odds.sum()) + math.exp(-top))
        self.confidence += _SHARE * (agreeing - self.confidence)
        music = _chance(judged[-1, MUSIC])
        self._music += _SHARE * (music - self._music)
        self._stroke = max(_STROKE_DECAY * self._stroke, _chance(judged[:, BEAT_SOON].max()))
        if self._music > _SURELY_MUSIC:
            self.audible = self.confidence > _FAINT
        else:
            self.audible = self.confidence > _SURE and self._stroke > _STRUCK
        change = 1 if self.audible else -1 if self.present else -2
        self._patience = min(max(self._patience + change, 0), _PATIENCE)
        if self.present:
            patient = self._music > _HARDLY_MUSIC and self._patience > 0
            self.present = patient or (self.confidence > _DOUBTFUL and self._stroke > _STRUCK / 2)
        elif self._remembered and self._patience and music > _LIKELY_MUSIC:
            self.present, self._music = True, _LIKELY_MUSIC  # the music was only drowned, as by a voice
        else:
            self.present = self._batches >= _WARM_UP and self.audible and self.confidence > _CLEAR
        self._remembered = self.present or (self._remembered and self._patience > 0)


def _chance(odds: float) -> float:
    return (1 + math.tanh(odds / 2)) / 2
