"""Makes a light's cue: the one effect that its mix comes to, from where its tracks have got to."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

from lumen.effects import Program, Timeline
from lumen.effects.baking import Playing, Sources, bake, bake_part
from lumen.effects.color import BLACK
from lumen.effects.mixes import Mix, Stack
from lumen.effects.musical import Musical
from lumen.engine.loop.virtual import off_the_loop
from lumen.engine.output.mixing.claims import Claim
from lumen.engine.output.mixing.cues import Cue
from lumen.engine.output.mixing.layers import Fade
from lumen.engine.output.mixing.limits import Visible
from lumen.engine.output.mixing.programs import PATIENCE, timeline_of
from lumen.engine.output.mixing.shares import worked_out
from lumen.engine.output.mixing.tracks import Track

_FRESH = 0.5  # seconds for which an effect that has not been shown yet still starts from its beginning
_QUICK_CUT = 500  # ramps; a larger timeline is cut in a thread
_AT_TOP = 0.003  # seconds
_BRIEF = 1.0  # seconds

# A mix that cannot be baked whole is baked in parts. These are the seconds of the longest part, of the shortest that
# is worth the work, and by which each runs on in case the next is late.
_LONGEST_PART, _SHORTEST_PART, _SPARE = 30.0, 2.0, 0.25


async def cue_for(visible: Visible, t: float, before: Cue | None, seen: int, *, asleep: bool) -> Cue:
    """The cue that follows `before` at `t`. Tracks whose serial is `seen` or more are new to the planner.

    Effects that count beats are at rest in it.
    """
    mix, top = visible.mix, visible.top
    _forget_signals(mix, before)
    if not is_alone(mix) or isinstance(top.effect, Musical):
        cue = await _mixed(mix, top, t, seen, before)
        return await _stand_in(cue, t, seen) if asleep and cue.by_the_clock else cue
    carries_on = before and before.turned and top in before.positions and t < before.restart_at
    if carries_on and top.timeline and top.shown:
        return await _carried_on(mix, top, t)
    return await _from_the_top(mix, top, t)


async def streamed_cue(visible: Visible, t: float, before: Cue | None, seen: int) -> Cue:
    """As `cue_for`, but the host mixes each frame."""
    _forget_signals(visible.mix, before)
    await _time_programs(visible.mix)
    return _by_the_clock(visible.mix, visible.top, t, _fresh(visible.mix, t, seen))


def _forget_signals(mix: Mix, before: Cue | None) -> None:
    for track in mix.sources():
        if not (before and track in before.positions):
            track.latest = BLACK  # until its signal is heard again


def is_alone(mix: Mix) -> bool:
    """Whether it is just one claim's effect, as that is."""
    return isinstance(mix, Stack) and len(mix.layers) == 1 and mix.layers[0].opacity == 1


async def _from_the_top(mix: Mix, claim: Claim, t: float) -> Cue:
    """After a hard cut. Only an intro is cut short: a loop starts from its top, which keeps its plan in the cache."""
    effect, timeline, position = claim.effect, claim.timeline, claim.clock.position(t)
    if not claim.shown and position < _FRESH:
        claim.time_from(claim.clock.origin + PATIENCE)
        return Cue(mix, claim, effect, {claim: 0.0}, None, lead=claim, alone=True)
    skipped = min(position, timeline.intro.duration) if timeline else 0.0
    cue = Cue(mix, claim, effect, {claim: skipped}, t - position + skipped, lead=claim, alone=True)
    if timeline and timeline.intro:
        cue.effect = await _after(timeline, skipped)
    return cue


async def _carried_on(mix: Mix, claim: Claim, t: float) -> Cue:
    """For a claim that was in a mix until now, and must not jump."""
    timeline = claim.timeline
    assert timeline
    position = _rounded_to_top(timeline, claim.clock.position(t))
    cue = Cue(mix, claim, claim.effect, {claim: position}, t, lead=claim, alone=True)
    if position > timeline.intro.duration:
        cue.top_in = _top_in([Playing(timeline, position)])
        cue.turned = cue.top_in < math.inf
    if cue.turned or timeline.intro:
        cue.effect = await _after(timeline, position)
    return cue


def _rounded_to_top(timeline: Timeline, position: float) -> float:
    """The top of the loop, if `position` is as good as there. From the top, its plan may be in the cache."""
    intro, period = timeline.intro.duration, timeline.period
    at_top = period and position > intro - _AT_TOP and abs(math.remainder(position - intro, period)) < _AT_TOP
    return intro if at_top else position


