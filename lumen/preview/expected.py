"""What each light was asked to show, noted as the engine runs, to be compared with what it gave."""

from collections import deque
from typing import NamedTuple

import numpy as np

from lumen.chips import LightPlan, Wiring
from lumen.chips.measure import decode, levels_at
from lumen.effects import AudioSync, Timeline
from lumen.engine.output.mixing.cues import Cue
from lumen.engine.output.recorder import Array
from lumen.engine.output.runner import Runner


class _Spell(NamedTuple):
    since: float
    timeline: Timeline | None  # None for a live effect, which has no course to compare with
    origin: float = 0.0  # when the timeline was at its start
    gain: float = 1.0


class Expected:
    """One light's effects over time. Those whose time has been sampled are forgotten."""

    def __init__(self, light: Wiring) -> None:
        self.engines: list[str] = []  # in the order of their first use
        self.timed = False  # whether any effect had a course of its own
        self.plan: LightPlan | None = None  # of the only effect, if there was just one
        self.sync: AudioSync | None = None  # the effect that shows now, if it is audio sync
        self._light = light
        self._cue: Cue | None = None
        self._first: object = None
        self._spells = deque([_Spell(-np.inf, Timeline())])

    def note(self, runner: Runner) -> None:
        """The light's chip has been given a new plan."""
        name, now = self._light.name, runner.shown_at
        before, cue = self._cue, runner.shown.cues.get(name)
        self._cue, self.sync = cue, cue.effect if cue and isinstance(cue.effect, AudioSync) else None
        if cue is None:
            if before:
                self._spells.append(_Spell(now, Timeline()))
            return
        plan = runner.shown.plan.lights[name]
        origin = now if cue.start is None else cue.start
        gain = next(wish.gain for wish in runner.shown.wishes if wish.light.name == name)
        self._spells.append(_Spell(now, cue.timeline, origin, gain))
        self._describe(cue, plan)

    def shares(self, times: Array) -> Array:
        """The share of full current that was wanted of each output at these rising times. NaN if live."""
        spells, width = self._spells, len(self._light.outputs)
        result = np.full((len(times), width), np.nan)
        first = 0
        while first < len(times):
            spell = spells[0]
            end = int(np.searchsorted(times, spells[1].since)) if len(spells) > 1 else len(times)
            if spell.timeline is not None and end > first:
                ages = np.maximum(times[first:end] - spell.origin, 0)
                result[first:end] = decode(levels_at(spell.timeline, ages)[:, :width]) * spell.gain
            if (first := max(first, end)) < len(times):
                spells.popleft()
        return result

    def _describe(self, cue: Cue, plan: LightPlan) -> None:
        self.timed |= cue.timeline is not None
        if self._first is None:
            self._first, self.plan = cue.claim, plan
        elif cue.claim is not self._first:
            self.plan = None
        # An effect that has come to rest is held by `static`, which says nothing about how it was played.
        if plan.engine not in self.engines and not (self.engines and cue.claim.ended):
            self.engines.append(plan.engine)
