"""The plugin's work: each event starts or ends notices."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import anyio

from lumen import Event, LumenError, Stage

from ..notify import Notice, Rule
from .desktop import EVENTS, Desktop
from .waiting import Waiting

_RELOADING = 5.0  # seconds between two runs of the plugin in which the second takes over from the first


@dataclass
class _Run:
    waiting: Waiting
    ended_at: float = math.inf


async def listen(
    stage: Stage, notices: Mapping[str, Notice], rules: Sequence[Rule], turns: int, urgent: int
) -> None:
    """`notices` has those of the named events."""
    waiting = Waiting(stage, turns, urgent)
    desktop = Desktop(stage, rules, waiting)

    def take(event: Event) -> None:
        if event.name in notices:
            waiting.add(f"notify-{event.name}", notices[event.name], Event(event.name))
        elif (ended := event.name.removesuffix(".done")) in notices:
            waiting.forget(lambda cause: cause.name == ended)
        elif event.name in EVENTS:
            desktop.take(event)
        elif event.name == "screen.unlocked":
            waiting.end_each(lambda notice: notice.clear_on_unlock)
        elif event.name == "dismiss":
            waiting.end_each(lambda _: True)

    # Unlike `stage.state`, a shared signal outlasts a reload but not the daemon.
    last_run, last = stage.signal("notify.run"), None
    with suppress(LumenError):  # it has no value in the first run
        last = last_run.value
    last_run.set(run := _Run(waiting))
    if isinstance(last, _Run) and anyio.current_time() < last.ended_at + _RELOADING:
        for cause in last.waiting.causes:
            take(cause)
    try:
        async for event in stage.events():
            take(event)
    finally:
        run.ended_at = anyio.current_time()
