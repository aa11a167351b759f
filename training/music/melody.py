"""Tunes: motifs that come back, follow the chords, and rest at the end of a phrase."""

from .chance import Chance
from .form import Form, Note

RHYTHMS = (
    "8010 4030 6020 4030",
    "8050 7060 7050 6060",
    "9000 1010 5000 2010",
    "8364 7364 7364 6353",
    "4042 4252 3152 4251",
    "9003 6020 8003 6030",
    "3040 5060 3060 4060",
)
MOVES = {0: 2, 1: 4, -1: 5, 2: 1.5, -2: 1.5, 3: 0.6, -3: 0.5, 4: 0.4}


def melody(chance: Chance, form: Form) -> list[Note]:
    octave = 12 * (chance.choice([4, 5, 5, 5, 6]) - (form.tonic > 6))
    legato = chance.uniform(0.6, 1)
    played: dict[float, tuple[int, float]] = {}  # the pitch at each start, and the latest that it may end
    for bars in form.themes():
        odds = form.odds(chance.choice(RHYTHMS))
        motifs = [[(step, chance.weighted(MOVES)) for step in chance.steps(odds)] for _ in range(4)]
        order = chance.choice([(0, 1, 0, 2), (0, 0, 1, 2), (0, 1, 2, 3), (0, 1, 0, 1), (0, 0, 0, 1)])
        phrase, first = chance.choice([2, 4, 4, 8]), chance.randint(2, 9)
        degree = first
        for bar in bars:
            motif = motifs[order[bar.number % 4]]
            if bar.number % 2 == 0:
                degree = first
            if (bar.number + 1) % phrase == 0:  # a long note, and perhaps an upbeat to the next phrase
                upbeat = (form.per_bar - 1) * form.per_beat
                motif = motif[:1] + [note for note in motif[1:] if note[0] >= upbeat and first % 2]
            for step, move in motif:
                start = bar.start + step / form.per_beat
                degree = min(max(degree + move, -2), 12)
                if step % (2 * form.per_beat) == 0 and (degree - form.root(start)) % 7 not in (0, 2, 4):
                    degree -= 1
                played[start] = (octave + form.pitch(degree), start + 3)
    starts = sorted(played)
    notes = []
    for start, following in zip(starts, [*starts[1:], form.beats], strict=False):
        pitch, latest = played[start]
        length = min(following, latest) - start
        notes.append(Note(start, length * legato, pitch, chance.uniform(0.7, 0.85) + min(length, 1) / 7))
    return notes
