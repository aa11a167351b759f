"""Turns a route's ideal moves into real commands, whose steps are whole ticks and whole counts.

Each move is tried with a few end values and step times, from each state that the move before can leave, and the
best way into each is kept: a Viterbi search. So knots come off the curve where that lowers the error, and no
rounding adds up.
"""

from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from lumen.chips.lp5521 import isa
from lumen.chips.lp5521.compiler.code import Code, Loop, ticks
from lumen.chips.lp5521.compiler.curves import Band, Curve, Scale
from lumen.chips.lp5521.compiler.route import Kind, Move, stair_rise
from lumen.chips.lp5521.compiler.waits import LONGEST_STEP, STEP_TICKS, nearest, on_rail, single_waits, wait
from lumen.chips.lp5521.isa import Ramp, SetPwm
from lumen.chips.measure import Array

_VALUES = np.arange(-3.0, 4)[None, :, None]  # the axes are: state, end value, timing
_TIMINGS = np.arange(-2.0, 3)[None, None, :]
_SHARES = (np.arange(7) + 0.5) / 7  # of a move, at which its error is sampled
_GRID = np.linspace(0, 1, 192)
_BEAM = 16  # states
_LEEWAY = 0.3  # of the shorter of two moves, by which the knot between them may shift
_SLACK = 18  # ticks


class Ending(Enum):
    NEAR = auto()  # what follows can make up for a few ticks
    EXACT = auto()
    EARLY = auto()  # at any time but late: it then holds until something else goes on


class _States(NamedTuple):
    t: Array
    pwm: Array
    cost: Array


class _Stairs(NamedTuple):
    """Any command's light: `steps` steps of `rise`, each taken at its start. `inner` is a stair's own step time."""

    rise: Array
    step_ticks: Array
    steps: Array
    inner: Array


