"""`recent`: events as a signal, so that a light can follow them as they age."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TypeVar

import anyio

from lumen.effects import effect
from lumen.engine.loop.signals import Signal
from lumen.engine.loop.waiting import Alarm, Subscription
from lumen.errors import InputError, quoted

T = TypeVar("T")

_STEP = 0.02  # seconds between two values, while any event is ageing
_MOST = 64  # events that are kept


def recent(events: Callable[[], Subscription[T]], seconds: float) -> Signal[tuple[tuple[float, T], ...]]:
    """The events of the last `seconds`, as `(age, event)` with the newest first: `recent(stage.audio.kicks, 1)`.

    It changes 50 times a second while it holds any, and rests while it is empty.
    """
    if not callable(events):
        raise InputError(
            f"recent takes a function that gives events, and {quoted(events)} is not one; "
            "write recent(stage.audio.kicks, 1), with no brackets after kicks"
        )
    span = effect.seconds("seconds", seconds)

    @contextmanager
    def source(out: Signal[tuple[tuple[float, T], ...]]) -> Iterator[None]:
        kept = deque[tuple[float, T]](maxlen=_MOST)

        def add(event: T) -> None:
            kept.appendleft((anyio.current_time(), event))
            publish()

        def publish() -> None:
            now = anyio.current_time()
            while kept and now - kept[-1][0] >= span:
                kept.pop()
            # Steps lie on one grid, so that several of these signals wake the loop once and share a frame.
            alarm.set((math.floor(now / _STEP + 0.25) + 1) * _STEP if kept else math.inf, publish)
            out.set(tuple((now - came, event) for came, event in kept))

        with Alarm() as alarm, ExitStack() as listening:
            with events() as subscription:
                listening.enter_context(subscription.listen(add, out.fail))
            yield

    return Signal((), source=source, name=f"recent({getattr(events, '__name__', 'events')})")
