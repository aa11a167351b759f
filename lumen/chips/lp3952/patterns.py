"""Fits an effect to the pattern generator."""

from collections.abc import Sequence
from itertools import islice, pairwise, product
from typing import NamedTuple

import numpy as np

from lumen.chips.caches import cached
from lumen.chips.lp3952 import flashes, paging, turns
from lumen.chips.lp3952.engines import (
    CELL,
    CELL_TICKS,
    CURVES,
    MAX_CELLS,
    MAX_COMMANDS,
    Command,
    Pattern,
)
from lumen.chips.lp3952.faint import lifted
from lumen.chips.lp3952.seams import seamless
from lumen.chips.lp3952.search import FORBIDDEN, search
from lumen.chips.lp3952.serving import Fit, serve
from lumen.chips.lp3952.setup import Sink
from lumen.chips.lp3952.stretch import Move, Stretch, jumpy_cells, widened
from lumen.chips.measure import SLACK, Array, target
from lumen.chips.plan import MAX_PERIOD_ERROR
from lumen.effects import Timeline
from lumen.effects.steps import Steps

PAGE_CELLS = MAX_COMMANDS * MAX_CELLS
MAX_PAGED_CELLS = 640  # two minutes; an effect that is slower still costs the host little to stream
_BRIEFEST = 2 / 3  # of a cell; a flash that is shorter would be left out, or be drawn out by half
_FEW_CELLS = 24  # below this, it pays to try the second nearest length too


class Request(NamedTuple):
    """What to fit. The lanes that the effect leaves alone are `spare`, and come back at intensity 1.

    With `ramps_in`, a page may open with a transition. That would dip a steady light on one of those lanes.
    """

    timeline: Timeline
    sinks: tuple[Sink, ...]
    log: int
    pace: float
    stretch: float  # the most by which a slow oscillator draws the chip's times out
    spare: tuple[bool, ...]
    ramps_in: bool
    paged: bool = False
    at_any_cost: bool = False  # better the wrong pace or a flash too long than none


@cached(64)
def fit(request: Request) -> Fit | str:
    """The best pattern, or why there is none."""
    timeline, cell = request.timeline, CELL * request.pace
    # Where the host cannot step in between, only the loop can be played.
    parts = [(0.0, timeline.intro)] if timeline.intro and (request.paged or not timeline.loop) else []
    parts += [(timeline.intro.duration, timeline.loop)] if timeline.loop else []
    most = MAX_PAGED_CELLS if request.paged else PAGE_CELLS
    needed = sum(steps.duration for _, steps in parts) / cell
    if needed > most * 1.05 and (request.paged or not request.at_any_cost):
        holder = "paging is tried for" if request.paged else f"{MAX_COMMANDS} commands last"
        return f"{holder} {most * cell:.0f} s at most"
    lengths = [_lengths(steps, cell, most) for _, steps in parts]
    off = 100 * abs(lengths[-1][0] * cell / parts[-1][1].duration - 1)
    if off >= MAX_PERIOD_ERROR and not request.at_any_cost:
        return f"commands last multiples of {cell * 1000:.0f} ms, so its period would be off by {off:.1f} %"
    if not request.at_any_cost and (briefest := flashes.briefest(timeline)) < _BRIEFEST * cell:
        return (
            f"a flash or gap of {briefest * 1000:.0f} ms is too short for a command of {cell * 1000:.0f} ms"
        )
    fits = [_fit(request, parts, cells) for cells in product(*lengths)]
    return min(fits, key=lambda fit: (fit.drops_flashes, fit.puts_out, fit.error + fit.period_error / 10))


def _lengths(steps: Steps, cell: float, most: int) -> list[int]:
    """The numbers of cells worth trying: the nearest, and one that keeps time and suits the rhythm better."""
    cells = steps.duration / cell
    nearest, leeway = min(max(round(cells), 1), most), cells * MAX_PERIOD_ERROR / 100
    others = [n for n in range(1, most + 1) if abs(n - cells) < leeway and n != nearest]
    ramps = pairwise(islice(steps.played(), 2 * most))
    jumps = np.array([t for (_, before), (t, after) in ramps if before.end != after.start]) / steps.duration

    def misfit(count: int) -> tuple[float, float]:
        return round(float(abs(jumps * count - (jumps * count).round()).sum()) / count, 6), abs(count - cells)

    other = min(others, key=misfit, default=nearest)
    worth_it = misfit(other)[0] < misfit(nearest)[0] / 2 or (other != nearest and cells < _FEW_CELLS)
    return [nearest, other] if worth_it else [nearest]


