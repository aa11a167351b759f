"""The screen's state, from what several sources say of it, and when it has been unlocked."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

import anyio

State = Literal["on", "dimmed", "locked", "off"]

SETTLING = 0.5  # seconds in which a lock may yet be reported, after the screen has come on


@dataclass(frozen=True)
class Facts:
    """Each is None while its source is absent."""

    powered: bool | None = None  # the compositor's PowerSaveMode
    saver: bool | None = None  # a screen saver is active
    locked: bool | None = None  # logind's LockedHint
    told_to_lock: bool = False  # logind has sent Lock, and nothing has been heard of the lock since
    idle: bool | None = None  # logind's IdleHint
    panel: State | None = None  # sysfs


def state_of(facts: Facts) -> State | None:
    panel = facts.panel if facts.powered is None else None  # the compositor knows better
    # An active saver may have blanked the screen or be showing its lock. Only the compositor can tell which.
    if facts.powered is False or (facts.saver and facts.powered is None) or panel == "off":
        return "off"
    if facts.saver or facts.locked or facts.told_to_lock:
        return "locked"
    if facts.idle or panel == "dimmed":
        return "dimmed"
    return None if facts == Facts() else "on"


class Screen:
    def __init__(self, changed: Callable[[State | None], None], unlocked: Callable[[], None]) -> None:
        self.facts = Facts()
        self._changed, self._unlocked = changed, unlocked
        self._shown: State | None = None
        self._away = False  # its next coming on is an unlocking
        self._settling: asyncio.TimerHandle | None = None
        self._news = anyio.Event()

    def learn(self, **facts: Any) -> None:
        """Take new values for some fields of `Facts`."""
        self._update(facts, sure=False)

    def saver_began(self) -> None:
        # Phosh blanks and wakes the screen without changing PowerSaveMode, so a saver's word outdates that.
        self.learn(saver=True, powered=None)

    def saver_ended(self) -> None:
        self._away = True
        # A panel may come on with no word from sysfs. With no logind, nobody else could report a lock.
        facts = {"saver": False, "powered": None, "panel": None, "told_to_lock": False}
        self._update(facts, sure=self.facts.locked is None)

    def lock_ended(self) -> None:
        self._away = True
        self._update({"locked": False, "told_to_lock": False}, sure=True)

    async def wait_until(self, holds: Callable[[Facts], bool]) -> None:
        while not holds(self.facts):
            await self._news.wait()

    def _update(self, facts: dict[str, Any], *, sure: bool) -> None:
        self.facts = replace(self.facts, **facts)
        self._news.set()
        self._news = anyio.Event()
        state = state_of(self.facts)
        waking = state in ("on", "dimmed") and self._shown not in ("on", "dimmed")
        if sure or (state and not waking):  # when a source goes, another may be about to take over
            self._show()
        elif not self._settling:
            self._settling = asyncio.get_running_loop().call_later(SETTLING, self._show)

    def _show(self) -> None:
        if self._settling:
            self._settling.cancel()
        self._settling, self._shown = None, state_of(self.facts)
        self._changed(self._shown)
        if self._shown == "on" and self._away:
            self._away = False
            self._unlocked()
        self._away |= self._shown in ("off", "locked")
