"""Plays passages on beats through a driver with no engine around it, as a runner would, and records the light."""

from dataclasses import dataclass, replace

import anyio
import numpy as np

from lumen import repeat
from lumen.chips import Plan, Wish

STEP = 0.0001  # seconds between samples
NOTICE, MOST_LEAD = 0.04, 0.035


def passage(effect, times=1):
    """A finite effect as a timeline that plays once, and holds its last colour."""
    return replace(repeat(effect, times) if times > 1 else effect, finite=False, label="")


@dataclass
class Beat:
    at: float
    until: float
    plan: Plan
    lead: float
    transfers: list  # from the notice of this beat to that of the next


class Player:
    def __init__(self, driver, simulator, bus):
        self.driver, self.simulator = driver, simulator
        self._origin, self._rows, self._sampled, self._transfers = anyio.current_time(), [], 0, []
        bus.watchers.append(self._catch_up)
        driver.port.taps.append(self._transfers.append)

    def plan(self, effects, **terms):
        chip = self.driver.chip
        lights = {light.name: light for light in chip.lights}
        terms["byte_seconds"] = chip.byte_seconds
        return chip.compile([Wish.of(lights[name], effect, **terms) for name, effect in effects.items()])

    async def show(self, effects):
        await self.driver.apply(self.plan(effects), effects, {})
        return anyio.current_time()

    async def beats(self, passages, gaps=None, beside=None, **terms):
        """Each of `passages` is effects by light. `gaps` are the seconds from each beat to the next."""
        at, beats = anyio.current_time() + 0.2, []
        await self.rest(at - NOTICE)
        for effects, gap in zip(passages, gaps or [0.5] * len(passages), strict=True):
            plan, first = self.plan({**(beside or {}), **effects}, **terms), len(self._transfers)
            lead = self.driver.lead_time(plan, effects)
            await self.rest(at - min(lead, MOST_LEAD))
            await self.driver.apply_at(plan, effects, {}, at)
            await self.rest(at + gap - NOTICE)
            beats.append(Beat(at, at + gap, plan, lead, self._transfers[first:]))
            at += gap
        await self.rest(at)
        return beats

    async def rest(self, until):
        while (due := self.driver.due()) is not None and due < until:
            await anyio.sleep_until(due + 1e-6)
            await self.driver.tend(False)
        await anyio.sleep_until(until)

    def between(self, start, end, step=STEP):
        """The mA of all the chip's outputs, a row for each step."""
        self._catch_up(anyio.current_time())
        self._rows = [np.concatenate(self._rows)]
        return self._rows[0][np.rint((np.arange(start, end, step) - self._origin) / STEP).astype(int)]

    def at(self, t):
        return self.between(t, t + STEP / 2)[0]

    def first_light(self, since):
        return since + STEP * (np.flatnonzero(self.between(since, since + 0.2).any(axis=1))[0] + 0.5)

    def dark_seconds(self, start, end):
        return STEP * np.count_nonzero(~self.between(start, end).any(axis=1))

    def _catch_up(self, t):
        if (count := int(np.ceil((t - self._origin) / STEP))) > self._sampled:
            self._rows.append(self.simulator.sample(self._origin + np.arange(self._sampled, count) * STEP))
            self._sampled = count
