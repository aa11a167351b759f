"""Holds a stream of values to the cap, without knowing what comes next."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import TypeAlias

from lumen.chips import Ladder
from lumen.chips.streaming import FRAME
from lumen.effects.color import decode, encode
from lumen.engine.output.flashing.counting import DARK, HOST_SECOND, Meter, Shares, measures_of

Rungs: TypeAlias = tuple[int, ...]  # one for each output

_GLIDE = 0.12  # seconds: the time constant with which a softened light follows
_SLOWEST = 0.3  # levels a second, so that a glide comes to an end
_SPACING = (
    1.1  # softened flashes are this much further apart than the cap needs, since each takes time to fade
)
_NONE_MISSED = (-math.inf, DARK)


class Scale:
    """What each rung of a light's ladders gives, so that flashes are counted as the chip rounds them."""

    def __init__(self, ladders: Sequence[Ladder], gain: float) -> None:
        self.ladders = ladders
        self.gain = gain
        self._shares = [[decode(level) * gain for level in ladder.levels] for ladder in ladders]
        self._rungs = [{code: rung for rung, code in enumerate(ladder.codes)} for ladder in ladders]

    def rungs(self, codes: Sequence[int]) -> Rungs:
        return tuple(rungs[code] for rungs, code in zip(self._rungs, codes, strict=True))

    def codes(self, rungs: Rungs) -> tuple[int, ...]:
        return tuple(ladder.codes[rung] for ladder, rung in zip(self.ladders, rungs, strict=True))

    def shares(self, rungs: Rungs) -> Shares:
        """A light of one output counts as grey."""
        given = [shares[rung] for shares, rung in zip(self._shares, rungs, strict=True)]
        return given[0], given[len(given) // 2], given[-1]

    def nearest(self, shares: Sequence[float]) -> Rungs:
        pairs = zip(self.ladders, shares, strict=False)
        return tuple(ladder.rung(encode(share / self.gain)) for ladder, share in pairs)

    def at_most(self, shares: Shares) -> Rungs:
        pairs = zip(self._shares, shares, strict=False)
        return tuple(bisect_right(own, share + 1e-9) - 1 for own, share in pairs)


class Limiter:
    """Passes values on unchanged for as long as they keep the cap.

    When they do not, it softens them: flashes are evenly spaced, and the light glides down between them. That lasts
    until a second has been within the cap. `meter` and `shown` are the light's memory, and outlast any one effect.
    """

    def __init__(self, flashes: int) -> None:
        self.meter = Meter.resting(flashes)
        self.shown = DARK
        self.soft_until = -math.inf
        self._asked = Meter.resting(flashes)
        self._spacing = _SPACING * HOST_SECOND / flashes
        self._glide: Sequence[float] = DARK  # as `shown`, but not rounded to rungs
        self._missed = (
            _NONE_MISSED  # the highest flash that has been passed over since the last: height, colour
        )
        self._flashed_at = self._stepped_at = -math.inf

    def step(self, wanted: Rungs, scale: Scale, t: float, cut_at: float = math.inf) -> Rungs:
        """What to show at `t`. Until that is what is `wanted`, ask again each frame. `cut_at` is the meter's."""
        shares = scale.shares(wanted)
        measures, since = measures_of(shares), t - HOST_SECOND
        too_many = self._asked.follow(measures, t) > since
        room = self.meter.has_room(measures, since, cut_at)
        if too_many if t < self.soft_until else not room:
            self.soft_until = t + HOST_SECOND
        if t < self.soft_until:
            return self._softly(wanted, scale, t)
        self._show(shares, t)
        return wanted

    def rest(self, shares: Shares, t: float) -> None:
        """The light holds this from `t` on, with no stream."""
        if self._asked.follow(measures_of(shares), t) > t - HOST_SECOND and t < self.soft_until:
            self.soft_until = t + HOST_SECOND
        self._show(shares, t)

    def assume(self, shares: Shares) -> None:
        """The light probably shows this now. The meter has all that it might show."""
        self.shown = self._glide = shares

    def state(self, now: float) -> object:
        """All that still bears on what it will do."""
        turns = [[turn for turn in trend.turns if turn > now - HOST_SECOND] for trend in self.meter.trends]
        return turns, self.shown, max(self.soft_until, now)

    def _show(self, shares: Shares, t: float) -> None:
        measures = measures_of(shares)
        if self.meter.rises(measures):
            self._flashed_at, self._missed = t, _NONE_MISSED
        self.meter.follow(measures, t)
        self.shown = self._glide = shares
        self._stepped_at = t

    def _softly(self, wanted: Rungs, scale: Scale, t: float) -> Rungs:
        shares = scale.shares(wanted)
        if self.meter.rises(measures_of(shares)):
            height = max(new - old for new, old in zip(shares, self.shown, strict=True))
            self._missed = max(self._missed, (height, shares))
            # Showing the highest, and not the latest, keeps both colours of a strobe that has two.
            for flash in (
                (scale.nearest(self._missed[1]), wanted) if t >= self._flashed_at + self._spacing else ()
            ):
                if self.meter.has_room(measures_of(scale.shares(flash)), t - HOST_SECOND):
                    self._show(scale.shares(flash), t)
                    self._missed = _NONE_MISSED
                    return flash
        seconds = min(max(t - self._stepped_at, 0.0), 3 * FRAME)
        glide = [_glided(old, new, seconds) for old, new in zip(self._glide, shares, strict=True)]
        rungs, glide = next(
            (rungs, glide)
            for rungs, glide in self._without_a_flash(glide, wanted, scale)
            if not self.meter.rises(measures_of(scale.shares(rungs)))
        )
        self._show(scale.shares(rungs), t)
        self._glide = glide
        return rungs

    def _without_a_flash(
        self, glide: list[float], wanted: Rungs, scale: Scale
    ) -> Iterator[tuple[Rungs, list[float]]]:
        """What might be shown in place of a flash, the best first. The last is darkness, which is never one."""
        goal, held = scale.shares(wanted), scale.at_most(self.shown)
        if not self.meter.rises(measures_of(goal)):
            yield (wanted if glide == list(goal) else scale.nearest(glide)), glide
            yield wanted, list(goal)
        if sum(goal) < sum(self.shown):  # or else the light would dim while it waits to change its hue
            lower = list(map(min, glide, self._glide))
            yield tuple(map(min, scale.nearest(lower), held)), lower
        for rungs in (held, (0,) * len(held)):
            yield rungs, list(scale.shares(rungs))


def _glided(share: float, goal: float, seconds: float) -> float:
    level, left = encode(share), encode(goal) - encode(share)
    way = max(abs(left) * -math.expm1(-seconds / _GLIDE), _SLOWEST * seconds)
    return goal if way >= abs(left) else decode(level + math.copysign(way, left))
