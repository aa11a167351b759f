"""Cuts a mix whose times count beats into passages, which a chip can play by itself from one beat to another."""

import math
from collections.abc import Iterable
from itertools import count

from lumen.effects.baking import Playing, Sources, bake_part
from lumen.effects.mixes import Layer, Mix, Stack
from lumen.effects.musical import Musical
from lumen.effects.steps import Ramp, Steps
from lumen.effects.timeline import Timeline

LONGEST = 8  # beats; over more, a chip's oscillator and the players drift too far apart
USUAL_TEMPO = 120  # at which an effect is judged when no music is playing
FIRST_PASSAGE = f"this is its first passage, at {USUAL_TEMPO} BPM; the host starts each passage on its beat"
"""The note on a plan that stands for an effect which counts beats."""

_HAIR = 1e-5  # beats
_JUMP = 0.02  # in levels


def within_first_lap(timeline: Timeline, position: float) -> Playing:
    """The same place in the timeline, as early as it comes, so that each lap makes the very same passages."""
    intro, period = timeline.intro.duration, timeline.period
    if position < intro or not period:
        return Playing(timeline, min(position, intro))
    into = (position - intro) % period
    return Playing(timeline, intro if min(into, period - into) < _HAIR else round(intro + into, 6))


def passage_length(sources: Iterable[Playing]) -> int:
    """The beats until the next one on which a colour jumps or a lap begins. Those must not come early or late."""
    moving = [each for each in sources if each.moves]
    return next(n for n in count(1) if n == LONGEST or any(_is_marked(*each, n) for each in moving))


def _is_marked(timeline: Timeline, position: float, beats: int) -> bool:
    t = within_first_lap(timeline, position + beats).position
    at_top = t == timeline.intro.duration
    return at_top or math.dist(timeline.at(t - _HAIR), timeline.at(t + _HAIR)) > _JUMP


def passage(mix: Mix, sources: Sources, beats: int, beat_seconds: float) -> Timeline | None:
    """The mix's next `beats`, in seconds. It stops as early as it can, and holds. None if it has too many keyframes."""
    baked = bake_part(mix, sources, beats)
    if baked.span < beats - _HAIR:
        return None
    ramps = list(baked.intro.written())
    while ramps and ramps[-1].start == ramps[-1].end == baked.final:
        ramps.pop()
    timed = (Ramp(round(ramp.duration * beat_seconds, 6), ramp.start, ramp.end) for ramp in ramps)
    return Timeline(Steps(ramp for ramp in timed if ramp.duration), final=baked.final)


def first_passage(effect: Musical) -> Timeline | None:
    """What a chip would be given first, at the usual tempo and in four time. None if it has to be streamed."""
    if effect.only_steps or not isinstance(course := effect.course(4), Timeline):
        return None
    playing = Playing(course, 0.0)
    return passage(Stack((Layer(0),)), {0: playing}, passage_length([playing]), 60 / USUAL_TEMPO)
