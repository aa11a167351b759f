"""The notices that are waiting to be seen. Each is a job, and those that share a light take turns on it."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import anyio

from lumen import Effect, Event, Stage, Timeline, repeat, sequence, solid

from ..notify import Notice

_MAX_CAUSES = 256  # that are remembered for one notice
_TURN = 2.0  # the least seconds of a turn


@dataclass(eq=False)
class _Entry:
    notice: Notice
    job: Any
    is_scene: bool
    causes: list[Event] = field(default_factory=list)  # the events that it stands for
    lifetime: anyio.CancelScope = field(default_factory=anyio.CancelScope)
    muted: bool = False
    listening: ExitStack = field(default_factory=ExitStack)


class Waiting:
    """Up to `turns` notices take turns on a light. Those under the priority `urgent` all count as equals for that."""

    def __init__(self, stage: Stage, turns: int, urgent: int) -> None:
        self._stage, self._most_turns, self._urgent = stage, turns, urgent
        self._entries: dict[str, _Entry] = {}  # by the job's name, the newest last
        self._turns: dict[str, tuple[list[_Entry], Any]] = {}  # by light: who takes them, and in which job

    @property
    def causes(self) -> list[Event]:
        """The events that would bring back all that is waiting."""
        return [cause for entry in self._entries.values() for cause in entry.causes]

    def add(self, name: str, notice: Notice, cause: Event, scene: Any = None, *, anew: bool = True) -> None:
        """Show the notice, or a `scene` in its place. If it is waiting already, its timeout begins again.

        So does its effect, if that is to be `anew`, unless it takes turns: the others would never have theirs.
        """
        entry = self._entries.get(name)
        in_turn = any(entry in takers for takers, _ in self._turns.values())
        if not (entry and entry.job.running and _can_take_turns(entry) and (in_turn or not anew)):
            entry = self._start(name, notice, scene)
        entry.causes = [*(other for other in entry.causes if other != cause), cause][-_MAX_CAUSES:]
        entry.lifetime.deadline = anyio.current_time() + (notice.timeout or math.inf)
        self._entries[entry.job.name] = self._entries.pop(entry.job.name)
        self._arrange(self._light_of(entry))

    def end_each(self, which: Callable[[Notice], bool]) -> None:
        self._end([entry for entry in self._entries.values() if which(entry.notice)])

    def forget(self, which: Callable[[Event], bool]) -> None:
        """These causes have been attended to. A notice that stands for no others ends."""
        for entry in self._entries.values():
            entry.causes = [cause for cause in entry.causes if not which(cause)]
        self._end([entry for entry in self._entries.values() if not entry.causes])

    def _start(self, name: str, notice: Notice, scene: Any) -> _Entry:
        stage = self._stage
        if scene is None:
            job = stage.play(notice.light, notice.effect, name=name, priority=notice.priority)
        else:
            job = stage.start(scene)
        stage.unmute(job.name)  # it may have been taking turns before a reload
        states = (notice.screen,) if isinstance(notice.screen, str) else notice.screen
        stage.only_with_screen(*states, jobs=job.name)
        entry = _Entry(notice, job, scene is not None)
        if earlier := self._entries.pop(job.name, None):
            earlier.listening.close()
            entry.causes = earlier.causes
        self._entries[job.name] = entry
        entry.listening.enter_context(stage.muted(job.name).listen(partial(self._note_muting, entry)))
        stage.spawn(self._see_out, entry)
        return entry

    async def _see_out(self, entry: _Entry) -> None:
        """Its job may also end by itself, or be stopped by anyone."""
        with entry.listening, entry.lifetime:
            await entry.job.wait()
        if self._entries.get(entry.job.name) is entry:
            self._end([entry])

    def _end(self, entries: list[_Entry]) -> None:
        for entry in entries:
            del self._entries[entry.job.name]
            entry.listening.close()
            entry.job.stop()
            self._stage.only_with_screen("any", jobs=entry.job.name)
        for light in {self._light_of(entry) for entry in entries}:
            self._arrange(light)

    def _note_muting(self, entry: _Entry, reason: str | None) -> None:
        entry.muted = reason is not None
        self._arrange(self._light_of(entry))

    def _light_of(self, entry: _Entry) -> str:
        return self._stage.light(entry.notice.light).name

    def _arrange(self, light: str) -> None:
        """Replace the notices that take turns on this light with one effect that has them all, for its chip to run."""
        stage, name, takers = self._stage, f"notify-turns-{light}", self._takers(light)
        takers = takers if len(takers) > 1 else []
        before, job = self._turns.get(light, ([], None))
        if set(takers) == set(before):
            return
        for entry in before:
            stage.unmute(entry.job.name)
        for entry in takers:
            stage.mute(entry.job.name, because=f"it takes its turn in {name}")
        if takers:
            priority = max(entry.notice.priority for entry in takers)
            job = stage.play(takers[0].notice.light, _in_turn(takers), name=name, priority=priority)
            stage.spawn(self._see_turns_out, light, job)
        else:
            job.stop()
        self._turns[light] = takers, job

    async def _see_turns_out(self, light: str, job: Any) -> None:
        """Whoever stops the turns stops the notices that take them."""
        await job.wait()
        takers, latest = self._turns[light]
        if latest is job:
            self._end(takers)

    def _takers(self, light: str) -> list[_Entry]:
        """The highest priority first, and of equals the newest."""
        entries = [
            entry
            for entry in reversed(self._entries.values())
            if entry.job.running and not entry.muted and self._light_of(entry) == light
        ]
        entries = sorted(filter(_can_take_turns, entries), key=lambda entry: -entry.notice.priority)
        top = entries[0].notice.priority if entries else 0
        equals = [entry for entry in entries if top < self._urgent or entry.notice.priority == top]
        return equals[: self._most_turns]


def _can_take_turns(entry: _Entry) -> bool:
    """Whether it is a loop or a steady colour."""
    effect = entry.notice.effect
    return not entry.is_scene and isinstance(effect, Timeline) and not effect.finite


def _in_turn(entries: list[_Entry]) -> Effect:
    turns = repeat(sequence(*(_one_turn(entry.notice.effect) for entry in entries)))
    return turns.labelled(f"in turn: {', '.join(entry.job.name for entry in entries)}")


def _one_turn(effect: Effect) -> Timeline:
    assert isinstance(effect, Timeline)
    if effect.period is None:
        return solid(effect.final, duration=_TURN)
    return repeat(Timeline(loop=effect.loop), math.ceil(_TURN / effect.period))