def _fit(request: Request, parts: Sequence[tuple[float, Steps]], cells: Sequence[int]) -> Fit:
    stretches = [_stretch(request, *part, count) for part, count in zip(parts, cells, strict=True)]
    found = _searched(request, stretches)
    if found.drops_flashes and request.at_any_cost:
        return _searched(request, [widened(stretch) for stretch in stretches])
    return found


def _stretch(request: Request, start: float, steps: Steps, cells: int) -> Stretch:
    timeline, width = request.timeline, len(request.sinks)
    low, high = _allowed(timeline, start, steps.duration, cells)
    return Stretch(
        lifted(low[:, :width], request.sinks),
        lifted(high[:, :width], request.sinks),
        loops=bool(timeline.loop) and start == timeline.intro.duration,
        paged=request.paged,
        ramps_in=request.ramps_in,
        black_ends=not any(request.spare),
        final=None
        if timeline.loop or timeline.finite
        else lifted(np.array(timeline.final[:width]), request.sinks),
        jumpy=jumpy_cells(low[:, :width], high[:, :width]),
        runs_on=bool(timeline.loop),
    )


@cached(4)
def _allowed(timeline: Timeline, start: float, seconds: float, cells: int) -> tuple[Array, Array]:
    ticks = cells * CELL_TICKS
    times, reach = start + (np.arange(ticks) + 0.5) * seconds / ticks, max(SLACK, seconds / ticks / 2)
    return target(timeline).curve.extremes(times - reach, times + reach)


def _searched(request: Request, stretches: Sequence[Stretch]) -> Fit:
    currents, moves = search(stretches, np.array([_shares(sink, request.log) for sink in request.sinks]))
    pages: list[list[Command]] = []
    loop_from = None
    for stretch, run in zip(stretches, moves, strict=True):
        loop_from = len(pages) if stretch.loops else None
        for move in run:
            pages += [[]] if move.opens_page else []
            pages[-1].append(_command(request, move))
    pattern = Pattern(tuple(map(tuple, pages)), request.log, loop_from)
    lit = np.any([move.intensities for run in moves for move in run], axis=0)
    quarters = [
        sink.quarters[current % len(sink.quarters)] if used and peak else 0
        for sink, current, used, peak in zip(
            request.sinks, currents, lit, request.timeline.peak, strict=False
        )
    ]
    if request.paged:
        pattern = _for_any_oscillator(pattern, request, stretches, quarters)
    return serve(pattern, request.timeline, request.sinks, request.pace, request.stretch, quarters)


def _for_any_oscillator(
    pattern: Pattern, request: Request, stretches: Sequence[Stretch], quarters: Sequence[int]
) -> Pattern:
    """The pattern in pages that a slow chip need not be waited for, and whose turns do not show on it."""
    own = [lane for lane, spare in enumerate(request.spare) if not spare]
    pattern = turns.unhurried(paging.split(pattern, own, request.ramps_in, request.stretch), request.stretch)
    shares = {sink.lane: q / sink.full_code for sink, q in zip(request.sinks, quarters, strict=True) if q}
    jumpy = [each for stretch in stretches for each in stretch.jumpy]
    return seamless(pattern, shares, jumpy, request.stretch)


def _shares(sink: Sink, log: int) -> Array:
    """The light that a sink gives, by current and intensity."""
    codes = np.outer(np.resize(sink.quarters, 4), CURVES[log])
    return np.where(codes <= sink.top_code + 1e-9, codes / sink.full_code, FORBIDDEN)


def _command(request: Request, move: Move) -> Command:
    columns = zip(request.sinks, move.intensities, request.timeline.peak, strict=False)
    own = {sink.lane: intensity for sink, intensity, peak in columns if peak}
    intensities = tuple(1 if spare else own[lane] for lane, spare in enumerate(request.spare))
    command = Command(intensities, move.cells - 1, move.tt)
    return command if command.word else command._replace(tt=1)
