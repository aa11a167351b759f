"""The LED patterns in an .ini file of MCE, the mode control of Maemo, MeeGo and Sailfish OS."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from lumen.effects.color import Color
from lumen.effects.importers.pattern import Pattern, seconds_text
from lumen.effects.raw import program
from lumen.errors import InputError, quoted, unknown

MAX_PATTERNS = 1000
TOP_PRIORITY = 100  # what MCE's best, 0, becomes; its usual 9 to 50 then fall among the bundled scenes'

_PREFIX = "ledpattern"
_A_DAY = 86_400
_TRIGGER = 0xE000
_VISIBLE = (
    "while the display was off",
    "with the display on or off",
    "while the display was off, also when acting dead",
    "with the display on or off, also when acting dead",
    "while the display was off, or when acting dead",
    "always, even with the LED disabled",
    "while the display was off, until the user had looked",
    "while the display was dimmed",
)
# The words of MCE's own names, by which a name that has lost its capitals is still taken apart.
_WORD = re.compile(
    "pattern|and|battery|call|charging|common|communication|device|dimmed|display|email|error|example|feedback|"
    "flat|full|im|notification|off|on|power|sms|soft|user|webcam|active",
    re.IGNORECASE | re.ASCII,
)


class _Format(NamedTuple):
    group: str
    variant: str
    fields: tuple[str, ...]  # those after the priority, screen_on and the timeout
    effect: Callable[..., str]
    c_numbers: bool = False  # 0x10 and 020 are both 16


def parse_mce(text: str, source: str, group: str | None = None) -> tuple[list[Pattern], list[str]]:
    """The patterns of every group, or of one, and a note on each thing that was left out.

    As in MCE, a pattern that is malformed is skipped, and of two with one name the later counts.
    """
    groups, notes = _groups(text, source)
    patterns: list[Pattern] = []
    for key in [_chosen(group, groups)] if group else groups:
        heading, entries = groups[key]
        if (format := _FORMATS.get(key)) is None:
            why = (
                "it is for an LP5523, whose instructions differ"
                if "lysti" in key
                else "its format is unknown"
            )
            notes.append(f"{source}: skipped the group {quoted(heading)}: {why}")
            continue
        for number, name, value in entries.values():
            try:
                patterns.append(_pattern(name, value, format))
            except InputError as error:
                notes.append(f"{source}:{number}: skipped {quoted(name)}: {error}")
    return patterns, notes


_Entries = dict[str, tuple[int, str, str]]  # the line, the name and the value, by the name in lower case


def _groups(text: str, source: str) -> tuple[dict[str, tuple[str, _Entries]], list[str]]:
    """The groups of LED patterns, by what follows "LEDPattern" in their names."""
    groups: dict[str, tuple[str, _Entries]] = {}
    notes: list[str] = []
    entries, count = None, 0
    for number, line in _lines(text):
        if line.startswith("["):
            heading = line[1:].partition("]")[0].strip()
            key = heading.lower().removeprefix(_PREFIX)
            entries = groups.setdefault(key, (heading, {}))[1] if key != heading.lower() else None
            count += entries is not None
        elif entries is not None:
            name, equals, value = (part.strip() for part in line.partition("="))
            if not (name and equals):
                notes.append(f"{source}:{number}: skipped {quoted(line)}: it is not NAME=FIELD;FIELD;...")
            elif earlier := entries.get(name.lower()):
                notes.append(f"{source}:{earlier[0]}: skipped {quoted(name)}: line {number} has it again")
            if name and equals:
                entries[name.lower()] = number, name, value
            count += 1
        if count > MAX_PATTERNS:
            raise InputError(f"{source}:{number}: more than {MAX_PATTERNS} lines of patterns; split the file")
    return groups, notes


def _lines(text: str) -> Iterator[tuple[int, str]]:
    stripped = enumerate(map(str.strip, text.split("\n")), 1)
    return ((number, line) for number, line in stripped if line and line[0] not in "#;")


def _chosen(group: str, groups: Mapping[str, tuple[str, _Entries]]) -> str:
    wanted = group.strip("[] ").lower().removeprefix(_PREFIX)
    for key in groups:
        if key == wanted or (key in _FORMATS and _FORMATS[key].variant.lower() == wanted):
            return key
    raise unknown("group", group, [heading.lower() for heading, _ in groups.values()])


def _pattern(name: str, value: str, format: _Format) -> Pattern:
    if name.lower().startswith("combination"):
        raise InputError("it is a rule that combines patterns; start the result from a plugin of your own")
    names = ("priority", "screen_on", "timeout", *format.fields)
    # MCE itself takes neither a comment after the value nor quotes round it, but what they mean is plain.
    value = value.partition(" # ")[0].strip().strip("\"'")
    fields = [field.strip() for field in value.removesuffix(";").split(";")]
    if len(fields) != len(names):
        raise InputError(f"it has {len(fields)} fields, but {format.group} takes {';'.join(names)}")
    priority, screen_on, timeout, *rest = (
        _number(key, field, format.c_numbers) if key in _LIMITS else field
        for key, field in zip(names, fields, strict=True)
    )
    if not (name.islower() or name.isupper()) or _WORD.sub("", name):
        known = name
    else:
        known = "".join(map(str.capitalize, _WORD.findall(name)))
    return Pattern(
        re.sub("(?i)^pattern(?=.)", "", known),
        format.effect(*rest),
        f"{name[:100]} of MCE's {format.group}",
        TOP_PRIORITY - int(priority),
        int(timeout) or None,
        variant=format.variant,
        remark=f"MCE showed it {_VISIBLE[int(screen_on)]}.",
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


def _blink(color: Color, on_ms: int, off_ms: int) -> str:
    if on_ms and off_ms and any(color):
        return f'blink("{color}", on={seconds_text(on_ms)}, off={seconds_text(off_ms)})'
    return f'solid("{color}")'


_LIMITS = {
    "priority": 255,
    "screen_on": len(_VISIBLE) - 1,
    "timeout": 366 * _A_DAY,
    "on_ms": 1000 * _A_DAY,
    "off_ms": 1000 * _A_DAY,
    "intensity": 15,
}
_FORMATS = {
    format.group.lower().removeprefix(_PREFIX): format
    for format in (
        _Format("LEDPatternNJoyRX44", "Rx44", ("r", "g", "b"), _rgb_program),
        _Format("LEDPatternNJoyRX48", "Rx48", ("r", "g", "b"), _rgb_program),
        _Format("LEDPatternNJoyRM696", "Rm696", ("program",), _mono_program),
        _Format("LEDPatternMonoRX34", "Rx34", ("on_ms", "off_ms", "intensity"), _mono),
        _Format("LEDPatternHybris", "Hybris", ("on_ms", "off_ms", "rrggbb"), _hybris, c_numbers=True),
    )
}
