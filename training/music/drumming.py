"""A drummer and a percussionist. Pitches are those of the General MIDI drum map."""

from collections.abc import Iterator
from dataclasses import replace

from .chance import Chance
from .form import Bar, Form, Note
from .styles import Groove, Style

KICK, STICK, SNARE, CLAP, HAT, PEDAL, OPEN_HAT, CRASH, RIDE, BELL = 36, 37, 38, 39, 42, 44, 46, 49, 51, 53
TOMS = (50, 48, 47, 45, 43, 41)
CRASHES = (CRASH, CRASH, 52, 55, 57)
# Tambourine, cowbell, bongos, congas, timbales, agogos, shakers, claves, wood blocks and triangle.
PERCUSSION = (
    (54,),
    (54,),
    (56,),
    (60, 61),
    (62, 63, 64),
    (65, 66),
    (67, 68),
    (69,),
    (70,),
    (82,),
    (75,),
    (76, 77),
    (80, 81),
)
LABELS = {"kicks": (KICK,), "snares": (STICK, SNARE, CLAP), "hats": (HAT, PEDAL, OPEN_HAT, RIDE, BELL)}

Strokes = dict[tuple[int, int], float]  # the velocity for each step and drum of a bar


def drums(chance: Chance, style: Style, form: Form, *, alone: bool, loud: bool) -> list[Note]:
    """Each theme has a pattern of one or two bars, which is varied, and broken by fills that end in a crash."""
    machine = style.band in ("electronic", "chip")
    freedom = chance.uniform(0, 0.1) if machine else chance.uniform(0.05, 0.7 if alone else 0.35)
    if style.band == "jazz":
        freedom += 0.3
    fills, crashes = chance.uniform(0.3, 1), chance.uniform(0.2, 1)
    notes: list[Note] = []
    for bars in form.themes():
        player = _Player(chance, style, machine, loud)
        patterns = [player.bar()]
        patterns.append(_spliced(patterns[0], player.bar(), chance.choice([0, 2, 3, 4]) * form.per_beat))
        filled = False
        for bar in bars:
            strokes = dict(patterns[bar.number % 2])
            if chance.maybe(freedom):
                strokes = _spliced(strokes, player.bar(), chance.randrange(form.per_bar) * form.per_beat)
            if (filled or bar.number == 0) and chance.maybe(crashes):
                strokes[0, chance.choice(CRASHES)] = strokes[0, KICK] = 0.95
            filled = chance.maybe(fills * (1 if bar.last else 0.35 if bar.number % 4 == 3 else 0.03))
            if filled:
                start = max(form.per_bar - chance.weighted({1: 4, 2: 4, 4: 1.5}), 0) * form.per_beat
                strokes = _spliced(strokes, _fill(chance, style.groove, start), start)
            notes += _notes(form, bar, strokes)
    notes += _ornaments(chance, notes, form)
    return notes


def percussion(chance: Chance, form: Form) -> list[Note]:
    """One hand instrument that repeats a figure."""
    sounds = chance.choice(PERCUSSION)
    odds = chance.choice(
        ["9999 " * 4, "9090 " * 4, "7254 5364 6354 6365", "8016 1060 2060 6020", "0010 9000 " * 2]
    )
    accents = [chance.uniform(0.45, 1) for _ in range(form.per_beat)]
    figure = {
        (step, chance.choice(sounds)): accents[step % form.per_beat] for step in chance.steps(form.odds(odds))
    }
    return [note for bar in form.bars for note in _notes(form, bar, figure)]


