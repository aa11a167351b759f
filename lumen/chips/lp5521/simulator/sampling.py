"""The engines' PWM at many ticks. They are looked at once for each command, however many samples fall in it."""

import math
from bisect import bisect_left

import numpy as np
from numpy.typing import NDArray

from lumen.chips.programs import isa
from lumen.chips.programs.machine import Engine, Machine


def pwm_at(machine: Machine, ticks: NDArray[np.float64]) -> NDArray[np.intp]:
    """A row for each of the rising `ticks`. The engines run on as far as that takes."""
    pwm, moments = np.zeros((len(ticks), len(machine.engines))), ticks.tolist()
    for group in machine.groups:
        index, counts, strokes, idle = 0, [], [], _idle_pwm(group)
        while index < len(moments):
            machine.advance_group(group, moments[index])
            until = min(engine.until for engine in group)
            end = bisect_left(moments, math.inf if group[0].stroke.pwm == idle else until, index + 1)
            strokes.append([engine.stroke for engine in group])
            counts.append(end - index)
            index = end
        start, first, rise, step_ticks, steps = np.moveaxis(
            np.array(strokes, float).repeat(counts, axis=0), 2, 0
        )
        taken = np.minimum(np.floor((ticks[:, None] - start) / step_ticks) + 1, steps)
        pwm[:, [machine.engines.index(engine) for engine in group]] = first + rise * taken
    return pwm.clip(0, isa.FULL_PWM).astype(np.intp)


def _idle_pwm(group: list[Engine]) -> int | None:
    """The PWM that a program stays at for good once it is there, if it only spins and sets that."""
    first, *others = {isa.decode(word) for engine in group for word in engine.words} - {isa.GoToStart()} or [
        isa.SetPwm(0)
    ]
    return first.value if isinstance(first, isa.SetPwm) and not others else None
