"""Plays a random history of layers on a light, and notes what was asked, what was planned and what was shown."""

import random
from dataclasses import dataclass, field

import anyio
import numpy as np

from lumen import Color, Scene, Signal, blink, breathe, fade, follow, heartbeat, rainbow, sequence, solid
from lumen.chips import LightPlan
from lumen.effects import Timeline
from lumen.effects.live import Drawn
from tests.layers.lights import levels, rig_with, runner_of
from tests.layers.mixing import BLENDS, Change, Layer, timed_levels

_OWNERS, _CHANGES = 3, 7
_ON_ITS_OWN = ("static", "program", "pattern", "blink")


@dataclass
class Showing:
    """A plan, which was ready at `planned` and on the chip from `start`. With none, the light is dark.

    The chip began on its effect at `origin`, which is earlier if only a neighbour has changed the plan.
    """

    planned: float
    start: float
    origin: float
    plan: LightPlan | None = None
    timeline: Timeline | None = None  # what it was compiled from, of which only the lengths are used
    outranked: bool = False  # a stronger light shares its generator, and that one moves or this one is live


@dataclass
class Run:
    changes: list[Change] = field(default_factory=list)
    showings: list[Showing] = field(default_factory=list)
    story: list[str] = field(default_factory=list)  # for whoever has to look into a failure
    times: np.ndarray = field(default_factory=lambda: np.empty(0))  # each millisecond, but for long waits
    shown: np.ndarray | None = None


class Holder(Scene):
    """Hands its stage over."""

    async def run(self, stage):
        self.stage = stage
        await stage.forever()


async def play(light, neighbours, seed):
    """`neighbours` are other lights of its chip, each with a priority. The light's own are 0 to 2."""
    async with rig_with(light) as rig:
        player = _Player(rig, light, neighbours, random.Random(f"{light} {neighbours} {seed}"))
        with rig.engine.chips.changes.listen(player.note_showing):
            await player.play()
    return player.run


