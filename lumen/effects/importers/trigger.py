"""What is written to the `pattern` file of Linux's LED pattern trigger: pairs of a brightness and milliseconds."""

import re
from collections.abc import Iterator

from lumen.effects.color import WHITE, Color, ColorLike
from lumen.effects.effect import whole
from lumen.effects.importers.pattern import Pattern, seconds_text
from lumen.effects.text import parse_effect
from lumen.errors import InputError, quoted

MAX_PAIRS = 1024  # as in the kernel
_DIMMING_MS = 50  # the kernel dims in steps of this, so a shorter pair is a jump
_LONGEST_MS = 86_400_000


def parse_trigger(
    text: str,
    source: str,
    name: str,
    *,
    color: ColorLike = WHITE,
    max_brightness: int = 255,
    repeat: int = -1,
) -> Pattern:
    """The pattern in `color`. Each brightness fades to the next, and the last to the first.

    `max_brightness` and `repeat` are as in the files of those names: -1 repeats for ever.
    """
    pairs = _pairs(text, source, whole("--max-brightness", max_brightness, 1, 1 << 31))
    frames = "".join(
        f'        ({seconds_text(ms)}, "{Color(color).scaled(brightness / max_brightness)}"),\n'
        for ms, brightness in dict.fromkeys(_frames(pairs))
    )
    if repeat == -1:
        effect = f"keyframes(\n    [\n{frames}    ],\n    loop=True,\n)"
    else:
        once = f"keyframes(\n    [\n{frames}    ]\n)".replace("\n", "\n    ")
        effect = f"repeat(\n    {once},\n    times={whole('--repeat, unless it is -1,', repeat)},\n)"
    try:
        parse_effect(effect)
    except InputError as error:
        raise InputError(f"{source}: {str(error).rpartition(': ')[2]}") from None
    return Pattern(name, effect, "A pattern of Linux's LED pattern trigger", ends=repeat != -1)


def _pairs(text: str, source: str, max_brightness: int) -> list[tuple[int, int]]:
    words = re.sub("#.*", "", text).split()
    if len(words) > 2 * MAX_PAIRS:
        raise InputError(f"{source}: has more than {MAX_PAIRS} pairs, which is all that Linux takes")
    for place, word in enumerate(words, 1):
        if not re.fullmatch("[0-9]{1,10}", word):
            raise InputError(
                f"{source}: number {place} is {quoted(word)}; a pattern is whole numbers, as in 0 1000 255 1000"
            )
    if len(words) % 2 or len(words) < 4:
        raise InputError(
            f"{source}: has {len(words)} numbers; give two or more pairs of a brightness and milliseconds, "
            "as in 0 1000 255 1000"
        )
    pairs = list(zip(map(int, words[::2]), map(int, words[1::2]), strict=True))
    for place, (brightness, ms) in enumerate(pairs, 1):
        if brightness > max_brightness:
            raise InputError(
                f"{source}: pair {place} has a brightness of {brightness}, above {max_brightness}; "
                "give the LED's --max-brightness"
            )
        if ms > _LONGEST_MS:
            raise InputError(f"{source}: pair {place} lasts {ms} ms; a pair may last a day at most")
    if not any(ms for _, ms in pairs):
        raise InputError(f"{source}: every pair lasts 0 ms; give at least one a time")
    return pairs


def _frames(pairs: list[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    """The times in ms and brightnesses at which each pair begins and ends."""
    t = 0
    for (brightness, ms), (following, _) in zip(pairs, [*pairs[1:], pairs[0]], strict=True):
        if ms:
            yield t, brightness
            yield (t := t + ms), following if ms >= _DIMMING_MS else brightness
