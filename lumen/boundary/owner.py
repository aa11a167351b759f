"""Every call into users' code goes through an `Owner`. This is where its errors are caught."""

import asyncio
import math
import time
import types
from collections.abc import Awaitable, Callable, Collection, Coroutine, Generator, Sequence
from contextlib import ExitStack
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar, cast
from weakref import WeakSet

import anyio

from lumen.boundary import watchdog
from lumen.boundary.calls import Call, innermost, timed
from lumen.boundary.interruption import Interrupted, interrupt_at_next_line
from lumen.boundary.protection import ProtectedTask
from lumen.boundary.tracebacks import EscapeError, describe, describe_with_line, first_cause
from lumen.errors import InputError, LumenError

T = TypeVar("T")

GRACE = 5.0  # seconds in which stopped code may finish
_UNWINDING = 0.05  # seconds; the same, for code that has nothing to clean up
_MAX_CANCELLATIONS = 100  # more than any clean-up meets: it is swallowing them in a loop

# The owner whose task made a context. Lumen's own tasks may inherit it, so it does not say whose code is running.
task_owner: ContextVar["Owner | None"] = ContextVar("task_owner", default=None)

# Coroutines that would not end. Freeing one would run its code again, outside the boundary.
_unkillable: list[object] = []


class BlockedError(LumenError):
    """Users' code held up the loop for too long, and was interrupted."""


class Owner:
    """One run of a scene or plugin, or one use of something that a plugin adds, with all the tasks that it starts.

    `failed` hears of its first error, after which it is stopped. `closed` hears that its last task has ended.
    `essential` code keeps its time to block while the process is ending, as a driver needs to put lights out.
    If the code blocks the loop or kills the process, that is put down to `code_name`, which is `name` unless given.
    `lineage` has every name by which a mute finds it: its job's, and then those of the jobs that started that.
    """

    def __init__(
        self,
        name: str,
        failed: Callable[["Owner", BaseException], object] = lambda *_: None,
        closed: Callable[["Owner"], object] = lambda _: None,
        *,
        essential: bool = False,
        code_name: str | None = None,
        lineage: Sequence[str] = (),
    ) -> None:
        self.name = name
        self.lineage = lineage
        self._code_name = code_name or name
        self.error: BaseException | None = None
        self.stopped = False
        self.closed = False
        self._on_failure, self._on_close, self._essential = failed, closed, essential
        self._scopes: dict[asyncio.Task[None], anyio.CancelScope] = {}  # of the tasks made by `spawn`
        self._adopted: set[asyncio.Task[Any]] = set()
        self._resources: WeakSet[ExitStack] | None = None
        self._grace: asyncio.TimerHandle | None = None
        self._patience = math.inf
        self._reported = self._abandoned = False

    def call(self, function: Callable[..., T], *args: Any) -> T:
        """Call users' code. Whatever it raises comes out as an `Exception`, and it is interrupted if it blocks."""
        try:
            return self._timed(function, *args)
        except Exception:
            raise
        except BaseException as error:
            raise self._escaped(error) from error

    def call_or_refuse(self, refusal: str, function: Callable[..., T], *args: Any) -> T:
        """`call`, to check some input. Whatever goes wrong is an `InputError`, which begins with `refusal`."""
        try:
            return self.call(function, *args)
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"{refusal}: {describe_with_line(error)}") from error

    def spawn(self, work: Callable[..., Awaitable[object]], *args: Any) -> None:
        """Await `work(*args)` in a task of its own. Whatever it raises, the owner fails with."""
        if self.stopped:
            raise LumenError(f"{self.name} has ended, so nothing can run beside it")
        scope = anyio.CancelScope()

        async def run() -> None:
            task_owner.set(self)
            try:
                with scope:
                    if not self.stopped:
                        await self._drive(self.call(work, *args))
            except BaseException as error:
                if not (self._abandoned or (self.stopped and isinstance(error, asyncio.CancelledError))):
                    self.fail(error)

        # No task group: code that misuses a cancel scope would break the group, and all else that runs in it.
        self._scopes[task := ProtectedTask(run(), name=self.name)] = scope
        task.add_done_callback(self._task_ended)

    def adopt(self, work: Coroutine[Any, Any, T], **options: Any) -> "asyncio.Task[T]":
        """A task that the code starts by itself. Ordinary errors go to whoever awaits it, as ever."""

        async def run() -> T:
            try:
                return await self._drive(work)
            except (Exception, asyncio.CancelledError):
                raise
            except BaseException as error:
                raise self._escaped(error) from error

        self._adopted.add(task := asyncio.Task(run(), **options))
        task.add_done_callback(self._task_ended)
        task.add_done_callback(lambda _: _close_if_unstarted(work))
        if self.closed:
            task.cancel()
        return task

    def close_at_end(self, resource: ExitStack) -> None:
        """Close this when the last task has ended, unless it has been freed by then."""
        if self._resources is None:
            self._resources = WeakSet()
        self._resources.add(resource)

    def fail(self, error: BaseException) -> None:
        if self.error is None:
            self.error = first_cause(error)
            self._on_failure(self, self.error)
            self.stop()

    def stop(self) -> None:
        """Cancel its tasks. Those that have not ended after `GRACE` are abandoned."""
        if self.stopped:
            return
        self.stopped = True
        for scope in self._scopes.values():
            scope.cancel()
        if self._scopes or self._adopted:
            self._grace = asyncio.get_running_loop().call_later(GRACE, self.abandon)
        self._wind_down()

    def abandon(self) -> None:
        """End its tasks by force, whatever they shield or catch."""
        self.stop()
        self._abandoned = True
        for task in self.tasks:
            task.cancel()
        self._close()

    @property
    def tasks(self) -> list["asyncio.Task[Any]"]:
        return [*self._scopes, *self._adopted]

    def _timed(self, function: Callable[..., T], *args: Any) -> T:
        call = Call(self, self._code_name, self._patience, self._essential)
        call.reported = self._reported
        try:
            result = timed(call, function, *args)
        except BaseException as error:
            if call.interrupted:
                raise self._blocked(call).with_traceback(error.__traceback__) from None
            raise
        finally:
            # Most of an essential call is lumen's own code, so its time counts only if the user's was seen at it.
            slow = time.monotonic() - call.since > watchdog.SLOW and (call.blocked_at or not self._essential)
            if slow and asyncio._get_running_loop():
                watchdog.report(call)
                self._reported = call.reported
        if call.interrupted:  # it has caught the interruption, or is awaiting its way out
            self._blocked(call)
        return result

    def _blocked(self, call: Call) -> BlockedError:
        self._patience = watchdog.SLOW
        self.fail(error := BlockedError(call.complaint))
        return error

    def _escaped(self, error: BaseException) -> EscapeError:
        self.fail(error)
        return EscapeError(describe(first_cause(error)))

    @types.coroutine
    def _drive(self, work: Awaitable[T]) -> Generator[Any, Any, T]:
        """Await `work`, with each stretch between two of its awaits as one call."""
        if not hasattr(work, "__await__"):
            raise TypeError(f"it gave {type(work).__name__}, which cannot be awaited; use `async def`")
        steps = work.__await__()
        resume: Callable[[Any], Any] = steps.send
        value, cancellations = None, 0
        while True:
            try:
                waiting_on = self._timed(resume, value)
            except StopIteration as done:
                return cast(T, done.value)
            try:
                resume, value = steps.send, (yield waiting_on)
            except BaseException as thrown:
                cancellations += self.stopped and isinstance(thrown, asyncio.CancelledError)
                if self._abandoned or cancellations > _MAX_CANCELLATIONS or isinstance(thrown, GeneratorExit):
                    self._kill(steps)
                    raise
                resume, value = steps.throw, thrown

    def _kill(self, steps: Generator[Any, Any, object]) -> None:
        """Make a coroutine return. At first its `finally` blocks may run; later no line of it does."""
        for attempt in range(10):
            call = Call(self, self._code_name, watchdog.SLOW)
            call.interrupted = call.reported = True
            try:
                timed(call, _throw_in, steps, attempt >= 5)
            except BaseException:
                return
        _unkillable.append(steps)

    def _task_ended(self, task: "asyncio.Task[Any]") -> None:
        spawned = self._scopes.pop(task, None)
        self._adopted.discard(task)
        if self.stopped and (spawned or not self._adopted):
            self._wind_down()

    def _wind_down(self) -> None:
        # Adopted tasks come last, since most belong to a task group that cancels them in its own way.
        if not self._scopes:
            for task in self._adopted:
                task.cancel()
            if not self._adopted:
                self._close()

    def _close(self) -> None:
        if self.closed:
            return
        self.closed = True
        if self._grace:
            self._grace.cancel()
        for resource in list(self._resources or ()):
            resource.close()
        self._on_close(self)


