"""Each output's current, and the scale that its program is fitted to.

Dimming lowers the currents of the undimmed programs, which run on. An output is fitted anew only from where steps of
0.1 mA become too coarse for it. That point is a whole step, so crossing it never makes the light brighter.
"""

import math
from typing import NamedTuple

from lumen.chips import Wish, measure
from lumen.chips.dimming import faintest
from lumen.chips.lp5521.compiler.curves import Scale
from lumen.chips.lp5521.currents import STEP_MA, least_current
from lumen.chips.programs import isa
from lumen.effects import Timeline
from lumen.effects.color import decode

_GAMMA = 2.4  # a level moves by about this much less, as a share, than its current
_FOR_ROUNDING = 0.8  # of the tolerance
_LEAST_MA = STEP_MA / isa.FULL_PWM


class Scaling(NamedTuple):
    scales: tuple[Scale, ...]
    currents: tuple[int, ...]
    refitted: bool = False


def scaling(wish: Wish, timeline: Timeline) -> Scaling:
    max_ma, peaks = wish.light.max_ma, timeline.peak[: len(wish.light.outputs)]
    undimmed = tuple(_fitted(peak, max_ma, max_ma, max_ma) for peak in peaks)
    if wish.gain >= 1 and wish.ceiling >= 1:
        return Scaling(undimmed, tuple(scale.current for scale in undimmed))
    full_ma = max(wish.full_ma, _least_full_ma(wish, timeline))
    means = measure.target(timeline).high.mean(axis=0).tolist()
    scales, currents = [], []
    for scale, peak, mean in zip(undimmed, peaks, means, strict=False):
        most = math.floor(wish.most_ma / STEP_MA * isa.FULL_PWM / max(scale.top, 1) + 1e-6)
        steps = scale.current * full_ma / max_ma
        fewest = min(_fewest_steps(max(mean, peak / 2), wish.tolerance), scale.current)
        fine = not peak or fewest <= math.floor(steps + 1e-6) <= most
        scales.append(scale if fine else _fitted(peak, full_ma, max_ma, wish.most_ma))
        currents.append(min(round(steps), most) if fine else scales[-1].current)
    return Scaling(tuple(scales), tuple(currents), tuple(scales) != undimmed)


def must_be_lit(wish: Wish, timeline: Timeline) -> dict[int, float]:
    """The outputs that dimming may not put out, each with the lowest level at which it rests or turns round."""
    lowest_step = _LEAST_MA / wish.light.max_ma
    halves = (faintest(timeline, output, lowest_step) for output in range(len(wish.light.outputs)))
    return {
        output: min(2 * half, timeline.peak[output]) for output, half in enumerate(halves) if half < math.inf
    }


def _fitted(peak: float, full_ma: float, max_ma: float, most_ma: float) -> Scale:
    """The least current that reaches the peak, which leaves a dim colour all 8 bits."""
    return Scale(least_current(min(decode(peak) * full_ma, most_ma), max_ma), full_ma, most_ma)


def _least_full_ma(wish: Wish, timeline: Timeline) -> float:
    """The full level at which the faintest colour that has to stay lit is one count of PWM."""
    faintest_level = min(must_be_lit(wish, timeline).values(), default=1.0)
    return min(_LEAST_MA / decode(faintest_level), wish.light.max_ma)


def _fewest_steps(level: float, tolerance: float) -> float:
    """The current code from which half a step moves this level by less than its share of the tolerance."""
    return math.ceil(100 * level / (2 * _GAMMA * _FOR_ROUNDING * tolerance)) if tolerance > 0 else math.inf
