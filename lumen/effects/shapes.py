"""The timed effects. Each goes on for ever unless it is given `times` or a `duration`."""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise

from lumen.effects.color import BLACK, WHITE, Color, ColorLike
from lumen.effects.effect import call_text, flag, number, seconds, whole
from lumen.effects.steps import Ramp, Step, Steps
from lumen.effects.timeline import MAX_KEYFRAMES, Timeline
from lumen.errors import InputError, quoted

_BREATH_RAMPS = 48  # keeps within 0.11 points of the cosine

# One beat as (share of the beat, level): a strong pulse, a weaker one, and a rest.
_HEARTBEAT = ((0, 0), (0.06, 1), (0.22, 0), (0.28, 0), (0.34, 0.7), (0.54, 0), (1, 0))

# ITU-R M.1677-1, with the customary signs for ! & ; _
_MORSE_TABLE = """
A.- B-... C-.-. D-.. E. F..-. G--. H.... I.. J.--- K-.- L.-.. M-- N-. O--- P.--. Q--.- R.-. S... T- U..- V...-
W.-- X-..- Y-.-- Z--.. 0----- 1.---- 2..--- 3...-- 4....- 5..... 6-.... 7--... 8---.. 9----. ..-.-.- ,--..--
:---... ?..--.. '.----. --....- /-..-. (-.--. )-.--.- ".-..-. =-...- +.-.-. @.--.-. É..-.. !-.-.-- &.-...
;-.-.-. _..--.-
"""
_MORSE = {entry[0]: entry[1:] for entry in _MORSE_TABLE.split()}
_MAX_MORSE_LETTERS = 1000


def solid(color: ColorLike, duration: float | None = None) -> Timeline:
    """One colour."""
    color = Color(color)
    if duration is None:
        return Timeline(final=color, label=call_text("solid", color))
    duration = seconds("duration", duration)
    label = call_text("solid", color, duration=duration)
    return Timeline(Steps([_hold(color, duration)]), final=color, finite=True, label=label)


def blink(
    color: ColorLike = WHITE, on: float = 0.5, off: float | None = None, times: int | None = None
) -> Timeline:
    """Lit for `on` seconds, then dark for `off`, which is as long as `on` unless given."""
    color, on = Color(color), seconds("on", on)
    off = on if off is None else seconds("off", off)
    return looped([_hold(color, on), _hold(BLACK, off)], times, "blink", color, on=on, off=off)


def breathe(color: ColorLike = WHITE, period: float = 4.0, times: int | None = None) -> Timeline:
    """From dark to `color` and back, along a raised cosine."""
    color, period, half = Color(color), seconds("period", period), _BREATH_RAMPS // 2
    rise = [color.scaled((1 - math.cos(math.pi * step / half)) / 2) for step in range(half + 1)]
    ramps = [Ramp(period / _BREATH_RAMPS, *ends) for ends in pairwise(rise + rise[-2::-1])]
    return looped(ramps, times, "breathe", color, period=period)


def fade(a: ColorLike, b: ColorLike, duration: float = 1.0) -> Timeline:
    """From `a` to `b`, once."""
    a, b, duration = Color(a), Color(b), seconds("duration", duration)
    label = call_text("fade", a, b, duration=duration)
    return Timeline(Steps([Ramp(duration, a, b)]), final=b, finite=True, label=label)


def heartbeat(color: ColorLike = "red", bpm: float = 60, times: int | None = None) -> Timeline:
    """A double pulse, `bpm` times a minute."""
    color, bpm = Color(color), number("bpm", bpm, 1, 600)
    frames = [(share * 60 / bpm, color.scaled(level)) for share, level in _HEARTBEAT]
    return looped(_ramps(frames), times, "heartbeat", color, bpm=bpm)


def rainbow(period: float = 6.0, times: int | None = None) -> Timeline:
    """Once round the colour wheel in each `period`, starting at red."""
    period = seconds("period", period)
    corners = map(Color, ("red", "yellow", "green", "cyan", "blue", "magenta", "red"))
    ramps = [Ramp(period / 6, *ends) for ends in pairwise(corners)]
    return looped(ramps, times, "rainbow", period=period)