class Tuner:
    """Realises `moves` on `curve`, to be done at tick `end`. `error` is the mean that the route expects."""

    def __init__(self, curve: Curve, scale: Scale, error: float, end: int, ending: Ending) -> None:
        self._curve, self._scale, self._error = curve, scale, error
        self._end, self._ending = end, ending

    def code(self, moves: Sequence[Move], start: int, pwm: int) -> tuple[Code, int]:
        """The commands that start at tick `start` from `pwm`, and the PWM that they leave."""
        states = _States(np.array([float(start)]), np.array([float(pwm)]), np.zeros(1))
        ends = [0.0, *(min(move.end, self._end) for move in moves)]
        spans = [*np.diff(ends).tolist(), 0.0]
        history = []
        for index, move in enumerate(moves):
            leeway = _LEEWAY * min(spans[index : index + 2])
            move = move._replace(end=ends[index + 1])
            stairs = self._options(move, states, spans[index], leeway)
            states, parents, chosen = self._best(
                move, states, stairs, spans[index], leeway, index == len(moves) - 1
            )
            history.append((states, parents, chosen))
        place, path = int(states.cost.argmin()), []
        for states, parents, chosen in reversed(history):
            path.append([round(column[place]) for column in (states.t, states.pwm, *chosen)])
            place = parents[place]
        code: Code = ()
        for move, (t, reached, *shape) in zip(moves, reversed(path), strict=True):
            code += tuple(_commands(move, pwm, reached, t - start - ticks(code), *shape))
            pwm = reached
        return code, pwm

    def _options(self, move: Move, states: _States, span: float, leeway: float) -> _Stairs:
        pwm, left = states.pwm[:, None, None], move.end - states.t[:, None, None]
        one = np.ones(1)
        if move.kind is Kind.HOLD:
            durations = np.rint(left + (leeway / 2 * _TIMINGS if leeway > 1 else 0)).clip(0)
            if move.words == 1:
                durations = single_waits(durations - 16 * np.arange(2)[None, :, None], on_rail(pwm)) * (
                    durations > 0
                )
            return _Stairs(0 * one, durations, one, one)
        change = self._targets(move, span) - pwm
        if move.kind is Kind.SET:
            return _Stairs(change, one, one, one)
        sign = np.where(change == 0, 1 - 2 * (pwm < 128), np.sign(change))
        if move.kind is Kind.RAMP:
            steps = np.abs(change).clip(2, isa.MAX_STEPS)
            ideal = left.clip(1) / steps
            stride = np.rint(leeway / 2 / steps / np.where(ideal > 63, isa.PRESCALER, 1)).clip(1)
            places = (nearest(STEP_TICKS, ideal) + stride * _TIMINGS).clip(0, len(STEP_TICKS) - 1)
            return _Stairs(sign, STEP_TICKS[places.astype(np.intp)], steps, one)
        rise = stair_rise(np.abs(change))
        laps = np.rint(np.abs(change) / rise).clip(2, isa.MAX_LAPS)
        lap = (left + max(leeway, 64) / 2 * _TIMINGS) / laps - 1
        waits = np.floor((lap - rise) / (LONGEST_STEP + 1)).clip(2, isa.MAX_LAPS)
        waiting = waits * (LONGEST_STEP + 1) if move.words > 3 else LONGEST_STEP
        inner = STEP_TICKS[nearest(STEP_TICKS, (lap - waiting) / rise)]
        return _Stairs(sign * rise, rise * inner + waiting + 1, laps, inner)

    def _targets(self, move: Move, span: float) -> Array:
        """End values around the move's own, the wider apart the looser the fit. Past a rail they are a rest."""
        if move.kind is Kind.RAMP and not 0 <= move.pwm <= isa.FULL_PWM:
            beyond = abs(move.pwm - min(max(move.pwm, 0), isa.FULL_PWM))
            return np.rint(move.pwm + max(beyond / 10, 1) * _VALUES)
        place = max(min(int(move.pwm), self._scale.top), 1)
        count = self._scale.levels[place] - self._scale.levels[place - 1]
        targets = np.rint(move.pwm + max(0.7 * self._error / count, 1) * _VALUES)
        return targets.clip(0, self._scale.top) if move.kind is Kind.SET else targets

    def _best(
        self, move: Move, states: _States, stairs: _Stairs, span: float, leeway: float, last: bool
    ) -> tuple[_States, list[int], _Stairs]:
        """The cheapest way into each option."""
        t, pwm = states.t[:, None, None], states.pwm[:, None, None]
        end = t + stairs.step_ticks * stairs.steps
        reached = (pwm + stairs.rise * stairs.steps).clip(0, isa.FULL_PWM)
        cost = states.cost[:, None, None] + self._error_of(move, t, pwm, stairs, reached, span)
        cost = cost + 1e9 * (reached > self._scale.top)
        if last:
            cost = cost + self._landing(end, reached)
        else:
            astray = (np.abs(end - move.end) - leeway).clip(0)
            cost = cost + 0.02 * astray + 0.5 * (astray - _SLACK).clip(0)
        rank = (cost + self._error * (move.end - end)).reshape(len(t), -1)
        parents = rank.argmin(axis=0)
        options = np.argsort(rank.min(axis=0), kind="stable")[:_BEAM]
        picks = np.unravel_index(parents[options] * rank.shape[1] + options, cost.shape)
        end, reached, cost, *shape = (
            np.broadcast_to(each, cost.shape)[picks] for each in (end, reached, cost, *stairs)
        )
        return _States(end, reached, cost), picks[0].tolist(), _Stairs(*shape)

    def _error_of(
        self, move: Move, t: Array, pwm: Array, stairs: _Stairs, reached: Array, span: float
    ) -> Array:
        if move.kind is Kind.SET:
            return np.abs(self._scale.levels[reached.astype(np.intp)] - self._scale.levels[int(move.pwm)])
        moving = (
            np.ceil((reached - pwm) / stairs.rise).clip(0) if move.kind is not Kind.HOLD else stairs.steps
        )
        duration = moving * stairs.step_ticks
        # What is left of a ramp that has reached its rail counts until the curve should be there too.
        resting = (np.minimum(move.arrival - t, stairs.steps * stairs.step_ticks) - duration).clip(0)
        length = min(move.arrival, move.end) - (move.end - span)
        begin, width = move.end - span - 0.5 * length - _SLACK, 2 * (length + _SLACK)
        band = self._curve.band(begin + width * _GRID)

        def distance(times: Array, shown: Array) -> Array:
            places = ((times - begin) * (len(_GRID) / width)).astype(np.intp)
            near = Band._make(column.take(places, mode="clip") for column in band)
            return near.distance(self._scale.levels.take(shown.astype(np.intp), mode="clip"))

        shares = _SHARES[:, None, None, None]
        errors = distance(t + duration * shares, pwm + stairs.rise * np.ceil(moving * shares))
        error = errors.sum(axis=0) * duration / len(_SHARES)
        return np.asarray(
            error + resting * distance(t + duration + resting / 2, reached) if resting.any() else error
        )

    def _landing(self, end: Array, reached: Array) -> Array:
        """The cost of being done at `end`, and not at the curve's last level."""
        late, early = (end - self._end).clip(0), (self._end - end).clip(0)
        level = self._scale.levels[reached.astype(np.intp)]
        held = np.abs(level - self._curve.at(end)) + np.abs(level - self._curve.points[-1][1])
        cost = held * (early / 2 + 0.01 * self._end)
        if self._ending is Ending.EARLY:
            return np.asarray(cost + 1e3 * late)
        missed = late + early
        if self._ending is Ending.NEAR:
            return np.asarray(cost + 0.02 * missed + 0.5 * (missed - _SLACK).clip(0))
        return np.asarray(
            cost + 0.002 * self._end * (missed > 0) + missed + 1e3 * (missed - 0.004 * self._end).clip(0)
        )


def _commands(
    move: Move, pwm: int, reached: int, duration: int, rise: int, step_ticks: int, steps: int, inner: int
) -> Iterator[Ramp | SetPwm | Loop]:
    if move.kind is Kind.HOLD:
        yield from wait(duration, pwm, move.words)  # type: ignore[misc]
    elif move.kind is Kind.SET:
        yield SetPwm(reached)
    elif move.kind is Kind.RAMP:
        yield Ramp.of(step_ticks, rise * steps)
    else:
        waits, longest = (step_ticks - 1 - abs(rise) * inner) // LONGEST_STEP, Ramp.of(LONGEST_STEP)
        yield Loop((Ramp.of(inner, rise), Loop((longest,), waits) if move.words > 3 else longest), steps)
