"""Lumen's errors, split by who has to act."""

from collections.abc import Iterable


class LumenError(Exception):
    """Something failed, and the message says what to do about it. A command exits 1."""


class InputError(LumenError, ValueError):
    """A mistake in what the user wrote: a board, an effect, a name, a file. A command exits 2."""


class HardwareError(LumenError):
    """A bus, chip, pin or audio device is absent, forbidden or not answering."""


class DriverError(HardwareError):
    """A chip's driver or simulator has a fault in its code. The chip itself may be well."""


class LimitError(LumenError):
    """The daemon refused a request that was too large, or one too many."""


def quoted(text: object, limit: int = 60) -> str:
    """Quote a user's text for a message: on one line, with no control characters, and not too long."""
    whole = opening(text, limit + 1)
    return f'"{printable(whole[:limit])}{"..." if len(whole) > limit else ""}"'


def opening(value: object, length: int) -> str:
    """The first `length` characters of `str(value)`, without writing out the rest of a long list."""
    if type(value) is not tuple and type(value) is not list:
        return str(value)[:length]
    text, closing = ("[", "]") if type(value) is list else ("(", ",)" if len(value) == 1 else ")")
    for place, item in enumerate(value):
        if len(text) >= length:
            break
        text += ", " if place else ""
        text += opening(item, length - len(text)) if type(item) in (tuple, list) else repr(item)
    return (text + closing)[:length]


def printable(text: str) -> str:
    """Escape whatever could break a line of a log or steer a terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def suggestion(name: str, known: Iterable[str]) -> str:
    """The way out of a misspelt name: the nearest known one, or else the choices."""
    from difflib import get_close_matches

    choices = list(known)
    if near := get_close_matches(name[:100].lower(), choices, n=1):
        return f"did you mean {quoted(near[0])}?"
    if not choices:
        return "there are none"
    return f"choose from {', '.join(map(printable, choices[:20]))}{', ...' if len(choices) > 20 else ''}"


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the `known` ones."""
    return InputError(f"no {kind} called {quoted(name)}; {suggestion(name, known)}")
