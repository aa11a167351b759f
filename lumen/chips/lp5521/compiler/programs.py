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
from lumen.chips.lp5521.compiler.scaling import must_be_lit, scaling
from lumen.chips.lp5521.content import Book, Performance, overrun
from lumen.chips.lp5521.currents import STEP_MA
from lumen.chips.lp5521.spec import LP5521Spec
from lumen.chips.programs import isa
from lumen.effects import Timeline

Kind: TypeAlias = Literal["program", "paged"]


def programmed(chip: LP5521Spec, wish: Wish, timeline: Timeline, engine: Kind) -> LightPlan | Refusal:
    whole, timeline = timeline, one_lap(timeline)
    scales, currents, refitted = scaling(wish, timeline)
    writer, must = Writer(wish.light, scales), wish.native_only or wish.engine == "program"
    if engine == "paged":
        draft = _paged(writer, timeline, wish.byte_seconds)
    else:
        draft = _native(writer, timeline, wish.sync, must)
    if isinstance(draft, str):
        return Refusal(engine, draft)
    if refitted and not must and not all(map(draft.lights, must_be_lit(wish, timeline))):
        return Refusal(engine, "dimmed so far, it would be dark")
    plan = _measured(chip, wish, timeline, engine, draft, currents)
    if timeline.loop:
        laps = round(whole.loop.duration / timeline.loop.duration)
        plan = replace(plan, period=draft.period * laps, lead_in=draft.lead_in)
    return plan.noting("dimmed so far that it needs a program of its own") if refitted else plan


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
def _native(
    writer: Writer, timeline: Timeline, sync: Literal["lead", "follow"] | None, must: bool
) -> Draft | str:
    """The draft, or why there is none. If it `must` fit, flashes are left out until it does."""
    try:
        return writer.native(timeline, sync)
    except TooLongError as error:
        if must:
            with suppress(TooLongError):
                return replace(writer, faithful=False).native(timeline, sync)
        return str(error)


@cached(16)
def _paged(writer: Writer, timeline: Timeline, byte_seconds: float) -> Draft | str:
    try:
        return paged(writer, timeline, byte_seconds)
    except TooLongError as error:
        return str(error)


def _measured(
    chip: LP5521Spec, wish: Wish, timeline: Timeline, engine: Kind, draft: Draft, currents: tuple[int, ...]
) -> LightPlan:
    goal = measure.target(timeline)
    stretch = draft.span / timeline.span if timeline.span else 1
    pwm = draft.pwm(goal.times * stretch)
    duration = None if timeline.loop or not timeline.span else draft.span
    ma = np.arange(isa.FULL_PWM + 1) * np.array(currents)[:, None] * (STEP_MA / isa.FULL_PWM)
    levels = measure.encode(ma / wish.full_ma)[np.arange(len(currents)), pwm.astype(np.intp)]
    figures = {"words": draft.words, "supply_ma": _supply_ma(chip, wish.light, pwm, currents)}
    return LightPlan(
        engine,
        float(goal.channel_errors(levels).max()),
        # With an intro, the stretch that the error allows for may be more than the loop's own.
        max(goal.period_error(draft.period), 100 * abs(stretch - 1)) if timeline.span else 0.0,
        duration=duration,
        overrun=overrun(duration) if duration else 0.0,
        interrupts=bool(chip.int_pin) and draft.book.ends,
        content=Performance(draft.book, currents),
        motion=draft.book,
        listing=listing(wish.light, draft.book, currents),
        figures=figures | ({"pages": len(draft.book.pages)} if engine == "paged" else {}),
    )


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
