"""A moment, such as a beat, is a signal that holds a value only for an instant, so a new listener gets no old one."""

from typing import TypeVar

from lumen.engine.loop.signals import Signal
from lumen.engine.loop.waiting import Subscription

T = TypeVar("T")


def announce(signal: Signal[T | None], moment: T) -> None:
    signal.set(moment)
    signal.set(None)


def moments(signal: Signal[T | None]) -> Subscription[T]:
    """Each that is announced from now on. Whoever is slow gets only the latest."""
    return Subscription(
        lambda deliver, fail: signal.relay(lambda moment: None if moment is None else deliver(moment), fail),
        backlog=1,
    )
