"""Errors from a scene or plugin, as its author wants to see them."""

from asyncio import CancelledError
from traceback import walk_tb
from types import TracebackType

from lumen.boundary.frames import is_bundled, kind_of_frame
from lumen.errors import InputError, LumenError, printable

_MAX_TEXT = 2000  # characters


class EscapeError(LumenError):
    """Stands in for its cause, such as a `SystemExit`, which would end more than the code that raised it."""


def first_cause(error: BaseException) -> BaseException:
    """What users' code raised, without the groups and stand-ins round it."""
    while True:
        if isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        elif isinstance(error, EscapeError) and error.__cause__ is not None:
            error = error.__cause__
        else:
            return error


def describe(error: BaseException) -> str:
    """An error on one line, never empty: lumen's own by their message, and others with their type."""
    if isinstance(error, CancelledError):
        return "CancelledError, though nobody stopped it; does it await a task that was cancelled?"
    try:
        text = str(error)[:_MAX_TEXT]
    except BaseException:  # its `__str__` is users' code too
        text = ""
    if not (text and isinstance(error, LumenError)):
        text = f"{type(error).__name__}: {text}".removesuffix(": ")
    return printable(text)


def describe_with_line(error: BaseException) -> str:
    """`describe`, and the innermost line of the file in which the error first passed through users' code."""
    error = first_cause(error)
    text, entry, place = describe(error), _first_users_entry(error), ""
    file = entry and entry.tb_frame.f_code.co_filename
    while entry:
        if entry.tb_frame.f_code.co_filename == file:
            place = printable(f"{file}:{entry.tb_lineno}")
        entry = entry.tb_next
    return text if place in text else f"{text}, at {place}"


def traceback_for_log(
    error: BaseException,
) -> tuple[type[BaseException], BaseException, TracebackType] | None:
    """`exc_info` that starts at the user's own line. With no such line, lumen's own errors need none.

    Nor does a mistake in the settings of a bundled scene or plugin.
    """
    error = first_cause(error)
    if isinstance(error, InputError) and _users_frames_are_bundled(error):
        return None
    entry = _first_users_entry(error) or (None if isinstance(error, LumenError) else error.__traceback__)
    return entry and (type(error), error, entry)


def _users_frames_are_bundled(error: BaseException) -> bool:
    frames = (frame for frame, _ in walk_tb(error.__traceback__) if kind_of_frame(frame) == "users")
    return all(is_bundled(frame.f_code.co_filename) for frame in frames)


def _first_users_entry(error: BaseException) -> TracebackType | None:
    entry = error.__traceback__
    while entry and kind_of_frame(entry.tb_frame) != "users":
        entry = entry.tb_next
    return entry
