"""Holds what a simulator showed against the independent mix, plan by plan, by the error measure.

The measure stretches time so that the periods agree. So while a chip plays a plan, the clocks of the layers in sight
run at the pace that the plan states, which test_periods.py holds against the simulators.
"""

import math
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tests.layers.mixing import mixed, visible

WINDOW = 10  # ms either way: the measure's own
FRAME = 17  # ms by which a live layer may be further behind, since it cannot be known ahead
LATENCY = 0.035  # seconds from a change to its plan; a chip with a boost converter takes up to 25 ms to wake
POINTS = 0.2  # a plan's error takes its frames to start with the effect, and to have the bus to themselves
LOADING = (
    0.4  # points times seconds: an output of an LP5521 is dark for up to 4 ms in all while it takes a plan
)
FRESH = 0.5  # seconds for which an effect that has not been seen yet may still start from its beginning
_MOST_READINGS = 4


@dataclass
class Reading:
    """One way to take what the rules leave open.

    A loop that a hard cut uncovers may start from its top, and time may stand still while a chip takes a plan.
    """

    wanted: np.ndarray  # the mix at each sample
    changes: list
    clocks: dict = field(default_factory=dict)  # each layer's own time
    in_sight: frozenset = frozenset()
    seen: frozenset = frozenset()
    error: float = 0.0  # so far

    def but(self, **changed):
        return replace(self, wanted=self.wanted.copy(), **changed)

    def sight_at(self, t):
        """The changes until `t`, and the layers that are in sight once a clock's rounding has passed."""
        changes = [change for change in self.changes if change.t <= t]
        self.clocks = {change.layer: 0.0 for change in changes if change.layer} | self.clocks
        return changes, visible(
            changes, t + 0.002, {layer: own + 0.002 for layer, own in self.clocks.items()}
        )


def wanted_levels(run):
    """The mix at each sample, or NaN while a change waits for its plan. Fails if a plan is worse than it says."""
    readings = [Reading(np.full_like(run.shown, np.nan), run.changes)]
    ends = [*(showing.start for showing in run.showings[1:]), run.times[-1] + 0.001]
    for showing, end in zip(run.showings, ends, strict=True):
        tried = [each for reading in readings for each in _ways_to_begin(showing, reading)]
        errors, allowed = [_follow(run, showing, end, each) for each in tried], _allowed(run, showing, end)
        assert min(errors) <= allowed, (
            f"from {showing.start:.3f} to {end:.3f} s: {min(errors):.2f} points times seconds, of {allowed:.2f}"
        )
        good = (each for each, error in zip(tried, errors, strict=True) if error <= allowed)
        readings = sorted(good, key=lambda reading: reading.error)[:_MOST_READINGS]
    return readings[0].wanted


def _ways_to_begin(showing, reading):
    _, in_sight = reading.sight_at(showing.start)
    yield reading
    if 0.002 < (wait := showing.start - showing.planned) < LATENCY:
        yield reading.but(
            changes=[
                replace(change, t=showing.start)
                if showing.planned - 1e-6 <= change.t < showing.start
                else change
                for change in reading.changes
            ],
            clocks=reading.clocks | {layer: reading.clocks[layer] - wait for layer in in_sight},
        )
    if len(in_sight) == 1 and not in_sight & reading.in_sight:
        (layer,) = in_sight
        if layer not in reading.seen and LATENCY < reading.clocks[layer] < FRESH:
            yield reading.but(clocks=reading.clocks | {layer: 0.0})
        if layer.top is not None and reading.clocks[layer] > layer.top + LATENCY:
            yield reading.but(clocks=reading.clocks | {layer: layer.top})


def _follow(run, showing, end, reading):
    """Take the reading on to `end`. Returns the error of the worst channel on the way, in points times seconds."""
    cuts = [change.t for change in reading.changes if showing.start < change.t <= end]
    errors = np.zeros(run.shown.shape[1])
    for begin, until in pairwise([showing.start, *cuts, end]):
        changes, in_sight = reading.sight_at(begin)
        if not (begin in cuts and until == end and until - begin < LATENCY):
            reading.in_sight, reading.seen = in_sight, reading.seen | in_sight
            for rows in _stretches(run, begin, until):
                errors += _distances(run, showing, begin, changes, reading, rows).sum(axis=0) * 100 / 1000
        played = _played(showing, until) - _played(showing, begin)
        reading.clocks = {
            layer: own + (played if layer in in_sight else until - begin)
            for layer, own in reading.clocks.items()
        }
    reading.error += errors.max()
    return errors.max()


