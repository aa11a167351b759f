"""One engine's code with its loops kept as structure: how long it takes, what it shows, and its words."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from lumen.chips.measure import Array
from lumen.chips.programs import isa
from lumen.chips.programs.isa import Branch, End, Peer, Ramp, SetPwm, Trigger

FOR_EVER = 0


@dataclass(frozen=True)
class Loop:
    """`body` and a branch back, `laps` times. A body either sets the PWM first, or moves it one way only."""

    body: "Code"
    laps: int


Code: TypeAlias = tuple[Ramp | SetPwm | Trigger | End | Loop, ...]


def words_of(code: Code, own: Peer) -> isa.Words:
    """The program for the engine `own`, which is left out of the triggers that it takes part in."""
    commands = list(_commands(code, 0))
    if commands[-1:] == [Branch(0, 0)]:
        commands.pop()  # empty slots go to the start, and so does the end of the memory
    return tuple(
        isa.encode(
            replace(each, send=each.send & ~own, wait=each.wait & ~own) if isinstance(each, Trigger) else each
        )
        for each in commands
    )


def size(code: Code) -> int:
    """In words, with a branch for each loop."""
    return sum(size(node.body) + 1 if isinstance(node, Loop) else 1 for node in code)


def ticks(code: Code) -> int:
    """How long it takes, with one lap of an endless loop."""
    return sum(
        (ticks(node.body) + _branch_ticks(node)) * (node.laps or 1)
        if isinstance(node, Loop)
        else isa.ticks_of(node)
        for node in code
    )


def play(code: Code, times: Array, pwm: Array | float = 0.0) -> Array:
    """The PWM at each of `times`, in ticks since the code began at `pwm`. After its last word it holds."""
    shown = np.zeros(len(times)) + pwm
    for node in code:
        match node:
            case SetPwm(value):
                shown[times >= 0] = value
            case End(reset=True):
                shown[times >= 0] = 0
            case Ramp(steps=steps) if steps > 1:
                taken = times * (1 / node.step_ticks) + 1
                taken = np.floor(taken.clip(0, steps, out=taken), out=taken)
                shown = np.maximum(shown - taken, 0) if node.down else np.minimum(shown + taken, isa.FULL_PWM)
            case Loop(body, laps) if laps == FOR_EVER:
                shown = play(body, times, shown)
            case Loop(body, laps):
                lap = ticks(body) + 1
                done = np.floor(times / lap).clip(0, max(laps - 1, 0))
                entry = (shown + done * _net_change(body)).clip(0, isa.FULL_PWM)
                shown = play(body, times - done * lap, entry)
        times = times - (ticks((node,)) if isinstance(node, Loop) else isa.ticks_of(node))
    return shown


def _branch_ticks(loop: Loop) -> int:
    """A program that fills the memory wraps round for nothing."""
    return 0 if loop.laps == FOR_EVER and size(loop.body) == isa.SLOTS else 1


def _net_change(code: Code) -> int:
    """What one lap adds to the PWM, if that matters to the next."""
    change = 0
    for node in code:
        if isinstance(node, SetPwm):
            return 0
        if isinstance(node, Ramp | Loop):
            change += node.change if isinstance(node, Ramp) else _net_change(node.body) * node.laps
    return change


def _commands(code: Code, slot: int) -> Iterator[isa.Command]:
    for node in code:
        if isinstance(node, Loop):
            yield from _commands(node.body, slot)
            yield Branch(max(node.laps - 1, 0), slot)
        else:
            yield node
        slot += size((node,))
