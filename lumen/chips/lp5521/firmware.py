"""An LP5521's plan as Linux's lp55xx driver has to be given it.

That driver always sets LOG_EN, and lumen compiles for linear PWM. So the light that the plan gives is bent by
the inverse of the logarithmic curve, and compiled again. The curve is known only from a drawing of the LP5562's.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import msgspec

from lumen.chips.chip import Chip
from lumen.chips.lp5521.content import Book, Performance
from lumen.chips.lp5521.currents import STEP_MA, Setting
from lumen.chips.plan import MAX_PERIOD_ERROR, POOR, LightPlan, Plan, Wish
from lumen.chips.programs import isa
from lumen.chips.programs.isa import FULL_PWM, Words
from lumen.chips.programs.playback import program_timeline
from lumen.chips.programs.pwm import log_pwm
from lumen.chips.wiring import Wiring
from lumen.effects import Color, Program
from lumen.effects.color import clamp, encode
from lumen.effects.steps import Ramp
from lumen.errors import InputError

_PIECE = 0.04  # of full level: a ramp is bent in pieces no taller than this


class Engine(NamedTuple):
    number: int  # as in `engine1_load`: 1 is R
    current: int
    words: Words


def firmware(chip: Chip, plan: Plan) -> tuple[list[Engine], list[str]]:
    """What each of the plan's engines is to hold, and what a user has to know about it."""
    engines: list[Engine] = []
    for light in chip.lights:
        if light.name in plan.lights:
            engines += _engines(chip, light, plan.lights[light.name])
    return sorted(engines), [
        "The words are for the logarithmic PWM curve, because Linux sets LOG_EN.",
        "For each engine N, write the current to its channel's led_current, 'load' to engineN_mode and the "
        "words to engineN_load. Then start them all with one write to run_engine.",
    ]


def without_interrupts(plan: Plan) -> Plan:
    """A finite effect tells lumen of its end. With nobody to clear that interrupt, INT would stay low for good."""

    def silenced(light: LightPlan) -> LightPlan:
        if not isinstance(content := light.content, Performance):
            return light
        return replace(light, interrupts=False, content=content._replace(book=_silent(content.book)))

    return replace(plan, lights={name: silenced(light) for name, light in plan.lights.items()})


def _silent(book: Book) -> Book:
    """Words that the user gave have no `ends`, and stay as they are."""
    if not book.ends:
        return book
    (page,) = book.pages
    programs = tuple(tuple(map(_silent_word, words)) for words in page.programs)
    return replace(book, pages=(page._replace(programs=programs),), ends=False)


def _silent_word(word: int) -> int:
    command = isa.decode(word)
    return isa.encode(replace(command, interrupt=False)) if isinstance(command, isa.End) else word


def _engines(chip: Chip, light: Wiring, plan: LightPlan) -> Iterator[Engine]:
    if isinstance(plan.content, Performance):
        book, currents = plan.content
        programs = book.pages[0].programs if book.log else _for_log_curve(chip, light, book.pages[0].programs)
    else:
        assert isinstance(plan.content, tuple)
        settings = [Setting.of(code) for code in plan.content]
        currents = tuple(setting.current for setting in settings)
        programs = tuple(_steady(setting.pwm) for setting in settings)
    for output, current, words in zip(light.outputs, currents, programs, strict=True):
        yield Engine(chip.OUTPUTS.index(output) + 1, current, words or _steady(0))


def _for_log_curve(chip: Chip, light: Wiring, programs: tuple[Words, ...]) -> tuple[Words, ...]:
    if not any(_is_ramp(word) for words in programs for word in words):
        return tuple(tuple(map(_bent_word, words)) for words in programs)
    # Triggers name engines, so the words are played, and compiled again, in the chip's own order.
    r, g, b = (dict(zip(light.outputs, programs, strict=True)).get(output, ()) for output in chip.OUTPUTS)
    timeline = program_timeline(Program(r, g, b))
    # With max_ma at one current step, the compiler cannot trade current for PWM, so the bent values survive.
    whole = Wiring(light.name, chip.name, chip.OUTPUTS, STEP_MA)
    wish = Wish(whole, timeline.mapped(_bent_ramp, _bent(timeline.final)), engine="program")
    with suppress(InputError):  # it needs more words than an engine holds
        again = msgspec.structs.replace(chip, lights=(whole,)).compile([wish]).lights[light.name]
        if (
            isinstance(again.content, Performance)
            and again.error < POOR
            and again.period_error < MAX_PERIOD_ERROR
        ):
            words = _silent(again.content.book).pages[0].programs
            return tuple(words[chip.OUTPUTS.index(output)] for output in light.outputs)
    raise InputError(
        f"{light.name}: this effect does not fit an LP5521 on the logarithmic curve that Linux sets; "
        "simplify it, or use the format c or i2cset"
    )


def _is_ramp(word: int) -> bool:
    return isinstance(command := isa.decode(word), isa.Ramp) and command.change != 0


def _steady(pwm: int) -> Words:
    return _bent_word(isa.encode(isa.SetPwm(pwm))), isa.encode(isa.End())


def _bent_word(word: int) -> int:
    if isinstance(command := isa.decode(word), isa.SetPwm):
        return isa.encode(isa.SetPwm(round(log_pwm(command.value))))
    return word


def _bent_ramp(ramp: Ramp) -> Iterator[Ramp]:
    height = max(abs(last - first) for first, last in zip(ramp.start, ramp.end, strict=True))
    pieces = max(math.ceil(height / _PIECE), 1)
    colors = [_bent(ramp.start.mix(ramp.end, index / pieces)) for index in range(pieces + 1)]
    return (Ramp(ramp.duration / pieces, first, last) for first, last in pairwise(colors))


def _bent(color: Color) -> Color:
    return Color(*(clamp(encode(log_pwm(share * FULL_PWM) / FULL_PWM)) for share in color.linear))
