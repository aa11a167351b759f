"""An effect that is too long for the memory, as pages that the host loads in turn."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from lumen.chips.lp5521.compiler.curves import Curve
from lumen.chips.lp5521.compiler.draft import Draft, Sheet, Writer
from lumen.chips.lp5521.compiler.errors import TooLongError
from lumen.chips.lp5521.compiler.route import Route
from lumen.chips.lp5521.compiler.sections import sections_of
from lumen.chips.lp5521.compiler.turns import dark_gaps, turning_seconds
from lumen.chips.lp5521.content import Book
from lumen.chips.programs import isa
from lumen.effects import Timeline
from lumen.effects.steps import Ramp, Steps

MAX_PAGES = 24
_MAX_RAMPS = 4000
_SHORTEST_PAGE = 0.25  # seconds, on average; any faster, and streaming is no more work
_WORDS = isa.SLOTS - 2  # a page sets the PWM first, and ends with an interrupt
_GOOD_ENOUGH = 0.009  # the mean error of a route, which tuning then lowers
_MOST_TURNING = 0.1  # of the time, on a slow bus
_LEAST_LEFT = 0.1  # seconds for a last page, so that it has time for its own turn
_UNNOTICED = 0.05  # of a level
_IN_SIGHT = 8.0  # how much change, in levels, is looked at for one page
_RAMPS_IN_SIGHT = 1000


def paged(writer: Writer, timeline: Timeline, byte_seconds: float) -> Draft:
    """Raises `TooLongError` if it would take too many pages, or too brief ones."""
    intro = list(islice(_cut(writer, timeline.intro), MAX_PAGES + 1))
    parts = intro + list(islice(_cut(writer, timeline.loop), MAX_PAGES + 1 - len(intro)))
    if len(parts) > MAX_PAGES:
        raise TooLongError(f"it would take more than {MAX_PAGES} pages")
    turning = turning_seconds(sum(map(bool, timeline.peak[: len(writer.scales)])), byte_seconds)
    if timeline.span < max(_SHORTEST_PAGE, turning / _MOST_TURNING) * len(parts) or not parts:
        raise TooLongError("its pages would be too brief to be worth loading")
    sheets, pages, start = [], [], 0.0
    for steps in parts:
        closes = steps is parts[-1] and not timeline.loop
        shown = steps if closes else _shortened(steps, min(turning, steps.duration / 2))
        *_, last = shown.written()
        part = Timeline(shown, final=timeline.final if closes else last.end)
        codes = writer.once(part, timed=closes, interrupt=timeline.finite or not closes)
        pages.append(writer.page(codes, steps.duration))
        sheets.append(Sheet(codes, start))
        start += pages[-1].busy if closes else steps.duration
    again, holds = len(intro) if timeline.loop else None, not (timeline.loop or timeline.finite)
    book = Book(tuple(pages), again, ends=timeline.finite, turning=turning, holds=holds)
    for number, (page, sheet) in enumerate(zip(pages, sheets, strict=True)):
        if (following := book.after(number)) is not None:
            gaps = dark_gaps(page, pages[following], sheet.start + page.seconds, turning, byte_seconds)
            sheets[number] = sheet._replace(gaps=tuple(gaps))
    return Draft(tuple(sheets), writer.scales, book, start, timeline.period or start, timeline.intro.duration)


def _shortened(steps: Steps, seconds: float) -> Steps:
    """A page is done before its time, to leave room for loading. If its end has a flash in it, it all plays faster."""
    end = steps.duration - seconds
    tail = steps.between(end, steps.duration)
    if len(tail) == 1 or all(high - low < _UNNOTICED for low, high in zip(*tail.extremes, strict=True)):
        return steps.between(0, end)
    return steps.mapped(lambda ramp: [ramp._replace(duration=ramp.duration * end / steps.duration)])


def _cut(writer: Writer, steps: Steps) -> Iterator[Steps]:
    ramps = Steps(ramp for _, ramp in islice(steps.played(), _MAX_RAMPS + 1))
    if len(ramps) > _MAX_RAMPS:
        raise TooLongError(f"it would take more than {MAX_PAGES} pages")
    while ramps:
        window = _in_sight(ramps)
        reach, end = min(_reach(writer, window, each) for each in range(len(writer.scales))), ramps.duration
        if end - reach >= 1 / isa.TICKS:
            end = _quiet_point(window, min(reach, max(end - _LEAST_LEFT, end / 2)))
        yield ramps.between(0, end)
        ramps = ramps.between(end, ramps.duration)


def _in_sight(ramps: Steps) -> Steps:
    colors = np.array([color for ramp in islice(ramps.written(), _RAMPS_IN_SIGHT) for color in ramp[1:]])
    change = np.abs(np.diff(colors, axis=0)).cumsum(axis=0).max(axis=1)
    return Steps(ramps[: int(change.searchsorted(_IN_SIGHT)) // 2 + 1])


def _reach(writer: Writer, window: Steps, channel: int) -> float:
    """How many seconds of the window one page can hold."""
    curves = sections_of(window, channel)
    if not curves or not isinstance(curve := curves[0], Curve) or not curve.arrays[1].any():
        return window.duration
    route = Route(curve, writer.scales[channel])
    good = route.costs[_WORDS] <= _GOOD_ENOUGH * route.times
    reachable = np.flatnonzero(route.costs[_WORDS] < np.inf)
    knot = max(np.flatnonzero(good)[-1], reachable[min(_WORDS // 3, len(reachable) - 1)])
    return window.duration if knot == len(route.times) - 1 else float(route.times[knot]) / isa.TICKS


def _quiet_point(window: Steps, reach: float) -> float:
    """Loading darkens the light for a moment, so turn the page where it is darkest, after a hold if there is one."""
    points = [
        (round(max(ramp.end), 1), ramp.start != ramp.end, -end)
        for ramp, end in zip(window, window.starts[1:], strict=True)
        if isinstance(ramp, Ramp) and 0.6 * reach <= end <= reach + 1 / isa.TICKS
    ]
    return -min(points)[2] if points else reach
