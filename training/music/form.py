"""The plan of a piece: its sections, bars and chords, counted in beats."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from .chance import Chance

MAJOR, MINOR = (0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 10)
DORIAN, MIXOLYDIAN, HARMONIC = (0, 2, 3, 5, 7, 9, 10), (0, 2, 4, 5, 7, 9, 10), (0, 2, 3, 5, 7, 8, 11)
# How likely each degree of the scale is as the root of a chord; 0 is the tonic.
ROOTS = {0: 4, 1: 1.5, 2: 1, 3: 4, 4: 4, 5: 3, 6: 1}


class Note(NamedTuple):
    start: float  # in beats until it is performed, and then in seconds; so is the length
    length: float
    pitch: int  # MIDI
    velocity: float  # 0 to 1


class Bar(NamedTuple):
    start: int
    section: int  # which section of the piece it is in
    theme: int  # sections with one theme share their chords and patterns
    number: int  # within its section, from 0
    last: bool  # of its section


@dataclass(frozen=True)
class Form:
    per_bar: int
    per_beat: int  # the steps of a beat
    bars: list[Bar]
    tonic: int
    scale: tuple[int, ...]
    changes: list[float]  # when each chord starts
    roots: list[int]  # the degree that each chord stands on

    @property
    def beats(self) -> int:
        return len(self.bars) * self.per_bar

    def root(self, beat: float) -> int:
        return self.roots[max(bisect_right(self.changes, beat + 1e-6) - 1, 0)]

    def until_change(self, beat: float) -> float:
        following = bisect_right(self.changes, beat + 1e-6)
        return (self.changes[following] if following < len(self.changes) else self.beats) - beat

    def pitch(self, degree: int) -> int:
        """Semitones above a C."""
        return self.tonic + self.scale[degree % 7] + 12 * (degree // 7)

    def chord(self, beat: float, lowest: int, size: int = 3) -> list[int]:
        """The chord at `beat`, as the rising pitches that fit in the octave from `lowest`."""
        tones = (self.pitch(self.root(beat) + 2 * third) for third in range(size))
        return sorted(lowest + (tone - lowest) % 12 for tone in tones)

    def odds(self, sixteenths: str) -> str:
        """Fit the odds for a bar of four beats in sixteenths to this metre."""
        beats = sixteenths.split()
        if self.per_bar == 3:
            del beats[2]
        if self.per_beat == 3:
            beats = [beat[0] + min(beat[1], beat[3]) + beat[2] for beat in beats]
        return " ".join(beats)

    def themes(self) -> Iterator[list[Bar]]:
        """The bars of each theme."""
        for theme in sorted({bar.theme for bar in self.bars}):
            yield [bar for bar in self.bars if bar.theme == theme]


def plan(chance: Chance, per_bar: int, per_beat: int, beats: float) -> Form:
    """Lay out sections until they fill `beats`."""
    progressions = [_progression(chance, per_bar) for _ in range(3)]
    pushes = chance.weighted({0.0: 7, 0.3: 2, 0.7: 1}) if per_beat == 4 else 0
    early = {beat for beat in range(2, 4 * per_bar) if beat % (2 * per_bar) and chance.maybe(pushes)}
    bars: list[Bar] = []
    chords: dict[float, int] = {}
    section = theme = 0
    while len(bars) * per_bar < beats:
        length = chance.weighted({4: 5, 8: 6, 2: 0.5, 6: 0.5, 5: 0.2, 12: 0.5})
        for number in range(length):
            start = len(bars) * per_bar
            bars.append(Bar(start, section, theme, number, number == length - 1))
            for beat, root in progressions[theme][number % 8].items():
                anticipated = number % 4 * per_bar + beat in early
                chords[start + beat - 0.5 * anticipated] = root
        section += 1
        theme = chance.choice([theme, 0, 1, 2])
    scale = chance.weighted({MAJOR: 5, MINOR: 4, DORIAN: 1, MIXOLYDIAN: 1, HARMONIC: 1})
    return Form(per_bar, per_beat, bars, chance.randrange(12), scale, list(chords), list(chords.values()))


def _progression(chance: Chance, per_bar: int) -> list[dict[int, int]]:
    """Eight bars, each a map from the beats on which the chord changes to the new root."""
    bars_a_chord = chance.weighted({1: 6, 2: 2.5, 4: 0.7, 8: 0.6})
    split = chance.weighted({0.0: 5, 0.25: 3, 0.9: 1.5}) if bars_a_chord == 1 else 0
    root = 0 if chance.maybe(0.7) else chance.weighted(ROOTS)
    bars = []
    for number in range(8):
        beats = [0] if number % bars_a_chord == 0 else []
        if chance.maybe(split):
            beats.append(2 if per_bar == 3 or chance.maybe(0.85) else 3)
        bar = {}
        for beat in beats:
            bar[beat] = root
            root = chance.weighted({**ROOTS, root: 0.7})
        bars.append(bar)
    loop = chance.choice([2, 4, 4, 8]) if bars_a_chord == 1 else 8
    return bars[:loop] * (8 // loop)
