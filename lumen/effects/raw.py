"""A program for the LP5521's engines, given as its words."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from lumen.effects.effect import Effect, call_text, flag, whole
from lumen.errors import InputError, quoted

MAX_WORDS = 16


@dataclass(frozen=True, repr=False)
class Program(Effect):
    """The words for a light's red, green and blue. A channel with none stays dark."""

    r: tuple[int, ...] = ()
    g: tuple[int, ...] = ()
    b: tuple[int, ...] = ()
    log: bool = False

    @property
    def channels(self) -> tuple[tuple[int, ...], ...]:
        return self.r, self.g, self.b

    @property
    def text(self) -> str:
        r, g, b = ("".join(f"{word:04X}" for word in words) or None for words in self.channels)
        return call_text("program", r=r, g=g, b=b, log=self.log or None)


def program(
    r: str | Sequence[int] | None = None,
    g: str | Sequence[int] | None = None,
    b: str | Sequence[int] | None = None,
    log: bool = False,
) -> Program:
    """Raw LP5521 words, in hex, up to 16 a channel. `log` turns on the chip's logarithmic curve."""
    result = Program(_words("r", r), _words("g", g), _words("b", b), flag("log", log))
    if not any(result.channels):
        raise InputError("a program needs words for r, g or b, as in program(r='037F4D0003FF6000')")
    return result


def _words(channel: str, given: object) -> tuple[int, ...]:
    if given is None:
        return ()
    if isinstance(given, tuple | list):
        words = tuple(whole(f"a word of {channel}", word, 0, 0xFFFF) for word in given)
    elif isinstance(given, str) and re.fullmatch(r"(?:[0-9a-fA-F]{4})*", digits := "".join(given.split())):
        words = tuple(int(digits[at : at + 4], 16) for at in range(0, len(digits), 4))
    else:
        raise InputError(f"{channel} is {quoted(given)}, but must be quoted hex, four digits to a word")
    if len(words) > MAX_WORDS:
        raise InputError(f"{channel} has {len(words)} words, but an LP5521 engine holds {MAX_WORDS}")
    return words