class _Player:
    def __init__(self, rig, light, neighbours, dice):
        self._neighbours = neighbours
        self.run = Run(showings=[Showing(0, 0, 0)])
        self._rig, self._light, self._dice, self._runner = rig, light, dice, runner_of(rig, light)
        self._cue, self._planned, self._pieces = None, {}, []
        self._signal, self._values = Signal(0.5), [(0.0, 0.5)]

    def note_showing(self, _):
        now, cued = anyio.current_time(), self._runner.shown
        self._planned.setdefault(self._runner.planner.latest, now)
        cue, plan = cued.cues.get(self._light), cued.plan.lights.get(self._light)
        before, start = self.run.showings[-1], self._runner.shown_at
        outranked = bool(plan and plan.engine in ("static", "stream")) and any(
            name in ("left", "right")
            and self._neighbours.get(name, -1) >= 0
            and (other.engine != "static" or not cue.timeline)
            for name, other in cued.plan.lights.items()
        )
        if cue is not self._cue or (plan, outranked) != (before.plan, before.outranked):
            goes_on = cue is self._cue and (plan.engine, plan.motion) == (
                before.plan.engine,
                before.plan.motion,
            )
            self._cue, origin = cue, before.origin if goes_on else start
            planned, timeline = self._planned.get(cued, now), cue and cue.timeline
            self.run.showings.append(Showing(planned, start, origin, plan, timeline, outranked))
            self._tell(f"    {plan.engine} at {plan.error:.2f} points" if plan else "    dark")

    async def play(self):
        neighbours = list(self._neighbours)
        dice, holders = self._dice, [type(f"Holder{name}", (Holder,), {})() for name in "ABCD"]
        for holder in holders:
            await self._rig.start(holder)
        for name in neighbours:
            self._disturb(holders[-1].stage.light(name))
        await self._watch(0.1)
        holding = set()
        for _ in range(_CHANGES):
            owner = dice.randrange(_OWNERS)
            light, transition = holders[owner].stage.light(self._light), dice.choice([0, 0.2, 0.5, 1, 2.3])
            if owner in holding and dice.random() < 0.4:
                holding.remove(owner)
                self._release(light, owner, transition)
            else:
                holding.add(owner)
                self._show(light, owner, transition)
            await self._wait()
            if neighbours and dice.random() < 0.2:
                self._disturb(holders[-1].stage.light(dice.choice(neighbours)))
                await self._watch(0.3)
        await self._watch(2.5)
        self.run.shown = np.concatenate(self._pieces)

    def _release(self, light, owner, transition):
        self._tell(f"{owner}: release(transition={transition})")
        self.run.changes.append(Change(anyio.current_time(), owner, None, transition))
        light.release(transition=transition)

    def _show(self, light, owner, transition):
        dice, now = self._dice, anyio.current_time()
        priority, opacity = dice.randrange(3), dice.choice([1, 1, 1, 0.25, 0.5, 0.8, 0.8, 0])
        blend = dice.choice(["over", "over", "over", *BLENDS])
        terms = {"rank": (priority, now), "opacity": opacity, "blend": blend}
        if dice.random() < 0.15:
            effect, levels_at = self._live(now)
            layer = Layer(levels_at, **terms, live=True)
        else:
            effect = self._timed()
            gone_after = effect.duration if effect.finite and not any(effect.final) else np.inf
            top = effect.intro.duration if effect.loop else None
            layer = Layer(timed_levels(effect), **terms, top=top, gone_after=gone_after)
        self._tell(f"{owner}: show({effect.text}, {priority=}, {opacity=}, {blend=}, {transition=})")
        self.run.changes.append(Change(now, owner, layer, transition))
        light.show(effect, priority=priority, opacity=opacity, blend=blend, transition=transition)

    def _disturb(self, light):
        effect, priority, transition = (
            self._timed(),
            self._neighbours[light.name],
            self._dice.choice([0, 0.5]),
        )
        self._tell(f"{light.name}: show({effect.text}, {priority=}, {transition=})")
        light.show(effect, priority=priority, transition=transition)

    def _color(self):
        return Color(self._dice.choice(["red", "blue", "white", "amber", "teal", "#ff40a0", "#304010"]))

    def _timed(self):
        dice, color = self._dice, self._color()
        period, times = dice.choice([1, 2, 2, 4, 1.37, 3.1]), dice.choice([None, None, None, 1, 2])
        shapes = [
            solid(color),
            solid(color),
            breathe(color, period, times),
            breathe(color, period, times),
            blink(color, on := period * dice.choice([0.1, 0.5]), period - on, times),
            heartbeat(color, 60 / period, times),
            rainbow(period, times),
            fade(color, dice.choice(["black", self._color()]), period / 2),
            sequence(fade(color, "black", 0.6), breathe(self._color(), period)),
        ]
        return dice.choice(shapes)

    def _live(self, now):
        color = self._color()
        if self._dice.random() < 0.5:
            wave = Drawn(lambda t: color.scaled(float(0.5 + 0.4 * np.sin(3 * t))), f"a wave of {color}")
            return wave, lambda times: np.outer(0.5 + 0.4 * np.sin(3 * times), color)

        def levels_at(times):
            since, values = np.array(self._values).T
            return np.outer(values[since.searchsorted(now + times, side="right") - 1], color)

        return follow(self._signal, color), levels_at

    async def _wait(self):
        """For a moment, for a while, or else for ten minutes if the chip needs no host and no limit can run out."""
        await self._watch(
            seconds := self._dice.choice([0.06, 0.3, 0.7, 1.5, 3]) + self._dice.randrange(50) / 1000
        )
        engines = {plan.engine for plan in self._runner.shown.plan.lights.values()}
        if seconds >= 3 and engines <= set(_ON_ITS_OWN) and self._light != "flash":
            await self._watch(5.5)  # by which time every effect that ends has ended
            if {plan.engine for plan in self._runner.shown.plan.lights.values()} <= set(_ON_ITS_OWN):
                await self._rig.skip(600)
                await self._watch(1)

    async def _watch(self, seconds):
        for part in (round(seconds / 2, 3), seconds - round(seconds / 2, 3)):
            start = anyio.current_time()
            self._pieces.append(await levels(self._rig, self._light, part))
            self.run.times = np.append(self.run.times, start + np.arange(len(self._pieces[-1])) / 1000)
            if len(self._pieces) % 2:
                self._values.append((anyio.current_time(), self._dice.random()))
                self._signal.set(self._values[-1][1])

    def _tell(self, line):
        self.run.story.append(f"{anyio.current_time():9.3f} {line}")
