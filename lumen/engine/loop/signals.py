"""Signals: latest values that can be awaited, iterated and transformed, and that run only while heard."""

import logging
import math
from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from typing import Any, Generic, TypeAlias, TypeVar

import anyio

from lumen.boundary.owner import Owner, current_owner, owned
from lumen.engine.loop.waiting import Alarm, Subscription
from lumen.errors import LumenError

T = TypeVar("T")
U = TypeVar("U")

Source: TypeAlias = Callable[["Signal[Any]"], AbstractContextManager[object]]
Callback: TypeAlias = Callable[[T], object]

log = logging.getLogger("lumen")

_UNSET: Any = object()
_GLIDE_STEP = 0.03  # seconds between the values of `smoothed` while its input is quiet


class _Listener:
    __slots__ = ("callback", "failed")

    def __init__(self, callback: Callback[Any], failed: Callback[Exception] | None) -> None:
        self.callback, self.failed = callback, failed


class Signal(Generic[T]):
    """A latest value. Whoever is slow misses the values between, and never falls behind.

    `await signal` gives the value, once there is one; `async for value in signal` gives it and then each
    change. A `source` is entered when the first listener comes and left when the last one goes.
    """

    def __init__(self, value: T = _UNSET, *, source: Source | None = None, name: str = "signal") -> None:
        self.name = name
        self._initial = self._value = value
        self._source = source
        self._maker = current_owner() if source else None  # whose code the source is
        self._running = ExitStack()
        self._listeners: tuple[_Listener, ...] = ()  # replaced whole, since they come and go during `set`
        self._failure: Exception | None = None

    def __str__(self) -> str:
        return self.name

    @property
    def value(self) -> T:
        """The latest value. It is fresh only while someone listens."""
        if self._value is _UNSET:
            raise LumenError(f"{self} has no value yet; await it, or listen to it first")
        return self._value

    @property
    def heard(self) -> bool:
        """Whether anyone listens."""
        return bool(self._listeners)

    def set(self, value: T) -> None:
        """Publish a value. Listeners hear of it at once, unless it equals the last."""
        if (value == self._value) is True:
            return
        self._value = value
        for listener in self._listeners:
            try:
                listener.callback(self._value)
            except Exception as error:  # a listener's fault is its own
                self._drop(listener, error)

    def fail(self, error: Exception) -> None:
        """End the signal for its present listeners, who get `error`."""
        self._failure = error
        for failed in [listener.failed for listener in self._listeners]:
            self._report(failed, error)

    def listen(
        self, callback: Callback[T] = lambda _: None, failed: Callback[Exception] | None = None
    ) -> AbstractContextManager[None]:
        """Within the block, keep `value` fresh, and call `callback` with it and then with each change.

        If it raises, or the signal fails, `failed` gets the error; with none given, the scene that listens fails.
        Whoever set the value is never disturbed.
        """
        if (owner := current_owner()) is None:
            return self.relay(callback, failed)
        return self.relay(partial(owner.call, callback), partial(_tell_failure, owner, failed))

    @contextmanager
    def relay(self, callback: Callback[T], failed: Callback[Exception] | None = None) -> Iterator[None]:
        """`listen`, for lumen's own callbacks, which belong to no scene even if one has set them off."""
        if not self._listeners and self._source:
            self._value, self._failure = self._initial, None
            self._as_its_maker(self._start_source, self._source)
        listener = _Listener(callback, failed)
        self._listeners += (listener,)
        try:
            if self._failure is not None:
                self._report(failed, self._failure)
            elif self._value is not _UNSET:
                try:
                    callback(self._value)
                except Exception as error:
                    self._drop(listener, error)
            yield
        finally:
            listener.callback = _ignore
            place = self._listeners.index(listener)
            self._listeners = self._listeners[:place] + self._listeners[place + 1 :]
            if not self._listeners:
                self._stop_source()

    def _as_its_maker(self, function: Callable[..., object], *args: object) -> None:
        self._maker.call(function, *args) if self._maker else function(*args)

    def _start_source(self, source: Source) -> None:
        self._running.enter_context(source(self))

    def _stop_source(self) -> None:
        try:
            self._as_its_maker(self._running.close)
        except Exception as error:  # whoever happened to be the last listener is not to blame
            self._report(self._maker.fail if self._maker else None, error)

    def _drop(self, listener: _Listener, error: Exception) -> None:
        """It hears no more, but keeps the source running until its block ends."""
        failed, listener.callback, listener.failed = listener.failed, _ignore, None
        self._report(failed, error)

    def _report(self, failed: Callback[Exception] | None, error: Exception) -> None:
        if failed:
            failed(error)
        else:
            log.error("a listener of %s failed", self, exc_info=error)

    def __aiter__(self) -> Subscription[T]:
        return Subscription(self.relay, backlog=1)

    def __await__(self) -> Generator[Any, None, T]:
        return self.wait_until(lambda _: True).__await__()

    async def wait_until(self, condition: Callable[[T], object] = bool) -> T:
        """The first value, from the present one on, that meets `condition`."""
        with Subscription(self.relay, backlog=1) as values:
            while not condition(value := await anext(values)):
                pass
        return value

    def map(self, change: Callable[[T], U]) -> "Signal[U]":
        """`change` of each value."""
        return self._mapped(owned(change, self.name))

    def _mapped(self, change: Callable[[T], U]) -> "Signal[U]":
        return Signal(
            source=lambda out: self.relay(lambda value: out.set(change(value)), out.fail), name=self.name
        )

    def timed(self) -> "Signal[tuple[float, T]]":
        """Each value as `(t, value)`, where `t` is the seconds from this call to when the value came."""
        began = anyio.current_time()
        return self._mapped(lambda value: (anyio.current_time() - began, value))

    def scaled(
        self: "Signal[float]", low: float, high: float, *, source: tuple[float, float] = (0.0, 1.0)
    ) -> "Signal[float]":
        """The `source` range laid onto `low`..`high`, and held within it."""
        bottom, top = source
        return self._mapped(
            lambda value: low + (high - low) * min(max((value - bottom) / (top - bottom), 0), 1)
        )

    def hysteresis(self: "Signal[float]", low: float, high: float) -> "Signal[bool]":
        """True from when the value reaches `high` until it falls to `low`."""

        def source(out: Signal[bool]) -> AbstractContextManager[object]:
            return self.relay(
                lambda value: out.set(value >= high or (value > low and out._value is True)), out.fail
            )

        return Signal(source=source, name=self.name)

    def debounced(self, seconds: float) -> "Signal[T]":
        """The first value, and then each that has lasted `seconds`."""

        @contextmanager
        def source(out: Signal[T]) -> Iterator[None]:
            def heard(value: T) -> None:
                if out._value is _UNSET:
                    out.set(value)
                else:
                    alarm.set(anyio.current_time() + seconds, lambda: out.set(value))

            with Alarm() as alarm, self.relay(heard, out.fail):
                yield

        return Signal(source=source, name=self.name)

    def smoothed(self: "Signal[float]", rise: float, fall: float | None = None) -> "Signal[float]":
        """Glides after the value, 63 % of the way in `rise` seconds going up and `fall` going down."""

        @contextmanager
        def source(out: Signal[float]) -> Iterator[None]:
            with (
                Alarm() as alarm,
                self.relay(_Glide(out, alarm, rise, rise if fall is None else fall).aim, out.fail),
            ):
                yield

        return Signal(source=source, name=self.name)


