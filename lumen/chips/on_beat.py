"""Keeps a chip that is slow to wake out of standby while its lights are started on beats."""

import math
from collections.abc import Collection

import anyio

from lumen.chips.plan import Plan

_LONGEST_WAIT = 8.1  # seconds from one start to the next: just over eight beats at 60 BPM


class OnBeat:
    """`lights` are likely to be started again before `until`."""

    def __init__(self) -> None:
        self.lights: set[str] = set()
        self._since = self._until = -math.inf

    @property
    def until(self) -> float:
        return self._until if self.lights else -math.inf

    def due(self, awake: bool) -> float:
        """When the chip has to wake, or may go into standby."""
        return (self._until if awake else self._since) if self.lights else math.inf

    def expect(self, lights: Collection[str]) -> None:
        """These lights are about to meet a beat."""
        self.lights.update(lights)
        self._since = anyio.current_time()
        self._until = self._since + _LONGEST_WAIT

    def leave(self, plan: Plan, restart: Collection[str]) -> None:
        """A plan is applied off the beat. Lights that it drops or starts anew have gone on to something else."""
        self.lights = {name for name in self.lights if name in plan.lights and name not in restart}

    def goes_on(self, now: float) -> bool:
        """Whether another start is still to be expected."""
        if now >= self._until:
            self.lights.clear()
        return bool(self.lights)
