"""From beats to seconds: tempo, swing, rubato and the unevenness of a player."""

from dataclasses import dataclass

import numpy as np

from .chance import Chance
from .clip import Times
from .form import Form, Note
from .styles import Style


@dataclass(frozen=True)
class Timing:
    beats: Times  # when each beat falls, and when the last one ends
    swung: float  # the length in beats of a pair of notes
    swing: float  # the share of the pair that its first note takes
    looseness: float  # the standard deviation of a note's time, in seconds

    def seconds(self, beats: Times) -> Times:
        pairs, within = np.divmod(beats / self.swung, 1)
        beats = (pairs + np.interp(within, [0, 0.5, 1], [0, self.swing, 1])) * self.swung
        return np.asarray(np.interp(beats, np.arange(len(self.beats)), self.beats))

    def perform(self, chance: Chance, notes: list[Note]) -> list[Note]:
        """The notes in seconds, as one player would play them: wandering about the beat, and uneven."""
        written = np.array([note.start for note in notes])
        starts = self.seconds(written)
        lengths = self.seconds(written + [note.length for note in notes]) - starts
        knots = np.arange(0, len(self.beats), 3)
        wander = np.interp(written, knots, chance.noise(len(knots))) + chance.gauss(0, 0.5)
        starts = starts + self.looseness * 0.7 * (wander + chance.noise(len(notes)))
        touch = np.exp(chance.noise(len(notes)) * self.looseness * 12)
        return [
            Note(float(start), float(length), note.pitch, min(note.velocity * float(force), 1.2))
            for note, start, length, force in zip(notes, starts, lengths, touch, strict=True)
        ]


def conduct(chance: Chance, style: Style, form: Form, tempo: float) -> Timing:
    human = style.band not in ("electronic", "chip") and chance.maybe(0.8)
    beat = np.arange(form.beats)
    stretch = np.zeros(form.beats)  # the logarithm of each beat's length, against the plain tempo
    if chance.maybe(style.rubato):
        stretch += _rubato(chance, form)
    elif human and chance.maybe(0.5):
        stretch += np.cumsum(chance.noise(form.beats)) * chance.uniform(0.001, 0.005)
    change = chance.weighted({"none": 90, "ramp": 5, "step": 5})
    amount = chance.choice([-1, 1]) * chance.uniform(0.08, 0.35)
    middle = chance.choice([bar.start for bar in form.bars if bar.start * 60 / tempo < 30][2:])
    if change == "ramp":
        stretch += amount * (np.clip((beat - middle) / chance.uniform(12, 60) + 0.5, 0, 1) - 0.5)
    elif change == "step":
        stretch += amount * ((beat >= middle) - 0.5)
    beats = chance.uniform(0.05, 1.5) + np.concatenate([[0], np.cumsum(60 / tempo * np.exp(stretch))])
    swing = 0.5
    if form.per_beat == 4 and chance.maybe(style.swing):
        swing = chance.uniform(0.6, 0.72) if style.swung == 1 else chance.uniform(0.54, 0.67)
    return Timing(beats, style.swung, swing, chance.uniform(0.003, 0.015) if human else 0)


def _rubato(chance: Chance, form: Form) -> Times:
    """Hurry through the middle of a phrase, linger at its end, and lean on the same beat of every bar."""
    phrase = form.per_bar * chance.choice([2, 4, 4])
    place = np.array([bar.number * form.per_bar + beat for bar in form.bars for beat in range(form.per_bar)])
    along = (place % phrase + 0.5) / phrase
    arch = (2 * along - 1) ** 2 - 1 / 3 + along**8
    lilt = chance.noise(form.per_bar)[place % form.per_bar]
    return np.asarray(chance.spread(0.04, 0.22) * (arch + 0.25 * lilt + 0.25 * chance.noise(form.beats)))
