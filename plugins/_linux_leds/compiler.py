"""Plans one light: as a steady brightness, as a pattern for the kernel's trigger, or as a stream."""

import math
from itertools import groupby, pairwise
from typing import TYPE_CHECKING, NamedTuple

from lumen import Timeline
from lumen.chips import Ladder, LightPlan, Refusal, Wish, choose, host_options, kept_lit

from . import with_every_key
from .backlight import plan_backlight
from .kernel import NO_TRIGGER, kernel_of
from .outputs import Output, ladder_of, outputs_of, shortcomings
from .timers import timers_until, widest_grid

if TYPE_CHECKING:
    from ..linux_leds import KernelLeds

_MOST_STEPS_A_SECOND = 50  # over a whole lap; each wakes the kernel
_MOST_SAMPLES = 20_000
_LONGEST_LAP = 86_400  # seconds
_PAGE = 4096  # bytes that the kernel takes in one write


class _Lap(NamedTuple):
    codes: list[int]
    ends: list[float]  # of each code, in seconds, as the kernel will time it
    text: str


class _KernelPattern(LightPlan):
    @property
    def native(self) -> bool:
        """The kernel's timers stop when the host sleeps."""
        return False


def plan_light(chip: "KernelLeds", wish: Wish) -> LightPlan:
    chip = with_every_key(chip)
    if backlight := chip.backlight_of(wish.light.outputs[0]):
        return plan_backlight(chip, backlight, wish)
    outputs = outputs_of(chip, wish.light)
    ladders = [ladder_of(output.led, output.steps, wish) for output in outputs]
    options, timeline = host_options(wish, ladders), wish.timeline
    if timeline and timeline.steady is None and not wish.must_stream:
        options.append(_pattern(chip, wish, timeline, outputs, list(kept_lit(wish, ladders))))
    plan = choose(wish, options).noting(*shortcomings(outputs, timeline))
    return plan.noting(NO_TRIGGER) if Refusal("pattern", NO_TRIGGER) in options and not wish.engine else plan


def _pattern(
    chip: "KernelLeds", wish: Wish, timeline: Timeline, outputs: list[Output], ladders: list[Ladder]
) -> LightPlan | Refusal:
    """One LED's brightness in steps. A multicolour LED's intensities hold the hue."""
    peaks = [
        output.steps and ladder.code(peak) / output.steps
        for output, ladder, peak in zip(outputs, ladders, timeline.peak, strict=False)
    ]
    if not any(peaks):
        return Refusal("pattern", "it would stay dark")
    led, *others = {output.led for output, peak in zip(outputs, peaks, strict=True) if peak}
    sharing = (light for light in chip.lights if light.name != wish.light.name)
    if others or any(set(light.outputs) & set(led.outputs) for light in sharing) or wish.native_only:
        return Refusal(
            "pattern", "the kernel's trigger times one whole LED, and only while the host is awake"
        )
    if not led.pattern:
        return Refusal("pattern", f"the board has pattern = false for {led.name}")
    if timeline.intro or not timeline.period or timeline.period > _LONGEST_LAP:
        return Refusal("pattern", "only a plain loop, of a day at most, goes to the kernel")
    if not (kernel := kernel_of(chip, led)).has_patterns:
        return Refusal("pattern", NO_TRIGGER)
    lead = max(range(len(peaks)), key=lambda channel: (peaks[channel], timeline.peak[channel]))
    # Its brightness may have other steps than its intensities.
    brightness = kept_lit(wish, [ladder_of(led, led.max_brightness, wish)] * len(outputs))[lead]
    lap = _lap(timeline, brightness, lead, kernel.hz)
    if not any(lap.codes):
        return Refusal("pattern", "it would stay dark")
    hue = {it.name: round(peak / max(peaks) * it.steps) for it, peak in zip(outputs, peaks, strict=True)}
    step = led.full_ma / wish.full_ma / led.max_brightness
    errors = _errors(timeline, lap, [it.steps and hue[it.name] / it.steps * step for it in outputs])
    content = (led, tuple(hue.get(output, 0) for output in led.outputs), lap.text)
    return _KernelPattern("pattern", *errors, content=content, listing=(lap.text,), period=lap.ends[-1])


def _errors(timeline: Timeline, lap: _Lap, shares: list[float]) -> tuple[float, float]:
    """In points, and of the period. `shares` is each output's share of full current for one step of brightness."""
    import numpy as np

    from lumen.chips.measure import encode, target

    goal, levels = target(timeline), encode(np.outer(lap.codes, shares))
    error = goal.error(lambda t: levels[np.searchsorted(lap.ends[:-1], t, side="right")], lap.ends[-1])
    return error, goal.period_error(lap.ends[-1])


def _lap(timeline: Timeline, ladder: Ladder, channel: int, hz: int) -> _Lap:
    """The finest steps that fit."""
    count = min(math.ceil(timeline.span * hz), _MOST_SAMPLES)
    samples = [ladder.code(timeline.at((at + 0.5) * timeline.span / count)[channel]) for at in range(count)]
    stride, most = 1, min(max(timeline.span * _MOST_STEPS_A_SECOND, 2), _PAGE / len("0 0 0 0 "))
    while True:
        middles = (samples[(at + min(at + stride, count)) // 2] for at in range(0, count, stride))
        codes, shares, at = [], [], 0
        for code, run in groupby(middles):
            at += len(list(run)) * stride
            codes.append(code)
            shares.append(min(at / count, 1))
        if len(codes) <= most and len((lap := _timed(codes, shares, timeline.span, hz)).text) < _PAGE:
            return lap
        stride += stride // 4 + 1


def _timed(codes: list[int], shares: list[float], seconds: float, hz: int) -> _Lap:
    """The lap in which each code lasts until its share of `seconds`, to the nearest tick."""
    longest = max(end - start for start, end in pairwise([0, *shares]))
    grid = widest_grid(seconds * hz, longest * seconds * hz)
    # A whole number of grid widths, so that each lap meets the grid as the last one did.
    ticks = max(round(seconds * hz / grid), 1) * grid
    ends = [round(share * ticks) for share in shares]
    # Each step is written twice, the second time with no length, or the kernel would ramp to the next.
    steps = (
        f"{code} {timer * 1000 // hz} {code} 0"
        for code, (start, end) in zip(codes, pairwise([0, *ends]), strict=True)
        for timer in timers_until(start, end, grid)
    )
    return _Lap(codes, [end / hz for end in ends], " ".join(steps))
