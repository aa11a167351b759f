"""Turns a route's ideal moves into real commands, whose steps are whole ticks and whole counts.

Each move is tried with a few end values and step times, from each state that the move before can leave, and the
best way into each is kept: a Viterbi search. So knots come off the curve where that lowers the error, and no
rounding adds up.
"""

from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from lumen.chips.lp5521.compiler.code import Code, Loop, ticks
from lumen.chips.lp5521.compiler.curves import FAITHFUL, Curve, Scale
from lumen.chips.lp5521.compiler.route import Kind, Move, stair_rise
from lumen.chips.lp5521.compiler.waits import (
    LONGEST_STEP,
    STEP_TICKS,
    on_rail,
    single_waits,
    step_place,
    wait,
)
from lumen.chips.measure import Array
from lumen.chips.programs import isa
from lumen.chips.programs.isa import Ramp, SetPwm

_BEAM = 5  # states
# Every array has an entry for each way on: from one of the states, to one of five values, with one of five timings.
_OPTIONS = 25
_TIMINGS, _FROM = np.mgrid[-2:3, -2:3, :_BEAM].reshape(3, -1)[1:]
_VALUES = np.arange(-2.0, 3).repeat(len(_FROM) // 5)
_FIRST_WAYS = np.arange(_OPTIONS) * _BEAM
_NEVER, _LATE = 1e12, 1e3  # costs; the second for each tick
_ONE_VALUE, _TWO_VALUES, _ONE_TIMING = (
    _NEVER * (_VALUES != 0),
    _NEVER * (_VALUES < 1),
    _NEVER * (_TIMINGS != 0),
)
_SHARES = (np.arange(4)[:, None] + 0.5) / 4  # of a move, at which its error is sampled
_GRID = (np.arange(96) + 0.5) / 96  # of the time around a move, at which the curve is looked up
_LEEWAY = 0.3  # of the shorter of two moves, by which the knot between them may shift
_SLACK = 18  # ticks
# Missing a curve's last level makes the next lap or page jump. It counts as if held for this share of the curve.
_JUMP = 0.1
_LEAST_TICKS = {Kind.HOLD: 0, Kind.SET: 1, Kind.RAMP: 2, Kind.STAIRS: 4 * LONGEST_STEP}


class Ending(Enum):
    NEAR = auto()  # what follows can make up for a few ticks
    EXACT = auto()
    EARLY = auto()  # at any time but late: it then holds until something else goes on


class _States(NamedTuple):
    t: Array
    pwm: Array
    cost: Array


class _Options(NamedTuple):
    """Any command's light: `steps` steps of `rise`, each taken at its start. `inner` is a stair's own step time."""

    rise: Array | float
    step_ticks: Array | float = 1.0
    steps: Array | float = 1.0
    inner: Array | float = 1.0
    barred: Array | float = 0.0  # `_NEVER` for a way that only repeats another


class _Leg(NamedTuple):
    """A move among its neighbours, and the curve around it: the band's middle and half its height."""

    move: Move
    sign: int
    leeway: float
    padded: bool  # a wait follows that takes up whatever time it leaves
    held: float  # ticks for which the next move holds what this one reaches
    deadline: float  # any later, and the moves after it could not be done in time
    begin: float
    pace: float  # grid points in a tick
    middle: Array
    half: Array


class Tuner:
    """Realises moves on `curve`, to be done at tick `end`. `error` is the mean that the route expects.

    If its last level is `kept`, what follows goes on from there.
    """

    def __init__(
        self, curve: Curve, scale: Scale, error: float, end: int, ending: Ending, kept: bool
    ) -> None:
        self._curve, self._scale, self._error = curve, scale, error
        self._end, self._ending = end, ending
        self._kept_for = max(isa.TICKS * kept, _JUMP * end)

    def code(self, moves: Sequence[Move], start: int, pwm: int) -> tuple[Code, int]:
        """The commands that start at tick `start` from `pwm`, and the PWM that they leave."""
        states = _States(np.full(len(_FROM), float(start)), np.full(len(_FROM), float(pwm)), _NEVER * _FROM)
        history = []
        for leg in (legs := self._legs(moves, pwm)):
            options = self._options(leg, states)
            after = self._after(leg, states, options, leg is legs[-1])
            # States are ranked with what they have still to pay for: time not covered, and a level to be held.
            rank = after.cost - self._error * after.t
            if leg.held:
                rank += leg.held * self._off_level(leg.move, after.pwm)
            ways = rank.reshape(_OPTIONS, _BEAM).argmin(axis=1) + _FIRST_WAYS
            ways = ways[rank[ways].argsort()[:_BEAM]]
            history.append((ways, after, options))
            sources = ways.take(_FROM)
            states = _States(after.t.take(sources), after.pwm.take(sources), after.cost.take(sources))
        place, path = int(states.cost[:_BEAM].argmin()), []
        for ways, after, options in reversed(history):
            way = ways.item(place)
            columns = (after.t, after.pwm, *options[:4])
            path.append([int(each[way] if isinstance(each, np.ndarray) else each) for each in columns])
            place = way % _BEAM
        code: Code = ()
        for move, (t, reached, *shape) in zip(moves, reversed(path), strict=True):
            commands = tuple(_commands(move, pwm, reached, t - start, *shape))
            code, start, pwm = code + commands, start + ticks(commands), reached
        return code, pwm

    def _legs(self, moves: Sequence[Move], pwm: float) -> list[_Leg]:
        moves = [move._replace(end=self._end) if move.end > self._end else move for move in moves]
        starts = [0.0, *(move.end for move in moves)]
        lengths = [min(move.arrival, move.end) - start for move, start in zip(moves, starts, strict=False)]
        lengths = [length or lengths[max(index - 1, 0)] / 2 for index, length in enumerate(lengths)]
        margins = np.array(lengths) / 2 + _SLACK
        begins = starts[:-1] - margins
        low, high, _ = self._curve.band(begins[:, None] + 4 * margins[:, None] * _GRID)
        around = zip(
            begins.tolist(),
            (len(_GRID) / 4 / margins).tolist(),
            (low + high) / 2,
            (high - low) / 2,
            strict=True,
        )
        least = [_LEAST_TICKS[move.kind] for move in moves]
        legs = []
        for index, (move, near) in enumerate(zip(moves, around, strict=True)):
            span, following = move.end - starts[index], starts[min(index + 2, len(moves))] - move.end
            holds = index + 1 < len(moves) and moves[index + 1].kind is Kind.HOLD
            padded = holds and not following
            leeway = _LEEWAY * (span / 2 if padded else min(span, following))
            deadline = min(move.end if padded else self._end, self._end - sum(least[index + 1 :]))
            legs.append(
                _Leg(move, 1 if move.pwm > pwm else -1, leeway, padded, holds * following, deadline, *near)
            )
            pwm = min(max(move.pwm, 0), isa.FULL_PWM)
        return legs

    def _options(self, leg: _Leg, states: _States) -> _Options:
        move, left = leg.move, leg.move.end - states.t
        if move.kind is Kind.HOLD:
            durations = np.minimum(np.rint(left + leg.leeway / 2 * _TIMINGS), leg.deadline - states.t)
            durations = np.maximum(durations, 0)
            barred = _ONE_TIMING * (leg.leeway <= 1) + (_ONE_VALUE if move.words > 1 else _TWO_VALUES)
            if move.words == 1:  # the nearest wait, and one that is not too long
                durations = single_waits(durations - (_VALUES - 1) * 16, on_rail(states.pwm)) * (
                    durations > 0
                )
            return _Options(0.0, durations, barred=barred)
        change = self._targets(move) - states.pwm
        if move.kind is Kind.SET:
            return _Options(change, barred=_ONE_TIMING)
        if move.kind is Kind.RAMP:
            steps = np.minimum(np.maximum(leg.sign * change, 2), isa.MAX_STEPS)
            count, duration = steps.item(len(steps) // 2), left.item(0)
            stride = max(round(leg.leeway / 2 / count / (isa.PRESCALER if duration > 63 * count else 1)), 1)
            step_ticks = STEP_TICKS.take(step_place(left / steps) + stride * _TIMINGS, mode="clip")
            # Rather stop short than be late.
            steps = np.maximum(np.minimum(steps, (leg.deadline - states.t) // step_ticks), 2)
            return _Options(leg.sign, step_ticks, steps)
        rise = stair_rise(np.abs(change))
        laps = np.rint(leg.sign * change / rise).clip(2, isa.MAX_LAPS)
        lap = (left + max(leg.leeway, 64) / 2 * _TIMINGS) / laps - 1
        waits = np.floor((lap - rise) / (LONGEST_STEP + 1)).clip(2, isa.MAX_LAPS)
        waiting = waits * (LONGEST_STEP + 1) if move.words > 3 else LONGEST_STEP
        inner = STEP_TICKS[step_place((lap - waiting) / rise)]
        return _Options(leg.sign * rise, rise * inner + waiting + 1, laps, inner)

    def _targets(self, move: Move) -> Array:
        """End values around the move's own, the wider apart the looser the fit. Past a rail they are a rest."""
        levels, top = self._scale.levels, self._scale.top
        place = max(min(int(move.pwm), top), 1)
        beyond = max(-move.pwm, move.pwm - isa.FULL_PWM, 0)
        spread = beyond / 8 if beyond else 0.8 * self._error / (levels.item(place) - levels.item(place - 1))
        targets = np.rint(move.pwm + max(spread, 1) * _VALUES)
        return np.asarray(np.minimum(np.maximum(targets, 0), top) if move.kind is Kind.SET else targets)

    def _after(self, leg: _Leg, states: _States, options: _Options, last: bool) -> _States:
        end = states.t + options.step_ticks * options.steps
        cost, reached = states.cost + options.barred, states.pwm
        if leg.move.kind is not Kind.HOLD:
            reached = np.minimum(np.maximum(reached + options.rise * options.steps, 0), isa.FULL_PWM)
            cost[reached > self._scale.top] = _NEVER
        cost += self._error_of(leg, states, options, reached)
        if (self._ending is not Ending.NEAR or leg.padded) and end.max() > leg.deadline:
            cost += _LATE * np.maximum(end - leg.deadline, 0)
        if last:
            cost += self._landing(end, reached)
        elif not leg.padded and leg.move.kind is not Kind.SET:
            astray = np.abs(leg.move.end - end) - leg.leeway
            cost += np.maximum(np.maximum(0.02 * astray, 0.5 * (astray - _SLACK)), 0)
        return _States(end, reached, cost)

    def _error_of(self, leg: _Leg, states: _States, options: _Options, reached: Array) -> Array:
        if (move := leg.move).kind is Kind.SET:
            return self._off_level(move, reached)
        moving = options.steps if move.kind is not Kind.RAMP else (reached - states.pwm) * leg.sign
        duration = moving * options.step_ticks
        shown = (
            states.pwm if move.kind is Kind.HOLD else states.pwm + options.rise * np.ceil(moving * _SHARES)
        )
        error = self._distance(leg, states.t + duration * _SHARES, shown).sum(axis=0) * (
            duration / len(_SHARES)
        )
        if move.kind is Kind.RAMP and not 2 < move.pwm < isa.FULL_PWM - 2:
            # What is left of a ramp that has reached its rail counts until the curve should be there too.
            resting = np.maximum(
                np.minimum(move.arrival - states.t, options.steps * options.step_ticks) - duration, 0
            )
            error += resting * self._distance(leg, states.t + duration + resting / 2, reached)
        return np.asarray(error)

    def _off_level(self, move: Move, pwm: Array) -> Array:
        levels = self._scale.levels
        return np.asarray(np.abs(levels[pwm.astype(np.intp)] - levels.take(int(move.pwm), mode="clip")))

    def _distance(self, leg: _Leg, times: Array, pwm: Array) -> Array:
        places = ((times - leg.begin) * leg.pace).astype(np.intp)
        off = np.abs(
            self._scale.levels.take(pwm.astype(np.intp), mode="clip") - leg.middle.take(places, mode="clip")
        )
        return np.asarray(np.maximum(off - leg.half.take(places, mode="clip"), FAITHFUL * off))

    def _landing(self, end: Array, reached: Array) -> Array:
        """The cost of being done at `end`, and not at the curve's last level."""
        missed, early = np.abs(end - self._end), np.maximum(self._end - end, 0)
        level = self._scale.levels[reached.astype(np.intp)]
        held = np.abs(level - self._curve.at(end)) + np.abs(level - self._curve.points[-1][1])
        if self._ending is Ending.EARLY:
            timing = 0 * missed
        elif self._ending is Ending.NEAR:
            timing = np.maximum(0.02 * missed, 0.5 * (missed - _SLACK))
        else:
            timing = 0.002 * self._end * (missed > 0) + np.maximum(
                missed, _LATE * (missed - 0.004 * self._end)
            )
        return np.asarray(held * (early / 2 + self._kept_for) + timing)


def _commands(
    move: Move, pwm: int, reached: int, duration: int, rise: int, step_ticks: int, steps: int, inner: int
) -> Iterator[Ramp | SetPwm | Loop]:
    if move.kind is Kind.HOLD:
        yield from wait(duration, pwm, move.words)
    elif move.kind is Kind.SET:
        yield SetPwm(reached)
    elif move.kind is Kind.RAMP:
        yield Ramp.of(step_ticks, rise * steps)
    else:
        waits, longest = (step_ticks - 1 - abs(rise) * inner) // (LONGEST_STEP + 1), Ramp.of(LONGEST_STEP)
        yield Loop((Ramp.of(inner, rise), Loop((longest,), waits) if move.words > 3 else longest), steps)