class _Player:
    """The habits that a drummer keeps through one theme."""

    def __init__(self, chance: Chance, style: Style, machine: bool, loud: bool) -> None:
        self.chance, self.groove = chance, _personal(chance, style.groove, 0.04 if machine else 0.2)
        jazz = style.band == "jazz"
        self.cymbal = chance.weighted({HAT: 7, RIDE: 14 if jazz else 2, OPEN_HAT: 1, BELL: 0.3, TOMS[4]: 0.3})
        if loud:
            self.cymbal = chance.choice([OPEN_HAT, OPEN_HAT, RIDE, CRASH, CRASH, HAT])
        self.snare = chance.weighted({SNARE: 7, STICK: 4 if jazz else 1, CLAP: 5 if machine else 0.2})
        self.time = chance.steps(chance.choice(self.groove.cymbals))
        self.ghosts = 0 if chance.maybe(0.25) else chance.uniform(0.2, 1) * self.groove.ghosts
        self.force = chance.uniform(0.5, 0.9) if jazz else 1
        # Most players stress the cymbal on the beat, but some stress it between the beats.
        self.accents = [0.8, chance.uniform(0.3, 0.7), chance.uniform(0.45, 0.95), chance.uniform(0.3, 0.7)]
        self.opens = chance.steps(
            chance.weighted({"0": 5, "0010 0020 0010 0060": 3, "0090 " * 4: 1 + 3 * machine})
        )
        pedals = [
            range(1, self.groove.per_bar, 5 - self.groove.per_bar if self.groove.per_bar == 3 else 2),
            range(4),
            [],
        ]
        self.pedal = [] if self.cymbal in (HAT, OPEN_HAT) else pedals[0] if jazz else chance.choice(pedals)

    def bar(self) -> Strokes:
        chance, groove, per_beat = self.chance, self.groove, self.groove.per_beat
        strokes: Strokes = {}
        for step in range(groove.per_bar * per_beat):
            if step % per_beat and chance.maybe(self.ghosts):
                strokes[step, SNARE] = chance.uniform(0.2, 0.45)
        for drum, odds in ((KICK, groove.kick), (self.snare, groove.snare)):
            for step in chance.steps(odds):
                strokes[step, drum] = self.force * chance.uniform(0.6 if step % per_beat else 0.88, 1)
        for step in self.time:
            opened = self.cymbal == HAT and per_beat == 4 and step in self.opens
            strokes[step, OPEN_HAT if opened else self.cymbal] = self.accents[step % per_beat]
        strokes.update({(beat * per_beat, PEDAL): 0.7 for beat in self.pedal if beat < groove.per_bar})
        return strokes


def _personal(chance: Chance, groove: Groove, most: float) -> Groove:
    """The groove with the odds of some steps drawn afresh, since few drummers play by the book."""
    share = chance.uniform(0, most)

    def redrawn(odds: str) -> str:
        return "".join(chance.choice("00369") if odd != " " and chance.maybe(share) else odd for odd in odds)

    return replace(groove, kick=redrawn(groove.kick), snare=redrawn(groove.snare))


def _fill(chance: Chance, groove: Groove, start: int) -> Strokes:
    """A run down the toms, a roll on the snare, a scatter over the kit, or a rest."""
    steps = range(start, groove.per_bar * groove.per_beat)
    kind = chance.weighted({"toms": 4, "roll": 3, "scatter": 3, "rest": 1})
    density = 0 if kind == "rest" else chance.uniform(0.55, 1)
    strokes = {(start, KICK): 0.9}
    for step in steps:
        along = (step - start) / len(steps)
        drum = {"toms": (SNARE, *TOMS)[int(along * 7)], "roll": SNARE}.get(kind)
        if chance.maybe(density if step % 2 else density**0.3):
            strokes[step, drum or chance.choice([SNARE, SNARE, KICK, *TOMS[1:5]])] = (
                chance.uniform(0.5, 0.8) + along / 5
            )
    return strokes


def _ornaments(chance: Chance, notes: list[Note], form: Form) -> list[Note]:
    """Flams just before some strokes, and doubles just after others."""
    likelihood = chance.choice([0, 0.02, 0.08])
    return [
        note._replace(
            start=note.start + chance.choice([-0.05, 0.5 / form.per_beat]), velocity=note.velocity * 0.6
        )
        for note in notes
        if note.pitch in (SNARE, HAT, *TOMS) and note.start and chance.maybe(likelihood)
    ]


def _spliced(before: Strokes, after: Strokes, step: int) -> Strokes:
    return {at: v for at, v in before.items() if at[0] < step} | {
        at: v for at, v in after.items() if at[0] >= step
    }


def _notes(form: Form, bar: Bar, strokes: Strokes) -> Iterator[Note]:
    for (step, drum), velocity in strokes.items():
        yield Note(bar.start + step / form.per_beat, 0.25, drum, velocity)
