"""Performances of a written score, as it stands or rearranged."""

from functools import partial
from typing import Literal

from . import effects, instruments
from .chance import Chance
from .clip import Clip, silence
from .form import Note
from .midi import Score
from .song import master
from .soundfont import DRUMS, SoundFont

Lineup = Literal["band", "synths", "drums", "nodrums"]


def as_written(score: Score, font: SoundFont, seconds: float) -> Clip:
    """The first `seconds`, with the score's own instruments and balance."""
    seconds = min(seconds, score.beats[-1])
    sound = instruments.strike(score.drums, lambda pitch, _soft: font.note(DRUMS, 0, pitch, 100, 2), seconds)
    for program, notes in score.parts.items():
        sound += instruments.play(notes, font.voice(program), seconds, 0.1)
    return Clip(sound, {"beats": score.beats, "downbeats": score.downbeats}).cut(0, seconds)


def cover(
    chance: Chance, score: Score, font: SoundFont, lineup: Lineup, start: float, seconds: float
) -> Clip:
    """An excerpt in another key and tempo, on another kit, in another balance, and perhaps less exactly played."""
    stretch, key = chance.spread(0.88, 1.14), chance.randint(-3, 3)
    looseness = chance.uniform(0.002, 0.012) if lineup == "drums" or chance.maybe(0.5) else 0

    def played(notes: list[Note], shift: int) -> list[Note]:
        return [
            Note(
                (note.start - start) * stretch + chance.gauss(0, looseness),
                note.length * stretch,
                min(max(note.pitch + shift, 0), 127),
                note.velocity * chance.lognormvariate(0, 10 * looseness),
            )
            for note in notes
            if -4 < (note.start - start) * stretch < seconds
        ]

    band, rhythm = silence(seconds), silence(seconds)
    for program, notes in ({} if lineup == "drums" else score.parts).items():
        track = partial(
            instruments.play, played(notes, key), seconds=seconds, release=chance.spread(0.04, 0.3)
        )
        sound = track(font.voice(program))
        if lineup == "synths":
            sound = (
                effects.levelled(track(instruments.voice(chance, None, "electronic", "chords"))) * sound.std()
            )
        band += sound * chance.gain(-4, 4)
    if lineup != "nodrums":
        kit = instruments.kit(chance, font, "electronic" if lineup == "synths" else "rock")
        rhythm = effects.levelled(instruments.strike(played(score.drums, 0), kit, seconds)) * chance.gain(
            -9, 1
        )
    band = effects.levelled(band)
    labels = {"beats": (score.beats - start) * stretch, "downbeats": (score.downbeats - start) * stretch}
    return Clip(master(chance, band + rhythm, band + 0.35 * rhythm), labels).cut(0, seconds)
