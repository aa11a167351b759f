"""Changes to outputs in direct control, in an order that is never brighter than both before and after.

An output's light is its PWM times its current, on one of two curves, and each byte takes effect as it arrives. So
whatever falls is written before whatever rises. `codes` are a ladder's, by output.
"""

from collections.abc import Collection, Iterable, Mapping

from lumen.bus.port import Batch
from lumen.chips.lp5521 import registers as r
from lumen.chips.lp5521.currents import Setting
from lumen.chips.lp5521.registers import CHANNELS, Mode
from lumen.chips.programs.isa import FULL_PWM
from lumen.chips.programs.pwm import duty

_ADDRESSES = {output: (each.pwm.address, each.current.address) for output, each in CHANNELS.items()}


def change(batch: Batch, codes: Iterable[tuple[str, int]]) -> None:
    """Write the PWM and current of outputs that are in direct control already, or dark."""
    shadow, values, first = batch.shadow, {}, {}
    for output, code in codes:
        pwm, current = _ADDRESSES[output]
        values[pwm], values[current] = code & 0xFF, code >> 8
        # PWM has the lower address, and so would come first.
        if code >> 8 < shadow.get(current, 0) and code & 0xFF > shadow.get(pwm, 0):
            first[current] = code >> 8
    if first:
        batch.put_span(first)
    batch.put_span(values)


def take_over(batch: Batch, codes: Mapping[str, int]) -> None:
    """Put outputs into direct control. One that runs a program gets no more current until it has left it."""
    meanwhile = dict(codes)
    for output, code in codes.items():
        if batch.held(CHANNELS[output].mode) == Mode.RUN:
            current, pwm = Setting.of(code)
            meanwhile[output] = Setting(min(current, batch.held(CHANNELS[output].current) or 0), pwm).code
    change(batch, meanwhile.items())
    batch.set({CHANNELS[output].mode: Mode.DIRECT for output in codes})
    change(batch, codes.items())


def set_curve(batch: Batch, kept: Collection[str], *, log: bool) -> None:
    """The linear curve is up to twice as bright, so `kept` outputs that were set for the other are lowered first."""
    for channel in map(CHANNELS.__getitem__, kept if batch.held(r.LOG_EN) and not log else ()):
        if batch.held(channel.mode) == Mode.DIRECT:
            batch.set({channel.pwm: int(FULL_PWM * duty(batch.held(channel.pwm) or 0, log=True) + 1e-6)})
        else:
            batch.set({channel.current: (batch.held(channel.current) or 0) // 2})
    batch.set({r.LOG_EN: log})
