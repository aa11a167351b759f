"""What the fields of one MCE pattern mean, in each group that lumen reads."""

import re
from collections.abc import Callable
from typing import NamedTuple

from lumen.effects.color import Color
from lumen.effects.importers.keyfile import Entry
from lumen.effects.importers.pattern import Pattern, seconds_text
from lumen.effects.raw import program
from lumen.errors import InputError, quoted

TOP_PRIORITY = 100  # what MCE's best, 0, becomes; its usual 9 to 50 then fall among the bundled scenes'

_A_DAY = 86_400
_TRIGGER = 0xE000


class _Policy(NamedTuple):
    words: str
    screen: tuple[str, ...] = ()
    clear_on_unlock: bool = False


# By the field screen_on. "Acting dead" is charging while switched off, a state in which lumen does not run.
_POLICIES = (
    _Policy("while the display was off", ("off",)),
    _Policy("with the display on or off"),
    _Policy("while the display was off, also when acting dead", ("off",)),
    _Policy("with the display on or off, also when acting dead"),
    _Policy("while the display was off, or when acting dead", ("off",)),
    _Policy("always, even with the LED disabled"),
    _Policy("while the display was off, until the user had looked", ("off",), clear_on_unlock=True),
    _Policy("while the display was dimmed", ("dimmed",)),
)


class Format(NamedTuple):
    group: str
    variant: str
    fields: tuple[str, ...]  # those after the priority, screen_on and the timeout
    effect: Callable[..., str]
    c_numbers: bool = False  # 0x10 and 020 are both 16
    settings: tuple[str, ...] = ()  # the keys of its group that are not patterns, in lower case

    def pattern(self, entry: Entry, name: str) -> Pattern:
        """Raises `InputError` if the entry is malformed."""
        keys = ("priority", "screen_on", "timeout", *self.fields)
        if len(entry.fields) != len(keys):
            raise InputError(f"it has {len(entry.fields)} fields, but {self.group} takes {';'.join(keys)}")
        priority, screen_on, timeout, *rest = (
            _number(key, field, self.c_numbers) if key in _LIMITS else field
            for key, field in zip(keys, entry.fields, strict=True)
        )
        policy = _POLICIES[int(screen_on)]
        return Pattern(
            name,
            self.effect(*rest),
            f"{entry.name[:60]} of MCE's {self.group}",
            TOP_PRIORITY - int(priority),
            int(timeout) or None,
            variant=self.variant,
            remark=f"MCE showed it {policy.words}.",
            screen=policy.screen,
            clear_on_unlock=policy.clear_on_unlock,
        )


def _number(name: str, text: str, c_numbers: bool) -> int:
    base = 10
    if c_numbers and text.startswith("0"):
        base = 16 if text[:2].lower() == "0x" else 8
    digits = {8: "[0-7]{1,12}", 10: "[0-9]{1,12}", 16: "0[xX][0-9a-fA-F]{1,12}"}[base]
    if not re.fullmatch(digits, text) or int(text, base) > _LIMITS[name]:
        raise InputError(f"{name} is {quoted(text)}, but must be a whole number from 0 to {_LIMITS[name]}")
    return int(text, base)


def _rgb_program(r: str, g: str, b: str) -> str:
    words = program(r or None, g or None, b or "0000").channels
    # A channel of zeros only ever goes to its start, which is how MCE's files say that it is dark.
    lines = [
        f'    {channel}="{"".join(f"{word:04X}" for word in each)}",\n'
        for channel, each in zip("rgb", words, strict=True)
        if any(each)
    ]
    return f"program(\n{''.join(lines)}    log=True,\n)" if lines else 'solid("black")'


def _mono_program(words: str) -> str:
    """The one LED was white. But triggers name engines, so a program with any stays on the first."""
    alone = any(word >= _TRIGGER for word in program(words or "0000").r)
    return _rgb_program(words, *[("" if alone else words)] * 2)


def _mono(on_ms: int, off_ms: int, intensity: int) -> str:
    return _blink(Color(intensity / 15 if on_ms else 0), on_ms, off_ms)


def _hybris(on_ms: int, off_ms: int, color: str) -> str:
    if not (found := re.fullmatch("(?:0[xX]|#)?([0-9a-fA-F]{1,6})", color)):
        raise InputError(f"the colour is {quoted(color)}, but must be six hex digits, as in ff8800")
    return _blink(Color(f"#{found[1]:0>6}"), on_ms, off_ms)


def _software(red: int, green: int, blue: int, on_ms: int, off_ms: int) -> str:
    if not (red or green or blue):
        raise InputError("its colour is 0;0;0, which turns a pattern off")
    return _blink(Color(red / 255, green / 255, blue / 255), on_ms, off_ms)


def _software_white(red: int, green: int, blue: int, on_ms: int, off_ms: int) -> str:
    mean = (red + green + blue) // 3
    return _software(mean, mean, mean, on_ms, off_ms)


def _blink(color: Color, on_ms: int, off_ms: int) -> str:
    if on_ms and off_ms and any(color):
        return f'blink("{color}", on={seconds_text(on_ms)}, off={seconds_text(off_ms)})'
    return f'solid("{color}")'


_LIMITS = {
    "priority": 255,
    "screen_on": len(_POLICIES) - 1,
    "timeout": 366 * _A_DAY,
    "on_ms": 1000 * _A_DAY,
    "off_ms": 1000 * _A_DAY,
    "intensity": 15,
    "red": 255,
    "green": 255,
    "blue": 255,
}
# Maemo Leste's. The four names of LEDs are what a board file says in lumen.
_SOFTWARE = Format(
    "LEDGenericSoftware",
    "Generic",
    ("red", "green", "blue", "on_ms", "off_ms"),
    _software,
    settings=("monochromic", "redsysfs", "greensysfs", "bluesysfs", "whitesysfs"),
)
MONOCHROMIC = _SOFTWARE._replace(effect=_software_white)
FORMATS = {
    format.group.lower(): format
    for format in (
        Format("LEDPatternNJoyRX44", "Rx44", ("r", "g", "b"), _rgb_program),
        Format("LEDPatternNJoyRX48", "Rx48", ("r", "g", "b"), _rgb_program),
        Format("LEDPatternNJoyRM696", "Rm696", ("program",), _mono_program),
        Format("LEDPatternMonoRX34", "Rx34", ("on_ms", "off_ms", "intensity"), _mono),
        Format("LEDPatternHybris", "Hybris", ("on_ms", "off_ms", "rrggbb"), _hybris, c_numbers=True),
        _SOFTWARE,
    )
}
