"""Bass lines, which mostly land on the root when the chord changes."""

from .chance import Chance
from .figures import Stroke, repeat
from .form import Form, Note
from .styles import Style

RHYTHMS = {
    "held": ("9000 0000 0000 0000", "9000 0000 0000 0000", "9000 0020 2000 1020"),
    "two": ("9000 0000 9000 1000", "9000 0020 9000 2020"),
    "walk": ("9000 9010 9000 9010",),
    "pump": ("9090 " * 4, "9090 " * 4, "9888 " * 4, "9099 " * 4, "9000 " * 4),
    "offbeat": ("0090 " * 4, "0090 " * 4, "0999 " * 4, "0099 " * 4, "1292 " * 4),
    "riff": ("9134 2253 5253 3352", "9030 3060 4050 5050", "8006 0060 3050 5030"),
}


def bass(chance: Chance, style: Style, form: Form) -> list[Note]:
    lowest = (
        chance.randint(36, 43)
        if style.band in ("piano", "guitar", "chip", "folk")
        else chance.randint(28, 36)
    )
    notes = []
    for bars in form.themes():
        kind = chance.choice(style.bass.split())
        odds = style.groove.kick if kind == "kick" else form.odds(chance.choice(RHYTHMS[kind]))
        legato = chance.uniform(0.8 if kind in ("held", "walk") else 0.45, 1)
        octaves = kind in ("pump", "offbeat") and chance.maybe(0.25)
        for stroke in repeat(chance, form, bars, odds, changes=kind != "offbeat"):
            root = form.root(stroke.start)
            pitch = lowest + (form.pitch(root) - lowest) % 12
            if stroke.step and stroke.start not in form.changes:
                pitch += form.pitch(root + _degree(chance, kind, stroke)) - form.pitch(root)
                pitch += 12 * (octaves and stroke.step % 4 == 2)
            room = min(stroke.room, 0.5) if kind == "offbeat" else stroke.room
            notes.append(Note(stroke.start, room * legato, pitch, stroke.velocity))
    return notes


def _degree(chance: Chance, kind: str, stroke: Stroke) -> int:
    """How far up the scale from the root a note inside the bar is."""
    if kind == "walk":
        return chance.choice([1, 2, 2, 4, 4, 5, 7, -1, -3])
    choices = {"two": (4, -3, -3, 0), "riff": (0, 0, 0, 7, 4, 6, 2, -1, 3, -3), "kick": (0, 0, 0, 4, 7)}.get(
        kind, (0,)
    )
    return choices[int(stroke.luck * len(choices))]
