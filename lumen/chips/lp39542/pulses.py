"""What the flash driver's pulse can make of an effect."""

from collections.abc import Iterator
from itertools import dropwhile
from typing import NamedTuple

from lumen.chips.ladder import Ladder
from lumen.chips.lp3952.parts import SLOW_CLOCK
from lumen.chips.lp39542 import registers as r
from lumen.chips.lp39542.spec import LP39542Spec
from lumen.chips.plan import MAX_PERIOD_ERROR, LightPlan, Refusal
from lumen.effects import Timeline
from lumen.effects.steps import Ramp


class Pulse(NamedTuple):
    """One flash at full current."""

    fl_t: int
    seconds: float


def pulse_options(chip: LP39542Spec, timeline: Timeline, ladder: Ladder) -> Iterator[LightPlan | Refusal]:
    """A pulse that the chip times counts as `blink`, and one that the host times by the pin as `paged`."""
    if not (on := _lit_for(timeline, ladder)):
        yield Refusal("blink", "the chip times only a single flash, at once and at full current")
        return
    if not chip.flash_en_pin:
        yield Refusal("blink", "a timed pulse needs the FLASH_EN pin; give flash_en_pin in the board file")
        return
    lengths = [seconds * chip.pattern_pace for seconds in r.FLASH_SECONDS]
    nearest = min(lengths, key=lambda seconds: abs(seconds - on))
    if 100 * abs(nearest / on - 1) < MAX_PERIOD_ERROR:
        yield _measured(Pulse(lengths.index(nearest), nearest), timeline, ladder)
    else:
        yield Refusal("blink", f"the chip times pulses of {', '.join(f'{s:.3g}' for s in lengths)} s only")
    if on <= (longest := r.SAFETY_SECONDS * chip.pattern_pace / SLOW_CLOCK):
        yield _measured(Pulse(r.PIN_TIMED, on), timeline, ladder)
    else:
        yield Refusal("paged", f"the safety timer may end a pulse after {longest:.2f} s")


def _lit_for(timeline: Timeline, ladder: Ladder) -> float:
    """How long the effect is lit, if it is one flash at its very start and at the highest torch level."""
    if not timeline.intro or timeline.loop or timeline.intro.depth:
        return 0.0
    ramps, level = list(timeline.intro.written()), timeline.peak[0]

    def holds(ramp: Ramp) -> bool:
        return ramp.start[0] == ramp.end[0] == level

    rest = list(dropwhile(holds, ramps))
    stays_lit = not timeline.finite and timeline.final[0]
    if ladder.code(level) != r.FLASH_TOP or stays_lit or any(ramp.start[0] or ramp.end[0] for ramp in rest):
        return 0.0
    return timeline.intro.starts[len(ramps) - len(rest)]


def _measured(pulse: Pulse, timeline: Timeline, ladder: Ladder) -> LightPlan:
    import numpy as np

    from lumen.chips.measure import target

    goal, span, by_pin = target(timeline), max(timeline.span, pulse.seconds), pulse.fl_t == r.PIN_TIMED
    timer = "FLASH_EN" if by_pin else "the chip"
    return LightPlan(
        "paged" if by_pin else "blink",
        goal.error(lambda times: np.where(times[:, None] < pulse.seconds, ladder.levels[-1], 0.0), span),
        goal.period_error(span),
        duration=span,
        content=pulse,
        motion=pulse,
        listing=(f"one pulse of {pulse.seconds * 1000:.0f} ms, timed by {timer} (FL_T={pulse.fl_t})",),
    )
