"""One piece from start to end: plan it, give out the parts, play them and mix them."""

from dataclasses import replace

import numpy as np

from . import drumming, effects, instruments
from .accompaniment import accompaniment
from .bass import bass
from .chance import Chance
from .clip import Clip, Sound, Times, silence
from .form import Form, Note, plan
from .melody import melody
from .soundfont import SoundFont
from .styles import Style
from .timing import conduct

LEVELS_DB = {"bass": (-7, 2), "tune": (-9, 4), "pad": (-13, -3), "power": (-4, 3)}


def song(
    chance: Chance, style: Style, font: SoundFont | None, seconds: float, *, alone: bool = False
) -> Clip:
    """A clip of the whole band, or of the drummer `alone`.

    Most clips start in the middle of their piece, since a listener may be switched on at any moment.
    """
    skipped = 0 if chance.maybe(0.25) else chance.uniform(2, 7)
    tempo = chance.spread(*style.tempo)
    form = plan(chance, style.groove.per_bar, style.groove.per_beat, (skipped + seconds) * tempo / 60 * 1.25)
    return (
        _Recording(chance, style, font, form, tempo, skipped + seconds + 0.01)
        .mix(alone)
        .cut(skipped, seconds)
    )


def master(chance: Chance, dry: Sound, send: Sound) -> Sound:
    """Add the reverberation of `send`, and shape and squeeze the whole as a finished record is."""
    mix = dry
    if chance.maybe(0.75):
        mix = dry + effects.reverberation(chance, send, chance.spread(0.25, 2.5)) * chance.gain(-18, -2)
    mix = effects.equalised(chance, mix)
    if chance.maybe(0.5):
        mix = effects.compressed(mix, chance.uniform(0.2, 0.8))
    return effects.distorted(mix, chance.spread(0.15, 0.8)) if chance.maybe(0.5) else mix


class _Recording:
    def __init__(
        self, chance: Chance, style: Style, font: SoundFont | None, form: Form, tempo: float, seconds: float
    ) -> None:
        self.chance, self.style, self.font, self.form, self.seconds = chance, style, font, form, seconds
        self.beat = 60 / tempo
        self.timing = conduct(chance, style, form, tempo)
        self.electronic = style.band in ("electronic", "chip")
        self.wall = chance.maybe(style.wall)
        # Now and then the whole band rests for the end of a section.
        self.stops = {
            bar.start + beat
            for bar in form.bars
            if bar.last and chance.maybe(0.08)
            for beat in range(chance.randint(1, form.per_bar - 1), form.per_bar)
        }

    def mix(self, alone: bool) -> Clip:
        chance, style = self.chance, self.style
        strokes = self._strokes(alone) if alone or chance.maybe(style.drums) else []
        beats = self.timing.beats[:-1]
        labels = {"beats": beats, "downbeats": beats[:: self.form.per_bar]}
        for name, drums in drumming.LABELS.items():
            labels[name] = np.sort([n.start for n in strokes if n.pitch in drums and n.velocity > 0.45])
        rhythm, band = silence(self.seconds), silence(self.seconds)
        if strokes:
            kit = instruments.kit(chance, self.font, style.band, loud=self.wall)
            rhythm += effects.levelled(instruments.strike(strokes, kit, self.seconds))
            rhythm *= chance.gain(-2, 7) if self.electronic or self.wall else chance.gain(-10, 4)
        for number, role in enumerate([] if alone else self._roles()):
            track = self._track(role, presence=1 if number == 0 else 0.8, kicks=labels["kicks"])
            bus = rhythm if role == "bass" else band
            bus += track
        if self.style.band == "chip" and chance.maybe(0.5):
            rhythm = effects.crushed(rhythm, chance.randint(2, 4))
        sound = master(chance, rhythm + band, band + 0.35 * rhythm)
        if self.wall and not alone:
            sound = effects.distorted(
                effects.compressed(sound, chance.uniform(0.5, 1)), chance.spread(0.4, 1.5)
            )
        return Clip(sound, labels)

    def _roles(self) -> list[str]:
        chance, style = self.chance, self.style
        if self.wall:
            return ["power", "power", "bass"] + ["tune"] * chance.maybe(0.5)
        roles = [chance.choice(style.chords.split())]
        if style.band == "guitar":  # one player, whose thumb takes the bass
            return roles + ["bass"] * chance.maybe(0.75)
        extras = [("bass", 0.88), ("tune", 0.55 if style.band == "folk" else 0.8)]
        if style.band != "piano" and chance.maybe(0.35 if style.band == "folk" else 0.8):
            extras += [(chance.choice(style.chords.split()), 0.6), ("pad", 0.4), ("tune", 0.25)]
        return roles + [role for role, likelihood in extras if chance.maybe(likelihood)]

    def _strokes(self, alone: bool) -> list[Note]:
        chance, form = self.chance, self.form
        notes = drumming.drums(chance, self.style, form, alone=alone, loud=self.wall)
        if not alone:
            kicks = [note for note in notes if note.pitch == drumming.KICK]
            others = [note for note in notes if note.pitch != drumming.KICK]
            notes = self._arranged(self._arranged(kicks, 0.9) + self._arranged(others, 0.95), 0.92)
            while chance.maybe(0.3):
                notes += self._arranged(drumming.percussion(chance, form), 0.7)
        return self.timing.perform(chance, notes)

    def _track(self, role: str, presence: float, kicks: Times) -> Sound:
        chance, style, form = self.chance, self.style, self.form
        if role == "bass":
            notes = bass(chance, style, form)
        else:
            notes = melody(chance, form) if role == "tune" else accompaniment(chance, form, role)
        freedom = chance.uniform(1, 2.5) if role == "tune" else 1  # a soloist is looser than the band
        timing = replace(self.timing, looseness=self.timing.looseness * freedom)
        notes = timing.perform(chance, self._arranged(notes, presence))
        voice = instruments.voice(chance, self.font, style.band, role)
        release = chance.spread(0.02, 0.1) if role in ("bass", "power") else chance.spread(0.04, 0.4)
        track = instruments.play(notes, voice, self.seconds, release)
        if self.wall and role == "power":
            track = effects.amplified(chance, track)
        elif chance.maybe(0.8 if role == "power" else 0.2 if self.electronic or style.band == "rock" else 0):
            track = effects.filtered(
                effects.distorted(track, chance.spread(1, 10)), "low", chance.spread(2500, 7000)
            )
        if self.electronic and chance.maybe(0.25):
            track = effects.swept(chance, track)
        if role != "bass" and chance.maybe(0.4 if self.electronic else 0.05):
            track = effects.echoed(
                track, self.beat * chance.choice([0.5, 0.75, 0.75, 1, 1.5]), chance.uniform(0.2, 0.5)
            )
        if style.band == "electronic" and chance.maybe(0.4):
            track = effects.ducked(track, kicks, chance.uniform(0.4, 1), self.beat * chance.uniform(0.4, 0.9))
        return effects.levelled(track) * chance.gain(*LEVELS_DB.get(role, (-8, 1)))

    def _arranged(self, notes: list[Note], presence: float) -> list[Note]:
        """The notes of a player who takes part in a share `presence` of the sections, each at its own force."""
        bars = self.form.bars
        forces = [
            self.chance.maybe(presence) * self.chance.uniform(0.85, 1) for _ in range(bars[-1].section + 1)
        ]
        kept = []
        for note in notes:
            beat = min(int(note.start + 0.05), self.form.beats - 1)
            force = forces[bars[beat // self.form.per_bar].section]
            if force and beat not in self.stops:
                kept.append(note._replace(velocity=note.velocity * force))
        return kept
