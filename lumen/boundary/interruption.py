"""Makes users' code return.

An interruption is an exception, and it is raised only in a user's own frame or in a library that this has called.
If the time runs out while lumen, asyncio or anyio is at work, a trace function waits for the user's next line.
"""

import sys
from collections.abc import Iterable, Iterator
from types import FrameType
from typing import Any

from lumen.boundary.calls import Call, innermost, timed
from lumen.boundary.frames import kind_of_frame


class Interrupted(BaseException):
    """Raised in users' code to make it return. It cannot be swallowed, not even by a bare `except:`."""

    def __del__(self) -> None:
        # It is freed during the call only if it has been caught and dropped.
        if (call := innermost()) and call.interrupted:
            interrupt_at_next_line(frames_of_call(sys._getframe(1), depth=0))


def interrupt_at_next_line(frames: Iterable[FrameType]) -> None:
    """Raise `Interrupted` when one of these frames, or one entered from now on, is users' code and goes on."""
    for frame in frames:
        if kind_of_frame(frame) == "users":
            frame.f_trace = _trace
    sys.settrace(_trace)


def _trace(frame: FrameType, event: str, _: object) -> Any:
    if not ((call := innermost()) and call.interrupted and kind_of_frame(frame) == "users"):
        return None
    if event == "line":
        raise Interrupted
    return _trace


def frames_of_call(top: FrameType | None, depth: int) -> Iterator[FrameType]:
    """The frames of the call that has `depth` others inside it, from the innermost outwards."""
    while top and depth >= 0:
        if top.f_code is timed.__code__:
            depth -= 1
        elif depth == 0:
            yield top
        top = top.f_back


def interrupt(call: Call, frames: list[FrameType], outers: list[Call], *, at_once: bool) -> None:
    """From a signal handler: `at_once` if the call is the innermost and that is safe, or else at its next line."""
    kinds = [kind for kind in map(kind_of_frame, frames) if kind != "library"]
    if kinds and "users" not in kinds:
        return  # the time goes on lumen's own work, which will end by itself
    again, call.interrupted = call.interrupted, True
    for outer in outers:
        outer.excused = True
    safe = at_once and kinds[:1] != ["stateful"]
    # The first exception comes without a trace function, so that `finally` and `with` blocks can do their work.
    if again or not safe:
        interrupt_at_next_line(frames)
    if safe:
        raise Interrupted


def users_line(frames: list[FrameType]) -> str | None:
    """The innermost line of the user's outermost file: their own, and not one of a library that they use."""
    users = [frame for frame in frames if kind_of_frame(frame) == "users"]
    for frame in users:
        if frame.f_code.co_filename == users[-1].f_code.co_filename:
            return f"{frame.f_code.co_filename}:{frame.f_lineno}"
    return None
