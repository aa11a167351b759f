"""The notices that are waiting to be seen. Each is a job, and those that share a light take turns on it."""

import math
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from lumen import Effect, Stage, Timeline, repeat, sequence, solid

from ..notify import Notice

_MAX_SENDERS = 256  # that are remembered for one notice
_TURN = 2.0  # the least seconds of a turn


@dataclass(eq=False)
class _Entry:
    notice: Notice
    job: Any
    senders: list[Mapping[str, str]]  # the data of the events that it stands for
    is_scene: bool
    muted: bool = False
    listening: ExitStack = field(default_factory=ExitStack)


class Waiting:
    """Up to `turns` notices take turns on a light. Those under the priority `urgent` all count as equals for that."""

    def __init__(self, stage: Stage, turns: int, urgent: int) -> None:
        self._stage, self._most_turns, self._urgent = stage, turns, urgent
        self._entries: dict[str, _Entry] = {}  # by the job's name, the newest last
        self._turns: dict[str, tuple[list[_Entry], Any]] = {}  # by light: who takes them, and in which job

    def add(
        self, name: str, notice: Notice, sender: Mapping[str, str] | None = None, scene: Any = None
    ) -> None:
        """Show the notice, or a `scene` in its place. If it is waiting already, it begins again."""
        stage = self._stage
        if scene is None:
            job = stage.play(notice.light, notice.effect, name=name, priority=notice.priority)
        else:
            job = stage.start(scene)
        states = (notice.screen,) if isinstance(notice.screen, str) else notice.screen
        stage.only_with_screen(*states, jobs=job.name)
        senders = []
        if earlier := self._entries.pop(job.name, None):
            earlier.listening.close()
            senders = [other for other in earlier.senders if other != sender][1 - _MAX_SENDERS :]
        senders += [] if sender is None else [sender]
        entry = self._entries[job.name] = _Entry(notice, job, senders, scene is not None)
        entry.listening.enter_context(stage.muted(job.name).listen(partial(self._note_muting, entry)))
        stage.spawn(self._see_out, entry)

    def end(self, name: str) -> None:
        self._end([self._entries[name]] if name in self._entries else [])

    def end_each(self, which: Callable[[Notice], bool]) -> None:
        self._end([entry for entry in self._entries.values() if which(entry.notice)])

    def forget(self, which: Callable[[Mapping[str, str]], bool]) -> None:
        """These senders have been attended to. A notice that stands for no others ends."""
        known = [entry for entry in self._entries.values() if entry.senders]
        for entry in known:
            entry.senders = [sender for sender in entry.senders if not which(sender)]
        self._end([entry for entry in known if not entry.senders])

    async def _see_out(self, entry: _Entry) -> None:
        """Its job may also end by itself, or be stopped by anyone."""
        timeout = [self._stage.after(entry.notice.timeout)] if entry.notice.timeout else []
        with entry.listening:
            await self._stage.first(entry.job.wait(), *timeout)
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
        """Cover the notices that take turns on this light with one effect that has them all, for its chip to run."""
        takers = self._takers(light)
        before, job = self._turns.pop(light, ([], None))
        if len(takers) > 1:
            if takers != before:
                job = self._stage.play(
                    takers[0].notice.light,
                    repeat(sequence(*(_one_turn(entry.notice.effect) for entry in takers))),
                    name=f"notify-turns-{light}",
                    priority=max(entry.notice.priority for entry in takers),
                )
            self._turns[light] = takers, job
        elif job:
            job.stop()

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


def _one_turn(effect: Effect) -> Effect:
    assert isinstance(effect, Timeline)
    if effect.period is None:
        return solid(effect.final, duration=_TURN)
    return repeat(Timeline(loop=effect.loop), math.ceil(_TURN / effect.period))
