"""Keeps users' code from doing to the shared loop what only a program that owns its loop may do."""

import asyncio
import signal
import sys
from collections.abc import Callable
from typing import Any, TypeVar

from lumen.boundary.calls import innermost
from lumen.boundary.frames import kind_of_frame
from lumen.errors import LumenError

T = TypeVar("T")

_DAEMONS_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGALRM)


class ProtectedTask(asyncio.Task[T]):
    """A task that users' code has not started, and can come by only through `asyncio.all_tasks()`."""

    def cancel(self, msg: Any = None) -> bool:
        if innermost() and self is not asyncio.current_task() and kind_of_frame(sys._getframe(1)) == "users":
            return False
        return super().cancel(msg)

    def add_done_callback(self, fn: Any, /, **options: Any) -> None:
        # Cancelling an `asyncio.gather` cancels all that it waits for, so it must not be given this task.
        if innermost() and sys._getframe(1).f_code is asyncio.gather.__code__:
            raise LumenError(
                "a scene may gather only the tasks that it has started, and not asyncio.all_tasks()"
            )
        super().add_done_callback(fn, **options)


def protect(loop: asyncio.AbstractEventLoop) -> None:
    """From now on, users' code can neither stop this loop nor take the daemon's signals."""

    def refuse(name: str, if_given: Callable[..., bool], message: str) -> None:
        method = getattr(loop, name)

        def guarded(*args: Any) -> Any:
            if innermost() and if_given(*args):
                raise LumenError(message)
            return method(*args)

        setattr(loop, name, guarded)

    refuse("stop", lambda: True, "the loop is shared, and a scene may not stop it; return from `run` instead")
    refuse(
        "add_signal_handler",
        lambda number, *_: number in _DAEMONS_SIGNALS,
        "that signal is the daemon's; a scene is cancelled when the daemon ends, so clean up in `finally`",
    )