def morse(text: str, color: ColorLike = WHITE, dot: float = 0.125, times: int | None = None) -> Timeline:
    """`text` in Morse code, with a word's gap before it starts again. A dot lasts `dot` seconds."""
    color, dot = Color(color), seconds("dot", dot)
    if not isinstance(text, str) or not 0 < len(text.strip()) <= _MAX_MORSE_LETTERS:
        raise InputError(f"morse sends a text of 1 to {_MAX_MORSE_LETTERS} letters, as in morse('SOS', red)")
    words = text.upper().split()
    # Every use of a letter shares the same steps, which keeps a long text small.
    letters = {letter: tuple(_morse_letter(letter, color, dot)) for letter in dict.fromkeys("".join(words))}
    letter_gap, word_gap = _hold(BLACK, 2 * dot), _hold(BLACK, 6 * dot)
    steps: list[Step] = []
    for word in words:
        for letter in word:
            steps += [*letters[letter], letter_gap]
        steps[-1] = word_gap
    return looped(steps, times, "morse", text, color, dot=dot)


def keyframes(frames: Iterable[tuple[float, ColorLike]], loop: bool = False) -> Timeline:
    """Straight lines through `(seconds, colour)` frames. Two frames at one time make a jump."""
    checked = _checked_frames(frames)
    label = call_text("keyframes", checked, loop=flag("loop", loop) or None)
    seconds("the last keyframe's time", checked[-1][0])
    steps = Steps(_ramps([(0.0, checked[0][1]), *checked]))
    if loop:
        return Timeline(loop=steps, label=label)
    return Timeline(steps, final=checked[-1][1], finite=True, label=label)


def _checked_frames(frames: Iterable[tuple[float, ColorLike]]) -> list[tuple[float, Color]]:
    shape = "keyframes takes a list of (seconds, colour) pairs, as in [(0, black), (1, red)]"
    if isinstance(frames, str) or not isinstance(frames, Iterable):
        raise InputError(shape)
    checked: list[tuple[float, Color]] = []
    for place, frame in enumerate(frames, 1):
        if place > MAX_KEYFRAMES:
            raise InputError(f"an effect may have {MAX_KEYFRAMES} keyframes; use repeat() for what recurs")
        if not isinstance(frame, tuple | list) or len(frame) != 2:
            raise InputError(f"keyframe {place} is {quoted(frame)}, but {shape}")
        t = seconds(f"the time of keyframe {place}", frame[0], zero=True)
        if checked and t < checked[-1][0]:
            raise InputError(f"keyframe {place} is at {t:g} s, before the one ahead of it; put them in order")
        checked.append((t, Color(frame[1])))
    if not checked:
        raise InputError(shape)
    return checked


def _morse_letter(letter: str, color: Color, dot: float) -> Iterable[Step]:
    if letter not in _MORSE:
        raise InputError(f"Morse code has no {quoted(letter)}; use letters, digits and plain punctuation")
    for sign, run in groupby(_MORSE[letter]):
        mark = Steps([_hold(color, dot if sign == "." else 3 * dot), _hold(BLACK, dot)])
        yield from mark.repeated(len(list(run)))


def _hold(color: Color, duration: float) -> Ramp:
    return Ramp(duration, color, color)


def _ramps(frames: Sequence[tuple[float, Color]]) -> list[Ramp]:
    # Frames under a microsecond apart are a jump.
    return [Ramp(t1 - t0, start, end) for (t0, start), (t1, end) in pairwise(frames) if t1 - t0 > 1e-6]


def looped(
    steps: Iterable[Step], times: int | None, name: str, /, *args: object, **options: object
) -> Timeline:
    """`steps` for ever, or `times` times. Its text is a call of `name` with these arguments."""
    lap = Steps(steps)
    if times is None:
        return Timeline(loop=lap, label=call_text(name, *args, **options))
    times = whole("times", times)
    label = call_text(name, *args, **options, times=times)
    return Timeline(lap.repeated(times), final=lap.last.end, finite=True, label=label)
