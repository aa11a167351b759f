"""Who plays what in each kind of band, and how notes become a track."""

from collections.abc import Callable
from functools import cache

import numpy as np

from . import synths
from .chance import Chance
from .clip import RATE, Sound, add, silence
from .drumming import HAT, LABELS, OPEN_HAT, PEDAL
from .effects import filtered
from .form import Note
from .soundfont import DRUMS, SoundFont
from .styles import Band
from .synths import Voice

Kit = Callable[[int, bool], Sound]  # from a drum, and whether it is struck softly, to its sound

# General MIDI programs, counted from 0.
PROGRAMS: dict[str, dict[str, tuple[int, ...]]] = {
    "rock": {
        "bass": (33, 34),
        "chords": (25, 27, 29, 0, 18),
        "pad": (18, 48, 30),
        "tune": (29, 30, 53, 54, 65, 22),
    },
    "soul": {
        "bass": (33, 35, 36, 38),
        "chords": (4, 7, 16, 27, 28, 61, 0),
        "pad": (4, 17, 48),
        "tune": (56, 61, 66, 26, 53, 80),
    },
    "jazz": {
        "bass": (32, 32, 35),
        "chords": (0, 0, 4, 24, 26, 11),
        "pad": (4, 49),
        "tune": (0, 11, 26, 56, 59, 65, 66, 71, 73),
    },
    "folk": {
        "bass": (32, 33, 24),
        "chords": (24, 24, 25, 25, 105, 15),
        "pad": (21, 48),
        "tune": (40, 110, 22, 73, 75, 25, 53, 109),
    },
    "orchestra": {
        "bass": (42, 43, 45, 58, 70, 47),
        "chords": (45, 46, 48, 48, 60, 61, 6),
        "pad": (48, 49, 52, 60, 19),
        "tune": (40, 48, 56, 60, 68, 71, 73, 9),
    },
    "electronic": {
        "bass": (38, 39, 87),
        "chords": (0, 4, 5, 62, 81, 90, 12),
        "pad": (50, 89, 91, 95),
        "tune": (80, 81, 84, 54, 8, 98),
    },
}
KITS = (0, 0, 8, 16, 32, 32, 40)  # standard, room, power, jazz and brushes
ELECTRONIC_KITS = (24, 25, 16)


def voice(chance: Chance, font: SoundFont | None, band: Band, role: str) -> Voice:
    """An instrument for `role`: "bass", "tune", or a kind of accompaniment. Without `font`, a synthesizer."""
    family = chance.choice(list(PROGRAMS)) if band == "any" else band
    if family == "chip" and chance.maybe(0.65):
        return synths.chip(chance)
    if role == "tune" and family not in ("piano", "guitar", "orchestra", "chip") and chance.maybe(0.4):
        return synths.singer(chance)
    if font is None or (family in ("electronic", "chip") and chance.maybe(0.7)):
        return synths.fm(chance) if chance.maybe(0.3) else synths.subtractive(chance, slow=role == "pad")
    if family == "piano":
        program = 0
    elif family == "guitar":
        program = chance.choice([24, 24, 25, 25, 26])
    elif role == "power":
        program = chance.choice([27, 29, 30, 30])
    elif role == "strum":
        program = chance.choice([24, 25, 25, 27])
    else:
        roles = PROGRAMS.get(family, PROGRAMS["electronic"])
        program = chance.choice(roles.get(role, roles["chords"]))
    return font.voice(program, chance.choice([60, 100]) if program == 0 else 100)


def kit(chance: Chance, font: SoundFont | None, band: Band, *, loud: bool = False) -> Kit:
    """Drums that are each tuned, damped and balanced in their own way."""
    machine = band in ("electronic", "chip") or (band == "any" and chance.maybe(0.3))
    program = (
        48
        if band == "orchestra" and chance.maybe(0.3)
        else chance.choice(ELECTRONIC_KITS if machine else KITS)
    )

    cymbals = chance.gain(3, 14) if band == "jazz" or loud else chance.gain(-2, 11)

    @cache
    def drum(pitch: int) -> Sound:
        if font is None or chance.maybe(0.7 if machine else 0.06):
            sound = synths.drum(chance, pitch)
        else:
            sample = {36: chance.choice([35, 36]), 38: chance.choice([38, 38, 40])}.get(pitch, pitch)
            sound = font.note(DRUMS, program if pitch < 39 or program != 48 else 0, sample, 110, 2) * 6
            places = np.arange(0, len(sound) - 1, chance.spread(0.82, 1.22))
            damping = np.exp(-places / (RATE * chance.spread(0.12, 3)))
            sound = (np.interp(places, np.arange(len(sound)), sound) * damping).astype(np.float32)
        return sound * chance.gain(-5, 5) * (cymbals if pitch in LABELS["hats"] else 1)

    @cache
    def struck(pitch: int, soft: bool) -> Sound:
        return filtered(drum(pitch), "low", 5000) if soft else drum(pitch)

    return struck


def play(notes: list[Note], instrument: Voice, seconds: float, release: float) -> Sound:
    """A track of `notes`, which are in seconds. Each dies away for `release` after its end."""
    track, held = silence(seconds), cache(instrument)
    fade = np.linspace(1, 0, round(release * RATE), dtype=np.float32) ** 2
    for note in notes:
        if note.start < seconds:
            end = round(min(max(note.length, 0.02), 3.95 - release) * RATE)
            sound = (
                held(note.pitch, 1 if end + len(fade) < 0.98 * RATE else 4)[: end + len(fade)]
                * note.velocity**2
            )
            sound[end:] *= fade[: len(sound[end:])]
            add(track, sound, note.start)
    return track


def strike(notes: list[Note], drums: Kit, seconds: float) -> Sound:
    """A track of drum strokes, in which an open hi-hat rings until it is next played."""
    track, next_hat = silence(seconds), seconds
    for note in sorted(notes, reverse=True):
        if note.start < seconds:
            sound = drums(note.pitch, note.velocity < 0.45)
            if note.pitch == OPEN_HAT:
                sound = sound[: round((next_hat - note.start + 0.02) * RATE)]
            if note.pitch in (HAT, PEDAL, OPEN_HAT):
                next_hat = note.start
            add(track, sound * note.velocity**2, note.start)
    return track
