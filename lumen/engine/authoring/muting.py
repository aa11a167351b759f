"""What one scene or plugin does to hide jobs, its own or others'."""

import math
from collections.abc import Collection
from contextlib import ExitStack

from lumen.boundary.owner import Owner
from lumen.effects.effect import choice, number
from lumen.engine.authoring.lights import Light
from lumen.engine.inputs.shared import MAX_TEXT, SCREEN_STATES
from lumen.engine.loop.signals import Signal
from lumen.engine.output.mixing.mutes import Mute, Mutes
from lumen.errors import InputError
from lumen.naming import canonical_name


class Muting:
    """`Stage` documents each of these."""

    def __init__(self, mutes: Mutes, owner: Owner, screen: Signal[str | None]) -> None:
        self._mutes, self._owner, self._screen = mutes, owner, screen
        self._screen_rules: dict[str, ExitStack] = {}  # by the jobs that each is for

    def mute(
        self, jobs: str, because: str | None, below: int | None, on: Light | None, spare: Collection[str]
    ) -> None:
        reason = f"muted by {self._owner.name}" if because is None else str(because)[:MAX_TEXT]
        ceiling = None if below is None else number("below", below, -math.inf, math.inf)
        lights = None if on is None else frozenset(light.name for light in on)
        spared = frozenset(map(_pattern, [spare] if isinstance(spare, str) else spare))
        self._put(Mute(self._owner, _pattern(jobs), reason, ceiling, lights, spare=spared))

    def unmute(self, jobs: str) -> None:
        self._lift(_pattern(jobs), by_screen=False)

    def only_with_screen(self, states: Collection[str], jobs: str, children: bool) -> None:
        if not states:
            raise InputError('name the states in which it shows, as in only_with_screen("off")')
        shown = [choice("a state of the screen", state, (*SCREEN_STATES, "any")) for state in states]
        pattern = _pattern(jobs)

        def follow(state: str | None) -> None:
            if state in SCREEN_STATES and state not in shown and "any" not in shown:
                reason = f"the screen is {state}, and it shows only with the screen {' or '.join(shown)}"
                self._put(Mute(self._owner, pattern, reason, by_screen=True, children=children))
            else:
                self._lift(pattern, by_screen=True)

        rule = self._screen_rules.setdefault(pattern, ExitStack())
        rule.close()
        rule.enter_context(self._screen.relay(follow))
        self._owner.close_at_end(rule)

    def _put(self, mute: Mute) -> None:
        if not self._owner.stopped:
            self._mutes.put(mute)

    def _lift(self, pattern: str, *, by_screen: bool) -> None:
        """Also what an earlier run of this job has left in place."""
        own = self._owner.name, pattern, by_screen
        if not self._owner.stopped:
            self._mutes.lift(lambda mute: (mute.owner.name, mute.jobs, mute.by_screen) == own)


def _pattern(jobs: object) -> str:
    if not isinstance(jobs, str):
        raise TypeError(f'give a name or a pattern, such as "notify-*", and not {type(jobs).__name__}')
    return canonical_name(jobs)
