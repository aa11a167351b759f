"""What a backlight bank's fade can make of an effect. The chip moves at one of two rates, however far it goes."""

from collections.abc import Iterator
from typing import NamedTuple

from lumen.chips.ladder import Ladder
from lumen.chips.lp3952.parts import SLOW_CLOCK
from lumen.chips.lp39542 import registers as r
from lumen.chips.plan import LightPlan, Refusal
from lumen.effects import Timeline


class Fade(NamedTuple):
    """From one code to another, at one of the two slopes."""

    start: int
    end: int
    slope: int

    def rate(self, pace: float) -> float:
        """Codes a second."""
        return r.WLED_TOP / (r.FADE_SECONDS[self.slope] * pace)


def fade_options(
    timeline: Timeline, ladder: Ladder, full_ma: float, pace: float
) -> Iterator[LightPlan | Refusal]:
    levels = [level for ramp in timeline.intro.written() for level in (ramp.start[0], ramp.end[0])]
    levels += [] if timeline.finite else [timeline.final[0]]
    if timeline.loop or timeline.intro.depth or levels not in (sorted(levels), sorted(levels, reverse=True)):
        yield Refusal("fade", "the chip fades once, in one direction")
        return
    for slope in range(len(r.FADE_SECONDS)):
        yield _measured(Fade(ladder.code(levels[0]), ladder.code(levels[-1]), slope), timeline, full_ma, pace)


def _measured(fade: Fade, timeline: Timeline, full_ma: float, pace: float) -> LightPlan:
    import numpy as np

    from lumen.chips.measure import Array, encode, target

    start, end, slope = fade

    def shown(times: Array) -> Array:
        moved = np.minimum(np.floor(times * fade.rate(pace) + 1e-9), abs(end - start))
        return encode((start + np.copysign(moved, end - start)) * r.WLED_STEP_MA / full_ma)[:, None]

    goal, seconds = target(timeline), abs(end - start) / fade.rate(pace)
    # A fade that is over early waits at its end, so it keeps time. One that is late does not.
    span = max(seconds, timeline.span)
    way = f"{start * r.WLED_STEP_MA:.1f} to {end * r.WLED_STEP_MA:.1f} mA in {seconds * 1000:.0f} ms"
    early = f"the chip fades at a rate of its own, and arrives after {seconds:.2f} s of the {span:.3g} s"
    return LightPlan(
        "fade",
        goal.error(shown, span),
        goal.period_error(span),
        duration=span,
        overrun=max(seconds * SLOW_CLOCK - span, 0.0),
        content=fade,
        motion=timeline,  # dimming changes only the end code, and needs no restart
        notes=(early,) if seconds < 0.9 * span else (),
        listing=(f"{way} (SLOPE={slope})",),
    )
