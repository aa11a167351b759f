"""Plans the backlight banks and the flash. Each is one output, which shares only the budget with the others."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import dropwhile
from typing import TYPE_CHECKING, NamedTuple

from lumen.chips.ladder import Ladder
from lumen.chips.lp3952.parts import SLOW_CLOCK
from lumen.chips.lp39542 import registers as r
from lumen.chips.plan import MAX_PERIOD_ERROR, LightPlan, Refusal, Wish, choose
from lumen.chips.streaming import host_options
from lumen.effects import Timeline
from lumen.effects.steps import Ramp

if TYPE_CHECKING:
    from lumen.chips.lp39542.chip import LP39542


class Fade(NamedTuple):
    """From one code to another, at one of the two slopes."""

    start: int
    end: int
    slope: int

    @property
    def seconds(self) -> float:
        return abs(self.end - self.start) / r.WLED_TOP * r.FADE_SECONDS[self.slope]


class Pulse(NamedTuple):
    """One flash at full current."""

    fl_t: int
    seconds: float


def demand_ma(chip: "LP39542", wish: Wish) -> float:
    """The most that the wish draws if it is not dimmed."""
    (output,), timeline = wish.light.outputs, wish.timeline
    if output == "flash" and wish.native_only:
        return 0.0
    code = _ladder(*_steps(chip, output), wish.full_ma, wish.full_ma).code(
        timeline.peak[0] if timeline else 1
    )
    return code * _steps(chip, output)[0] * chip.leds(output)


def plan_white(chip: "LP39542", wish: Wish, granted_ma: float) -> LightPlan:
    (output,), timeline = wish.light.outputs, wish.timeline
    ladder = _ladder(*_steps(chip, output), wish.full_ma, granted_ma / chip.leds(output))
    if output == "flash":
        return _plan_flash(chip, wish, ladder)
    options = host_options(wish, [ladder])
    if timeline and timeline.steady is None:
        options += _fades(chip, wish, timeline, ladder)
    return choose(wish, options)


def _steps(chip: "LP39542", output: str) -> tuple[float, int]:
    """The mA of one step, and how many there are."""
    return (chip.limit_ma(output) / 4, 4) if output == "flash" else (r.WLED_STEP_MA, r.WLED_TOP)


@lru_cache(maxsize=64)
def _ladder(step_ma: float, steps: int, full_ma: float, most_ma: float) -> Ladder:
    settings = ((code, code * step_ma) for code in range(steps + 1))
    return Ladder.of(((code, ma) for code, ma in settings if ma <= most_ma + 1e-9), full_ma)


def _fades(chip: "LP39542", wish: Wish, timeline: Timeline, ladder: Ladder) -> Iterator[LightPlan | Refusal]:
    ramps = list(timeline.intro.written())
    levels = [level for ramp in ramps for level in (ramp.start[0], ramp.end[0])]
    levels += [] if timeline.finite else [timeline.final[0]]
    if timeline.loop or timeline.intro.depth or levels not in (sorted(levels), sorted(levels, reverse=True)):
        yield Refusal("fade", "the chip fades once, in one direction")
        return
    start, end = ladder.code(levels[0]), ladder.code(levels[-1])
    for slope in range(len(r.FADE_SECONDS)):
        fade = Fade(start, end, slope)
        seconds = fade.seconds * chip.pace
        # A fade that is over early waits at its end, so it keeps time. One that is late does not.
        yield _measured(fade, seconds, max(seconds, timeline.span), timeline, wish.full_ma)


def _measured(fade: Fade, seconds: float, span: float, timeline: Timeline, full_ma: float) -> LightPlan:
    import numpy as np

    from lumen.chips.measure import Array, encode, target

    def shown(times: Array) -> Array:
        moved = np.floor(np.minimum(times / (seconds or 1), 1) * abs(fade.end - fade.start) + 1e-9)
        return encode((fade.start + np.copysign(moved, fade.end - fade.start)) * r.WLED_STEP_MA / full_ma)[
            :, None
        ]

    goal, (start_ma, end_ma) = target(timeline), (code * r.WLED_STEP_MA for code in fade[:2])
    return LightPlan(
        "fade",
        goal.error(shown, span),
        goal.period_error(span),
        duration=span if timeline.finite else None,
        content=fade,
        motion=fade,
        listing=(f"{start_ma:.1f} to {end_ma:.1f} mA in {seconds * 1000:.0f} ms (SLOPE={fade.slope})",),
    )


def _plan_flash(chip: "LP39542", wish: Wish, ladder: Ladder) -> LightPlan:
    timeline = wish.timeline
    if wish.native_only:
        dark = choose(wish, host_options(wish, [ladder]))
        return dark.noting("the flash stays dark while the host sleeps, since nothing would limit its time")
    options = host_options(wish, [ladder])
    if timeline and (on := _pulse_seconds(timeline, ladder)):
        pulses = list(_pulses(chip, timeline, ladder, on))
        if any(isinstance(pulse, LightPlan) for pulse in pulses) and not wish.engine:
            options = [Refusal("static", "a pulse ends by itself even if the host does not end it")]
        options += pulses
    plan = choose(wish, options)
    if isinstance(plan.content, Pulse) or (timeline and not _may_overheat(chip, timeline, ladder)):
        return plan
    return plan.noting(
        f"the torch goes out after {chip.torch_limit:g} s of light, unless it rests in between"
    )


def _may_overheat(chip: "LP39542", timeline: Timeline, ladder: Ladder) -> bool:
    return bool(ladder.code(timeline.peak[0])) and (timeline.duration or float("inf")) > chip.torch_limit


def _pulse_seconds(timeline: Timeline, ladder: Ladder) -> float:
    """How long the effect is lit, if it is one flash at its very start and at the highest torch level."""
    if not timeline.intro or timeline.loop or timeline.intro.depth:
        return 0.0
    ramps, level = list(timeline.intro.written()), timeline.peak[0]

    def holds(ramp: Ramp) -> bool:
        return ramp.start[0] == ramp.end[0] == level

    rest = list(dropwhile(holds, ramps))
    stays_lit = not timeline.finite and timeline.final[0]
    if ladder.code(level) != 4 or stays_lit or any(ramp.start[0] or ramp.end[0] for ramp in rest):
        return 0.0
    return timeline.intro.starts[len(ramps) - len(rest)]


def _pulses(chip: "LP39542", timeline: Timeline, ladder: Ladder, on: float) -> Iterator[LightPlan | Refusal]:
    if not chip.flash_en_pin:
        yield Refusal("blink", "a timed pulse needs the FLASH_EN pin; give flash_en_pin in the board file")
        return
    lengths = [seconds * chip.pattern_pace for seconds in r.FLASH_SECONDS]
    nearest = min(lengths, key=lambda seconds: abs(seconds - on))
    if 100 * abs(nearest / on - 1) < MAX_PERIOD_ERROR:
        yield _pulse_plan(Pulse(lengths.index(nearest), nearest), timeline, ladder)
    else:
        yield Refusal("blink", f"the chip times pulses of {', '.join(f'{s:.3g}' for s in lengths)} s only")
    if on <= (longest := r.SAFETY_SECONDS * chip.pattern_pace / SLOW_CLOCK):
        yield replace(_pulse_plan(Pulse(r.PIN_TIMED, on), timeline, ladder), engine="paged")
    else:
        yield Refusal("paged", f"the safety timer may end a pulse after {longest:.2f} s")


def _pulse_plan(pulse: Pulse, timeline: Timeline, ladder: Ladder) -> LightPlan:
    from lumen.chips.measure import target

    goal, span = target(timeline), max(timeline.span, pulse.seconds)
    timer = "FLASH_EN" if pulse.fl_t == r.PIN_TIMED else "the chip"
    return LightPlan(
        "blink",
        goal.error(lambda times: ladder.levels[-1] * (times < pulse.seconds)[:, None], span),
        goal.period_error(span),
        duration=span if timeline.finite else None,
        content=pulse,
        motion=pulse,
        listing=(f"one pulse of {pulse.seconds * 1000:.0f} ms, timed by {timer} (FL_T={pulse.fl_t})",),
    )
