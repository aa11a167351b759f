"""Errors from a scene or plugin, as its author wants to see them."""

from pathlib import Path
from types import TracebackType

from lumen.errors import LumenError, printable

_ENGINE = tuple(str(Path(__file__).parents[1] / name) for name in ("engine", "boundary"))


def describe(error: BaseException) -> str:
    """An error on one line: lumen's own by their message, and others with their type."""
    return printable(str(error) if isinstance(error, LumenError) else f"{type(error).__name__}: {error}")


def from_users_code(error: BaseException) -> tuple[type[BaseException], BaseException, TracebackType | None]:
    """`exc_info` for a log, starting at the user's own line."""
    entry = error.__traceback__
    while entry and entry.tb_frame.f_code.co_filename.startswith(_ENGINE):
        entry = entry.tb_next
    return type(error), error, entry
