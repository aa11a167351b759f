"""The `program` and `paged` options of a light: drafts, given their currents and measured."""

from contextlib import suppress
from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np

from lumen.chips import LightPlan, Refusal, Wiring, Wish, measure
from lumen.chips.caches import cached
from lumen.chips.lp5521 import supply
from lumen.chips.lp5521.assembly import disassemble
from lumen.chips.lp5521.compiler.draft import Draft, Writer
from lumen.chips.lp5521.compiler.errors import TooLongError
from lumen.chips.lp5521.compiler.folding import one_lap
from lumen.chips.lp5521.compiler.paging import paged
from lumen.chips.lp5521.content import Book, Performance
from lumen.chips.lp5521.currents import STEP_MA
from lumen.chips.lp5521.spec import LP5521Spec
from lumen.chips.programs import isa
from lumen.effects import Timeline

Kind: TypeAlias = Literal["program", "paged"]


def programmed(chip: LP5521Spec, wish: Wish, timeline: Timeline, engine: Kind) -> LightPlan | Refusal:
    """The dimmer only scales the currents, unless their steps of 0.1 mA would spoil the colour."""
    timeline = one_lap(timeline)
    plan = _measured(chip, wish, timeline, engine, wish.light.max_ma)
    if wish.gain < 1 and isinstance(plan, LightPlan) and plan.error > wish.tolerance:
        refitted = _measured(chip, wish, timeline, engine, wish.full_ma)
        if isinstance(refitted, LightPlan) and refitted.error < plan.error - wish.tolerance / 2:
            return refitted.noting("dimmed so far that it needs a program of its own")
    return plan


def listing(light: Wiring, book: Book, currents: tuple[int, ...]) -> tuple[str, ...]:
    """As `lumen asm` reads it, page by page."""
    settings = (
        f"{output} {code * STEP_MA:.1f} mA" for output, code in zip(light.outputs, currents, strict=True)
    )
    lines = [f"; currents: {', '.join(settings)}", *[".log"] * book.log]
    for number, page in enumerate(book.pages, 1):
        if book.after(0) is not None:
            lines += ["", f"; page {number} of {len(book.pages)}: {page.seconds:.3f} s"]
        lines += disassemble(dict(zip(light.outputs, page.programs, strict=True)))
    return tuple(lines)


@cached(64)
def _draft(
    light: Wiring,
    timeline: Timeline,
    engine: Kind,
    full_ma: float,
    sync: Literal["lead", "follow"] | None,
    must: bool,
) -> Draft | str:
    """The draft, or why there is none. If it `must` be native, flashes are left out until it fits."""
    writer = Writer.of(light, timeline, full_ma)
    try:
        return paged(writer, timeline) if engine == "paged" else writer.native(timeline, sync)
    except TooLongError as error:
        if must and engine == "program":
            with suppress(TooLongError):
                return replace(writer, faithful=False).native(timeline, sync)
        return str(error)


def _measured(
    chip: LP5521Spec, wish: Wish, timeline: Timeline, engine: Kind, fitted_ma: float
) -> LightPlan | Refusal:
    must = wish.native_only or wish.engine == "program"
    draft = _draft(wish.light, timeline, engine, fitted_ma, wish.sync, must)
    if isinstance(draft, str):
        return Refusal(engine, draft)
    goal = measure.target(timeline)
    pwm = draft.pwm(goal.times * (draft.span / timeline.span if timeline.span else 1))
    currents = tuple(_dimmed(scale.current, scale.top, scale.full_ma, wish.full_ma) for scale in draft.scales)
    ma = np.arange(isa.FULL_PWM + 1) * np.array(currents)[:, None] * (STEP_MA / isa.FULL_PWM)
    levels = measure.encode(ma / wish.full_ma)[np.arange(len(currents)), pwm.astype(np.intp)]
    figures = {"words": draft.words, "supply_ma": _supply_ma(chip, wish.light, pwm, currents)}
    return LightPlan(
        engine,
        float(goal.channel_errors(levels).max()),
        goal.period_error(draft.period) if timeline.span else 0.0,
        duration=None if timeline.loop or not timeline.span else draft.span,
        interrupts=bool(chip.int_pin) and draft.book.ends,
        content=Performance(draft.book, currents),
        motion=draft.book,
        listing=listing(wish.light, draft.book, currents),
        figures=figures | ({"pages": len(draft.book.pages)} if engine == "paged" else {}),
    )


def _dimmed(current: int, top: int, fitted_ma: float, full_ma: float) -> int:
    """The nearest current code that keeps the highest PWM within the full level."""
    most = full_ma / STEP_MA * isa.FULL_PWM / max(top, 1)
    return min(round(current * full_ma / fitted_ma), int(most + 1e-6), current)


def _supply_ma(chip: LP5521Spec, light: Wiring, pwm: measure.Array, currents: tuple[int, ...]) -> float:
    """The mean, if the chip shows nothing else. Darkness is taken to be long enough for power save."""
    lit = float(np.count_nonzero(pwm @ np.ones(len(currents))) / len(pwm))
    means = dict(
        zip(
            light.outputs, np.ones(len(pwm)) @ pwm / len(pwm) * currents * STEP_MA / isa.FULL_PWM, strict=True
        )
    )
    led_ma = [float(means.get(output, 0)) / (lit or 1) for output in chip.OUTPUTS]
    dark_ma = (
        supply.power_save_ma(chip.clock != "internal")
        if chip.power_save
        else supply.awake_ma(chip.config, [0] * 3)
    )
    return round(lit * supply.awake_ma(chip.config, led_ma) + (1 - lit) * dark_ma, 3)
