"""The owner of the board, asked on the terminal."""

import io
import os
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import TypeVar

import anyio

from lumen.bringup.observer import COLORS, Observer, Seen, Sighting
from lumen.chips import Wiring
from lumen.errors import InputError, quoted

T = TypeVar("T")

_INDENT = " " * 9
_YES, _NO, _SKIP = ("y", "yes"), ("n", "no", "none", "nothing"), ("", "s", "skip")
# The colours that two or three LEDs of one light make together.
_MIXED = {"yellow": (0, 1), "cyan": (1, 2), "magenta": (0, 2), "purple": (0, 2), "white": (0, 1, 2)}
_CHANNELS = {word: (at,) for at, color in enumerate(COLORS) for word in (color, color[0])} | _MIXED


class Terminal(Observer):
    """An empty answer leaves a question open. So does the end of the input, for all that follow."""

    who = "the owner"

    def __init__(self, lights: Mapping[str, Wiring]) -> None:
        self._lights = lights
        self._unread = b""
        self._ended = False
        self._asked = 0
        self._explained = False

    async def look(self, light: Wiring, output: str) -> Seen | None:
        if len(light.outputs) == 1:
            question = f"Output {output} is on. Is {light.name} lit? [y/n]"
        else:
            question = f"Output {output} is on. Which colour is {light.name}? [r/g/b/none]"
        return await self._ask(question, lambda answer: self._seen(light, answer))

    async def is_lit(self, light: Wiring, output: str) -> bool | None:
        if not (self._explained or self._ended):
            self._explained = True
            print(
                f"{_INDENT}Between questions like the next, the chip is set anew. Lit or dark may be right."
            )
        return await self._ask(f"Is {light.name} lit now, even faintly? [y/n]", _yes_or_no)

    async def ready_for_flash(self) -> bool:
        question = "The flash lights next. Do not look into it; watch what it shines on. Ready? [y/n]"
        return bool(await self._ask(question, _yes_or_no))

    async def cover_sensor(self, chip: str) -> bool:
        return bool(await self._ask(f"Cover the light sensor of {chip}. Is it covered? [y/n]", _yes_or_no))

    async def press(self, button: str) -> bool:
        question = f"Press and release {button}. If that does not move things on, type y. [y/Enter]"
        return bool(await self._ask(question, _yes_or_no))

    async def _ask(self, question: str, understand: Callable[[str], T]) -> T | None:
        self._asked += 1
        while not self._ended:
            print(f"{self._asked:>{len(_INDENT) - 2}}. {question} ", end="", flush=True)
            try:
                answer = (await self._line()).strip().lower()
            except anyio.get_cancelled_exc_class():
                with suppress(OSError):  # the terminal may have gone
                    print(flush=True)
                raise
            if self._ended or not sys.stdin.isatty():
                print()
            if answer in _SKIP:
                break
            try:
                return understand(answer)
            except InputError as error:
                print(f"{_INDENT}{error}, or Enter to skip")
        return None

    def _seen(self, asked_about: Wiring, answer: str) -> Seen:
        """A colour or a yes, after the name of another light if it was that one which lit."""
        if answer in _NO:
            return Seen()
        words, light = answer.split(), asked_about
        if words[0] in self._lights and (len(words) > 1 or words[0] not in (*_CHANNELS, *_YES)):
            light = self._lights[words.pop(0)]
        if len(light.outputs) == 1 and all(word in (*_YES, *_CHANNELS) for word in words):
            return Seen((Sighting(light.name, 0),))
        if words and all(word in _CHANNELS for word in words):
            channels = sorted({channel for word in words for channel in _CHANNELS[word]})
            return Seen(tuple(Sighting(light.name, channel) for channel in channels))
        choices = "y or n" if len(asked_about.outputs) == 1 else "red, green, blue or none"
        raise InputError(
            f"{quoted(answer)} is unclear; answer {choices}, another light's name and its colour"
        )

    async def _line(self) -> str:
        """Waits without blocking the loop, which has to hear Ctrl-C and watch the buttons."""
        while b"\n" not in self._unread and not self._ended:
            chunk = await _read_input()
            self._unread, self._ended = self._unread + chunk, not chunk
        line, _, self._unread = self._unread.partition(b"\n")
        return line.decode(errors="replace")


async def _read_input() -> bytes:
    try:
        descriptor = sys.stdin.fileno()
    except io.UnsupportedOperation:  # a program has put its own object there
        return sys.stdin.readline().encode()
    with suppress(PermissionError):  # a plain file cannot be waited for, and need not be
        await anyio.wait_readable(descriptor)
    return os.read(descriptor, 4096)


def _yes_or_no(answer: str) -> bool:
    if answer not in (*_YES, *_NO):
        raise InputError(f"{quoted(answer)} is unclear; answer y or n")
    return answer in _YES
