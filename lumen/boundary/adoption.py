"""Brings within the boundary the tasks and callbacks that users' code starts through asyncio or anyio.

Left to the loop, they could block unnamed, outlive their scene, or end the process with a `SystemExit`.
"""

import asyncio
import sys
from collections.abc import Callable
from functools import partial
from types import FrameType
from typing import Any
from weakref import WeakSet

from lumen.boundary.frames import kind_of, kind_of_frame
from lumen.boundary.owner import Owner, current_owner, task_owner
from lumen.boundary.protection import ProtectedTask, protect

_OWNER = "lumen_owner"  # the attribute of an adopted task
# The loop's methods that take a callback, with its place among their arguments.
_CALLBACK_PLACES = {
    "call_soon": 0,
    "call_soon_threadsafe": 0,
    "call_later": 1,
    "call_at": 1,
    "add_reader": 1,
    "add_writer": 1,
}
_prepared: WeakSet[asyncio.AbstractEventLoop] = WeakSet()


def prepare_loop(loop: asyncio.AbstractEventLoop) -> None:
    """Adopt users' work on this loop, and `protect` the loop from it. Other work goes on as before."""
    if loop in _prepared:
        return
    _prepared.add(loop)
    protect(loop)
    loop.set_task_factory(partial(_make_task, loop.get_task_factory()))
    loop.set_exception_handler(partial(_handle_exception, loop.get_exception_handler()))
    for method, place in _CALLBACK_PLACES.items():
        setattr(loop, method, _scheduling(getattr(loop, method), place))


def _make_task(before: Any, loop: asyncio.AbstractEventLoop, work: Any, **options: Any) -> Any:
    if (owner := current_owner()) and _started_by_users_code(sys._getframe(1)):
        task = owner.adopt(work, loop=loop, **options)
        setattr(task, _OWNER, owner)
        return task
    return before(loop, work, **options) if before else ProtectedTask(work, loop=loop, **options)


def _started_by_users_code(frame: FrameType | None) -> bool:
    """A task that lumen starts on a scene's behalf, such as a shared signal's source, outlives the scene."""
    while frame:
        module = str(frame.f_globals.get("__name__"))
        if (kind := kind_of_frame(frame)) == "users" or (kind == "stateful" and module.startswith("lumen.")):
            return kind == "users"
        frame = frame.f_back
    return False


def _handle_exception(before: Any, loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """The error of an adopted task that nobody awaited is its owner's."""
    if (owner := getattr(context.get("future"), _OWNER, None)) and "exception" in context:
        if not loop.is_closed():
            loop.call_soon_threadsafe(owner.fail, context["exception"])  # this runs in a finaliser
    elif before:
        before(loop, context)
    else:
        loop.default_exception_handler(context)


def _scheduling(method: Callable[..., Any], place: int) -> Callable[..., Any]:
    def schedule(*args: Any, **options: Any) -> Any:
        context = options.get("context")
        owner = current_owner() or (context.get(task_owner) if context else task_owner.get())
        if owner and len(args) > place and _is_users_callback(args[place], sys._getframe(1)):
            args = (*args[:place], partial(_call_back, owner, args[place]), *args[place + 1 :])
        return method(*args, **options)

    return schedule


def _is_users_callback(callback: object, caller: FrameType) -> bool:
    """A user's function, as a future's `add_done_callback` is given, or anything that users' code schedules."""
    return (
        kind_of(getattr(callback, "__module__", None) or "builtins") == "users"
        or kind_of_frame(caller) == "users"
    )


def _call_back(owner: Owner, callback: Callable[..., object], *args: Any) -> None:
    try:
        owner.call(callback, *args)
    except Exception as error:
        owner.fail(error)
