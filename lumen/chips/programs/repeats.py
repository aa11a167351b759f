"""Finds where a program starts to repeat itself, by running it until its engines are in an earlier state."""

import math
from collections.abc import Hashable, Iterator, Sequence

from lumen.chips.programs.machine import Engine, Machine


class History:
    """The states that some engines have been in."""

    def __init__(self, engines: Sequence[Engine]) -> None:
        self._engines = engines
        self._first_ticks: dict[Hashable, float] = {}

    def lap(self, now: float) -> float:
        """Note their state. Returns the ticks since they were first in it, or 0 if it is new."""
        state = tuple(engine.state(now) for engine in self._engines)
        return now - self._first_ticks.setdefault(state, now)


def until_repeat(machine: Machine, groups: Sequence[list[Engine]]) -> Iterator[tuple[float, float]]:
    """Run `groups` a command at a time, until they stop or repeat, which may take days.

    Yields the tick of each command, and the ticks in a lap: 0, but for the command that completes the first.
    """
    engines = [engine for group in groups for engine in group]
    history, lap = History(engines), 0.0
    while not lap and (now := min(engine.until for engine in engines)) < math.inf:
        for group in groups:
            machine.advance_group(group, now)
        lap = history.lap(now)
        yield now, lap