def _stretches(run, begin, end):
    """The rows of the samples between two times, cut at each long wait."""
    first, last = run.times.searchsorted([begin, end])
    waits = np.flatnonzero(np.diff(run.times[first:last]) > 0.0015) + 1
    return np.split(np.arange(first, last), waits) if first < last else []


def _played(showing, t):
    """The seconds of its effect that the chip has played by `t`."""
    elapsed = t - showing.origin
    if elapsed < 0 or not showing.timeline or showing.plan.engine in ("static", "stream"):
        return elapsed
    return showing.plan.place(showing.timeline, elapsed)


def _distances(run, showing, begin, changes, reading, rows):
    """For each of some samples in a row, how far it is from the range that the mix takes around it."""
    plan, behind = showing.plan, WINDOW + FRAME * any(layer.live for layer in reading.in_sight)
    times = run.times[rows[0]] + np.arange(-behind, len(rows) + WINDOW) / 1000
    knots = np.linspace(times[0], times[-1], 100)
    played = np.interp(times, knots, [_played(showing, t) for t in knots]) - _played(showing, begin)

    def clock(layer):
        return reading.clocks[layer] + (played if layer in reading.in_sight else times - begin)

    mix = mixed(changes, begin + played, clock)
    mix = mix if run.shown.shape[1] == 3 else mix.max(axis=1, keepdims=True)
    reading.wanted[rows] = mix[behind:-WINDOW]
    windows = sliding_window_view(mix, behind + WINDOW + 1, axis=0)
    low, high = windows.min(axis=2), windows.max(axis=2)
    if plan and not showing.timeline:
        # What the host mixes frame by frame cannot be measured ahead. It has to be on the nearest level there is.
        low, high = np.minimum(low, _nearest(plan, low)), np.maximum(high, _nearest(plan, high))
    distances = np.maximum(np.maximum(low - run.shown[rows], run.shown[rows] - high), 0)
    if plan and plan.duration:
        # The host cannot tell that an effect has ended before it would have on a slow oscillator.
        late = run.times[rows] - showing.origin - plan.duration
        distances[(late > 0) & (late < plan.overrun)] = 0
    return distances


def _nearest(plan, levels):
    pairs = zip(plan.ladders, levels.T, strict=True)
    return np.stack(
        [np.take(ladder.levels, np.digitize(column, ladder.edges)) for ladder, column in pairs], axis=1
    )


def _allowed(run, showing, end):
    """In points times seconds. A plan's error is a mean, all of which may lie in the part of a lap that was seen."""
    timeline, error = showing.timeline, showing.plan.error if showing.plan else 0.0
    if showing.outranked:
        # Then the error is an estimate, which takes the two lights to have begun together: see lp3952-compiler.md.
        return math.inf
    allowed = LOADING
    for rows in _stretches(run, showing.start, end):
        seconds = covered = len(rows) / 1000
        if timeline and timeline.loop:
            covered = timeline.span * math.ceil(seconds / timeline.period)
        elif timeline and timeline.steady is None:
            covered = max(seconds, timeline.span)
        allowed += error * covered + POINTS * seconds
    return allowed


def largest_jump(run, wanted):
    """The most by which the light moves more than the mix does, in levels, and when.

    It is looked for where a fade starts or ends, and wherever else the plan changes, but not at a hard cut.
    """
    fades = [(change.t, change.t + change.transition) for change in run.changes if change.transition]
    moments = {*(t for fade in fades for t in fade), *(showing.start for showing in run.showings[1:])}
    cuts = np.array([np.inf, *(change.t for change in run.changes if not change.transition)])
    starts = np.array([showing.start for showing in run.showings])
    jumps = [(0.0, 0.0)]
    for t in moments:
        first, last = run.times.searchsorted([t - LATENCY, t + LATENCY])
        earliest, latest = starts.searchsorted([t - LATENCY, t + LATENCY])
        outranked = any(showing.outranked for showing in run.showings[earliest - 1 : latest])
        if np.abs(cuts - t).min() > 2 * LATENCY and not outranked:
            # The median passes over the millisecond or two for which an output is dark while it is loaded.
            shown = np.median(sliding_window_view(run.shown[first:last], 5, axis=0), axis=2)
            # What lies under an effect that has ended comes back only after the plan's overrun.
            plan = run.showings[earliest - 1].plan
            behind = WINDOW + FRAME + (round(1000 * plan.overrun) if plan else 0)
            near = wanted[max(first - behind, 0) : last + WINDOW]
            moved = np.ptp(shown, axis=0) - (np.nanmax(near, axis=0) - np.nanmin(near, axis=0))
            jumps.append((moved.max(), t))
    return max(jumps)