def combine(function: Callable[..., U], *signals: Signal[Any]) -> Signal[U]:
    """`function` of the latest value of each signal, once they all have one."""
    name = ", ".join(map(str, signals))
    function = owned(function, name)

    @contextmanager
    def source(out: Signal[U]) -> Iterator[None]:
        def update(_: object) -> None:
            if ready and all(signal._value is not _UNSET for signal in signals):
                out.set(function(*(signal._value for signal in signals)))

        with ExitStack() as stack:
            for count, signal in enumerate(signals, 1):
                ready = count == len(signals)
                stack.enter_context(signal.relay(update, out.fail))
            yield

    return Signal(source=source, name=name)


def _ignore(_: object) -> None:
    pass


def _tell_failure(owner: Owner, failed: Callback[Exception] | None, error: Exception) -> None:
    try:
        owner.call(failed, error) if failed else owner.fail(error)
    except Exception as further:
        owner.fail(further)


class _Glide:
    def __init__(self, out: Signal[float], alarm: Alarm, rise: float, fall: float) -> None:
        self._out, self._alarm, self._rise, self._fall = out, alarm, rise, fall
        self._goal = self._since = self._close_enough = 0.0

    def aim(self, goal: float) -> None:
        if self._out._value is _UNSET:
            self._goal, self._since = goal, anyio.current_time()
            self._out.set(goal)
            return
        value = self._advanced()
        self._goal, self._close_enough = goal, abs(goal - value) / 1000
        self._publish(goal if self._time_constant(value) <= 0 else value)

    def _time_constant(self, value: float) -> float:
        return self._rise if self._goal > value else self._fall

    def _advanced(self) -> float:
        value, now = self._out.value, anyio.current_time()
        elapsed, self._since, constant = now - self._since, now, self._time_constant(value)
        return self._goal + (value - self._goal) * (math.exp(-elapsed / constant) if constant > 0 else 0)

    def _publish(self, value: float) -> None:
        if abs(value - self._goal) <= self._close_enough:
            value = self._goal
            self._alarm.cancel()
        else:
            step = max(_GLIDE_STEP, self._time_constant(value) / 50)
            self._alarm.set(self._since + step, lambda: self._publish(self._advanced()))
        self._out.set(value)
