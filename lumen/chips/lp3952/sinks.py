"""What a wish may have of each RGB output. A code is duty in per cent times quarters of current."""

import math
from bisect import bisect_right

from lumen.chips.caches import cached
from lumen.chips.dimming import faintest
from lumen.chips.lp3952.engines import CURVES
from lumen.chips.lp3952.registers import OUTPUTS
from lumen.chips.lp3952.setup import FULL, Sink
from lumen.chips.lp3952.spec import LP3952Spec
from lumen.chips.plan import Wish
from lumen.effects.color import decode, encode

_LEAST_FULL_CODE = 1e-3  # dimming further changes nothing, as every output is on its lowest step
_PLAIN_TO_SEE = 0.1  # a level for which even a far too high step is better than darkness


@cached(64)
def sinks_of(chip: LP3952Spec, wish: Wish) -> tuple[Sink, ...]:
    return tuple(_sink(chip, wish, channel, name) for channel, name in enumerate(wish.light.outputs))


def demand_ma(chip: LP3952Spec, wish: Wish) -> float:
    """An upper bound on what a wish draws: every output that it ever lights, at the most that it may have."""
    peak = timeline.peak if (timeline := wish.timeline) else (1, 1, 1)
    outputs = zip(sinks_of(chip, wish), wish.light.outputs, peak, strict=False)
    return sum(sink.most_code / FULL * chip.limit_ma(name) for sink, name, level in outputs if level)


def most_code_at(sink: Sink, gain: float) -> float:
    """The `most_code` of a steady light's sink that has a neighbour, once it is dimmed by `gain`."""
    full = sink.full_code * gain
    return min(max(_top_code(sink.quarters, full), _by_current(sink.quarters, full)), sink.most_code)


@cached(8)
def codes_on(quarters: tuple[int, ...], log: int | None = None) -> list[int]:
    """The rising codes of an output with these currents, on one curve or on either."""
    duties = CURVES[0] + CURVES[1] if log is None else CURVES[log]
    return sorted({duty * current for duty in duties for current in quarters})


def _sink(chip: LP3952Spec, wish: Wish, channel: int, name: str) -> Sink:
    output, codes_per_ma = OUTPUTS.index(name), FULL / chip.limit_ma(name)
    quarters = (4,) if chip.is_switch(output) else (1, 2, 3, 4)
    full, limit = max(wish.full_ma * codes_per_ma, _LEAST_FULL_CODE), wish.most_ma * codes_per_ma
    top = min(_top_code(quarters, full), limit)
    # A neighbour may hold the shared intensity at 100 %, which leaves only the currents.
    shares = any(light != wish.light and light.outputs[0] in OUTPUTS for light in chip.lights)
    steady = bool(wish.timeline and wish.timeline.steady is not None)
    most = min(max(top, (_by_current(quarters, full) if steady else 100 * quarters[0]) * shares), limit)
    lowest_step = quarters[0] / (wish.light.max_ma * codes_per_ma)
    # Undimmed, a moving effect's faintest parts are left to the error to weigh.
    kept = wish.gain < 1 or steady
    return Sink(
        output,
        quarters,
        full,
        top,
        most,
        faintest(wish.timeline, channel, lowest_step) if kept else math.inf,
        faintest(wish.timeline, channel, max(decode(2 * _PLAIN_TO_SEE), lowest_step)),
    )


def _top_code(quarters: tuple[int, ...], full: float) -> float:
    return max(full, quarters[0], *(_nearest(codes_on(quarters, log), full) for log in (0, 1)))


def _by_current(quarters: tuple[int, ...], full: float) -> int:
    """The lit code nearest to `full` at 100 % duty."""
    codes = [100 * current for current in quarters]
    return _nearest(codes, max(full, codes[0]))


def _nearest(codes: list[int], full: float) -> int:
    at = bisect_right(codes, full)
    below, above = codes[at - 1], codes[min(at, len(codes) - 1)]
    return above if encode(above / full) + encode(below / full) <= 2 else below