def _top_in(sources: Iterable[Playing]) -> float:
    """The seconds until all intros are over and the slowest loop is at its top. Infinity if that is now, or never."""
    moving = [each for each in sources if each.moves]
    if not (loops := [each for each in moving if each.timeline.loop]):
        return math.inf
    timeline, position = max(loops, key=lambda each: each.timeline.loop.duration)
    lead_in = max(each.lead_in for each in moving)
    return lead_in + (timeline.intro.duration - position - lead_in) % timeline.loop.duration or math.inf


async def _time_programs(mix: Mix) -> None:
    for track in mix.sources():
        if isinstance(track, Claim) and isinstance(track.effect, Program) and not track.timeline:
            track.timeline = await off_the_loop(timeline_of, track)


def _fresh(mix: Mix, t: float, seen: int) -> set[Track]:
    """The tracks that start from their beginning."""
    new = (each for each in mix.sources() if each.serial >= seen and not each.shown)
    return {each for each in new if each.clock.position(t) < _FRESH}


def _by_the_clock(mix: Mix, top: Claim, t: float, fresh: set[Track]) -> Cue:
    for track in fresh:
        track.time_from(track.clock.origin + PATIENCE)
    positions = {track: 0.0 if track in fresh else track.clock.position(t) for track in mix.sources()}
    positions |= {each: _rounded_to_top(each.timeline, at) for each, at in positions.items() if each.timeline}
    fading = (track.settles_after - at for track, at in positions.items() if isinstance(track, Fade))
    return Cue(
        mix, top, None, positions, t, turned=True, by_the_clock=True, good_for=max(fading, default=math.inf)
    )


def _course(track: Track) -> Timeline | None:
    return track.effect.rest if isinstance(track.effect, Musical) else track.timeline


async def _mixed(mix: Mix, top: Claim, t: float, seen: int, before: Cue | None = None) -> Cue:
    await _time_programs(mix)
    fresh = _fresh(mix, t, seen)
    cue = _by_the_clock(mix, top, t, fresh)
    tracks = list(cue.positions)
    fading = cue.good_for < math.inf
    sources = {
        track: Playing(course, at) for track, at in cue.positions.items() if (course := _course(track))
    }
    if len(sources) < len(tracks):
        return cue
    moving = [track for track in tracks if sources[track].moves]
    # Loading an engine disturbs the light for a moment. That is not worth it for a brief fade, or one of a series.
    in_a_series = fresh and before and any(isinstance(track, Fade) for track in before.positions)
    for_the_chip = not fading or (len(moving) == 1 and cue.good_for > _BRIEF and not in_a_series)
    if for_the_chip and (whole := await _whole(mix, sources, quick=not moving)):
        cue.effect, cue.by_the_clock, cue.good_for = whole, False, math.inf
        cue.start = None if fresh.issuperset(moving) else t
        cue.lead = moving[0] if len(moving) == 1 else None
        cue.top_in = _top_in(sources.values())
        return cue
    wanted = min(cue.good_for, _LONGEST_PART)
    part = await _in_a_thread(lambda: bake_part(mix, sources, wanted + _SPARE))
    if part.span > wanted + _SPARE / 2:
        cue.effect, cue.good_for = part, wanted
    elif part.span > _SHORTEST_PART:
        cue.effect, cue.good_for = part, part.span - _SPARE
    if not fading:
        cue.note = "its layers do not repeat together soon enough to be one loop, so the host mixes them"
    return cue


async def _stand_in(cue: Cue, t: float, seen: int) -> Cue:
    """What is left for the host's sleep: the steady layers and the strongest timed one, or else the top one."""
    layers = [layer for stack in cue.mix.stacks() for layer in stack.layers if _course(layer.source)]
    for layer in [each for each in layers if each.source.timeline and each.source.timeline.steady is None][
        :-1
    ]:
        layers.remove(layer)
    if layers:
        less = await _mixed(Stack(tuple(layers)), cue.claim, t, seen)
    if not layers or (less.by_the_clock and not isinstance(cue.claim.effect, Musical)):
        less = await _from_the_top(cue.mix, cue.claim, t)
    return replace(less, mix=cue.mix, stand_in=True, note="not all of its layers show while the host sleeps")


async def _whole(mix: Mix, sources: Sources, *, quick: bool) -> Timeline | None:
    if quick:
        return bake(mix, sources)
    return await off_the_loop(lambda: (timeline := bake(mix, sources)) and worked_out(timeline))


async def _after(timeline: Timeline, seconds: float) -> Timeline:
    if timeline.size <= _QUICK_CUT:
        return timeline.after(seconds)
    return await _in_a_thread(lambda: timeline.after(seconds))


async def _in_a_thread(make: Callable[[], Timeline]) -> Timeline:
    return await off_the_loop(lambda: worked_out(make()))
