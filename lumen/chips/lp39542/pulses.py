"""What the flash driver's pulse can make of an effect."""

from collections.abc import Iterator
from itertools import dropwhile
from typing import NamedTuple

from lumen.chips.ladder import Ladder
from lumen.chips.lp3952.parts import SLOW_CLOCK
from lumen.chips.lp39542 import registers as r
from lumen.chips.lp39542.heat import Heat
from lumen.chips.lp39542.spec import LP39542Spec
from lumen.chips.plan import MAX_PERIOD_ERROR, EngineName, LightPlan, Refusal
from lumen.effects import Timeline
from lumen.effects.steps import Ramp


class Pulse(NamedTuple):
    """One flash at full current."""

    fl_t: int
    seconds: float

    @property
    def engine(self) -> EngineName:
        return "paged" if self.fl_t == r.PIN_TIMED else "blink"

    @property
    def ends_by(self) -> float:
        """The seconds after which it is over, also if a slow oscillator times it."""
        return self.seconds * (1 if self.fl_t == r.PIN_TIMED else SLOW_CLOCK)


def pulse_options(chip: LP39542Spec, timeline: Timeline, ladder: Ladder) -> Iterator[LightPlan | Refusal]:
    """A pulse that the chip times counts as `blink`, and one that the host times by the pin as `paged`."""
    for pulse in pulses_for(chip, timeline, ladder):
        yield _measured(pulse, timeline, ladder) if isinstance(pulse, Pulse) else pulse


def pulses_for(chip: LP39542Spec, timeline: Timeline | None, ladder: Ladder) -> Iterator[Pulse | Refusal]:
    if not (timeline and (on := _lit_for(timeline, ladder))):
        yield Refusal("blink", "the chip times only a single flash, at once and at full current")
        return
    if not chip.flash_en_pin:
        yield Refusal("blink", "a timed pulse needs the FLASH_EN pin; give flash_en_pin in the board file")
        return
    lengths, fl_t = chip.pulse_lengths, chip.nearest_fl_t(on)
    if 100 * abs(lengths[fl_t] / on - 1) < MAX_PERIOD_ERROR:
        yield _if_cool_enough(chip, Pulse(fl_t, lengths[fl_t]))
    else:
        yield Refusal("blink", f"the chip times pulses of {', '.join(f'{s:.3g}' for s in lengths)} s only")
    if on <= (longest := r.SAFETY_SECONDS * chip.pattern_pace / SLOW_CLOCK):
        yield _if_cool_enough(chip, Pulse(r.PIN_TIMED, on))
    else:
        yield Refusal("paged", f"the safety timer may end a pulse after {longest:.2f} s")


def _if_cool_enough(chip: LP39542Spec, pulse: Pulse) -> Pulse | Refusal:
    if Heat(chip).has_room_for(chip.flash_ma * chip.longest_pulse(pulse.fl_t)):
        return pulse
    return Refusal(pulse.engine, "heat_ma and heat_window leave no room for a pulse")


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
        pulse.engine,
        goal.error(lambda times: np.where(times[:, None] < pulse.seconds, ladder.levels[-1], 0.0), span),
        goal.period_error(span),
        duration=span,
        content=pulse,
        motion=pulse,
        overrun=max(pulse.ends_by - span, 0.0),
        listing=(f"one pulse of {pulse.seconds * 1000:.0f} ms, timed by {timer} (FL_T={pulse.fl_t})",),
    )
