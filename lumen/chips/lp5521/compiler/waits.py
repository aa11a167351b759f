"""Ways to let time pass. A plain wait lasts under a second; a ramp into 0 or 255 lasts up to two minutes."""

import numpy as np
from numpy.typing import NDArray

from lumen.chips.caches import cached
from lumen.chips.lp5521.compiler.code import Loop, ticks
from lumen.chips.measure import Array
from lumen.chips.programs import isa
from lumen.chips.programs.isa import Ramp

STEP_TICKS = np.array(isa.STEP_TICKS, float)
LONGEST_STEP = isa.STEP_TICKS[-1]

# All that one ramp into a rail can last, each with the first step time and count that give it.
_RAIL_TICKS, _RAIL_PLACES = np.unique(
    np.outer(STEP_TICKS, np.arange(1, isa.MAX_STEPS + 1)), return_index=True
)
_STEP_EDGES, _RAIL_EDGES = ((table[:-1] + table[1:]) / 2 for table in (STEP_TICKS, _RAIL_TICKS))
_MAX_DEPTH = 5  # loops enough for a year


def on_rail(pwm: Array) -> NDArray[np.bool_]:
    return np.asarray((pwm == 0) | (pwm == isa.FULL_PWM))


def step_place(ticks: Array) -> NDArray[np.intp]:
    """Where in `STEP_TICKS` the nearest to each of `ticks` is."""
    return np.asarray(_STEP_EDGES.searchsorted(ticks))


def words_to_wait(durations: Array, railed: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The fewest words that come near to each duration: one wait, and the loops around it."""
    longest = np.where(railed, _RAIL_TICKS[-1], LONGEST_STEP) + isa.PRESCALER / 2
    depth = np.ceil(np.log(np.maximum(durations / longest, 1)) / np.log(isa.MAX_LAPS - 1))
    return np.asarray(1 + depth.astype(np.intp))


def single_waits(durations: Array, railed: NDArray[np.bool_]) -> Array:
    """The nearest that one word comes to each duration."""
    return np.where(
        railed, _RAIL_TICKS[_RAIL_EDGES.searchsorted(durations)], STEP_TICKS[step_place(durations)]
    )


@cached(1024)
def wait(duration: int, pwm: int, words: int) -> tuple[Ramp | Loop, ...]:
    """Code that holds `pwm` for as long as `words` allow, up to `duration` ticks."""
    if duration <= 0 or not words:
        return ()
    best: tuple[Ramp | Loop, ...] = ()
    for depth in range(min(words - 1, _MAX_DEPTH) + 1):
        for first in _blocks(duration, pwm, depth):
            code = (first, *wait(duration - ticks((first,)), pwm, words - depth - 1))
            if ticks(code) == duration:
                return code
            best = max(best, code, key=ticks)
    return best


def _blocks(duration: int, pwm: int, depth: int) -> list[Ramp | Loop]:
    """One wait inside `depth` loops, in the ways that come nearest to `duration` from below."""
    table = _RAIL_TICKS if pwm in (0, isa.FULL_PWM) else STEP_TICKS
    if not depth:
        return [_single(int(table.searchsorted(duration, side="right")) - 1, pwm)]
    longest = table[-1] * isa.MAX_LAPS ** (depth - 1)
    if duration <= longest:
        return []
    fewest = min(int(duration // longest) + 1, isa.MAX_LAPS)
    counts = range(fewest, min(fewest + (8 if depth == 1 else 2), isa.MAX_LAPS + 1))
    loops = [
        Loop((inner,), laps) for laps in counts for inner in _blocks(duration // laps - 1, pwm, depth - 1)
    ]
    return [*sorted(loops, key=lambda loop: -ticks((loop,)))[:1]]


def _single(place: int, pwm: int) -> Ramp:
    if pwm not in (0, isa.FULL_PWM):
        return Ramp.of(isa.STEP_TICKS[place])
    if (duration := int(_RAIL_TICKS[place])) in isa.STEP_TICKS:
        return Ramp.of(duration)
    step, count = divmod(int(_RAIL_PLACES[place]), isa.MAX_STEPS)
    return Ramp.of(isa.STEP_TICKS[step], (count + 1) * (1 if pwm else -1))
