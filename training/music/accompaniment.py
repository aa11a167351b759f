"""The ways to play the chords: held, struck, strummed or broken."""

from collections.abc import Iterator

from .chance import Chance
from .figures import repeat
from .form import Bar, Form, Note

RHYTHMS = {
    "pad": ("9000 0000 0000 0000",),
    "block": ("9000 " * 4, "9090 " * 4, "9000 2030 7000 3020"),
    "comp": ("6125 2162 3153 4241", "7020 2070 2040 4040", "8007 0070 1070 5030", "5030 5050 3060 3050"),
    "pah": ("0000 9000 0000 9000", "0000 9020 0000 9020"),
    "skank": ("0090 " * 4, "0090 " * 4, "0094 " * 4),
    "strum": ("9030 9070 4080 8060", "9000 9080 9000 9080", "9163 8276 5673 8275", "9090 " * 4),
    "power": ("9090 " * 4, "9070 6080 5080 7070", "9577 " * 4, "9000 0050 2030 3030"),
    "arpeggio": ("9090 " * 4, "9090 " * 4, "9999 " * 4, "9888 " * 4, "9080 8080 7060 7050"),
}


def accompaniment(chance: Chance, form: Form, kind: str) -> list[Note]:
    play = _broken if kind == "arpeggio" else _struck
    lowest = chance.randint(48, 62)
    return [note for bars in form.themes() for note in play(chance, form, bars, kind, lowest)]


def _struck(chance: Chance, form: Form, bars: list[Bar], kind: str, lowest: int) -> Iterator[Note]:
    offbeat = kind in ("pah", "skank")
    size = chance.choice([3, 3, 4, 5 if kind == "comp" else 3])
    legato = 1 if kind in ("pad", "strum") else chance.uniform(0.45, 1)
    longest = chance.uniform(0.2, 0.9) if offbeat or (kind == "comp" and chance.maybe(0.4)) else 8
    sweep = chance.uniform(0.005, 0.022) if kind == "strum" else 0  # beats from one string to the next
    backbeat = chance.uniform(0, 0.25) if kind == "strum" else 0
    odds = form.odds(chance.choice(RHYTHMS[kind]))
    for stroke in repeat(chance, form, bars, odds, changes=not offbeat):
        pitches = form.chord(stroke.start, lowest, size)
        root = 40 + (form.pitch(form.root(stroke.start)) - 40) % 12
        length = min(stroke.room * legato, longest)
        if kind == "power":
            pitches = [root, root + 7, root + 12]
        elif kind == "strum":
            pitches.append(pitches[0] + 12)
            pitches = pitches[::-1] if stroke.start % 1 else [root, *pitches]
        velocity = stroke.velocity + backbeat * (stroke.start % 2 == 1)
        for string, pitch in enumerate(pitches):
            yield Note(stroke.start + (string - 1) * sweep, length, pitch, velocity)


def _broken(chance: Chance, form: Form, bars: list[Bar], kind: str, lowest: int) -> Iterator[Note]:
    odds = form.odds(chance.choice(RHYTHMS[kind]))
    rising = list(range(chance.choice([3, 4, 4, 6, 8])))
    order = chance.choice(
        [rising, rising + rising[-2:0:-1], [0, 2, 1, 2], rising[::-1], [0, *chance.choices(range(1, 6), k=7)]]
    )
    ring = chance.choice([0.6, 1, 1, 3, 6])  # how many strokes a note lasts, as with a pedal or open strings
    from_root = chance.maybe(0.6)
    count = 0
    for stroke in repeat(chance, form, bars, odds):
        count = 0 if stroke.step == 0 or stroke.start in form.changes else count + 1
        root = lowest - 7 + (form.pitch(form.root(stroke.start)) - lowest + 7) % 12
        octave, tone = divmod(order[count % len(order)], 3)
        pitch = form.chord(stroke.start, root if from_root else lowest)[tone] + 12 * octave
        yield Note(
            stroke.start, min(stroke.room * ring, form.until_change(stroke.start)), pitch, stroke.velocity
        )