def current_owner() -> Owner | None:
    """Whose code is running, if it is not lumen's own."""
    return cast(Owner, call.owner) if (call := innermost()) else None


def owned(function: Callable[..., T], name: str) -> Callable[..., T]:
    """`function`, called through the owner that hands it over now. If there is none, it has this name."""
    return partial((current_owner() or Owner(name)).call, function)


async def finish(owners: Collection[Owner], grace: float) -> None:
    """Stop them, and return when their tasks have ended, by force after `grace` seconds. It cannot be cancelled."""
    with anyio.CancelScope(shield=True):
        for step in (Owner.stop, Owner.abandon):
            for owner in owners:
                step(owner)
            if tasks := [task for owner in owners for task in owner.tasks]:
                await asyncio.wait(tasks, timeout=grace)


async def run_alone(name: str, work: Callable[[], Awaitable[object]]) -> None:
    """Await `work()`, which calls a plugin's driver or the like, within the boundary. Raises only an `Exception`."""
    ended = anyio.Event()
    owner = Owner(name, failed=lambda *_: ended.set(), essential=True)

    async def run() -> None:
        await work()
        ended.set()

    owner.spawn(run)
    try:
        await ended.wait()
    finally:
        await finish([owner], _UNWINDING)
    if isinstance(owner.error, Exception):
        raise owner.error
    if owner.error is not None:
        raise EscapeError(describe(owner.error)) from owner.error


def _throw_in(steps: Generator[Any, Any, object], traced: bool) -> None:
    if traced:
        interrupt_at_next_line(())
    steps.throw(Interrupted)  # the class, so that nothing here keeps the instance from being freed


def _close_if_unstarted(work: Coroutine[Any, Any, object]) -> None:
    """A task that is cancelled before its first step never awaits its work, and Python would warn of that."""
    if getattr(work, "cr_frame", None) and not getattr(work, "cr_suspended", True):
        work.close()
