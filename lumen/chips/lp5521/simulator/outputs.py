"""What the outputs of a chip that has started up give, from its registers and its engines."""

from lumen.bus.registers import Field
from lumen.chips.lp5521 import registers as r
from lumen.chips.lp5521.currents import STEP_MA
from lumen.chips.lp5521.registers import Channel, Mode
from lumen.chips.lp5521.simulator.clock import HAIR
from lumen.chips.lp5521.simulator.rules import Held
from lumen.chips.programs import isa
from lumen.chips.programs.machine import Engine, Machine
from lumen.chips.programs.pwm import duty

_LOOK_AHEAD = {False: 0.05 * isa.TICKS, True: 0.08 * isa.TICKS}  # darkness needed for power save, by prescale


def currents(held: Held, machine: Machine) -> list[float]:
    log, now = bool(_of(held, r.LOG_EN)), machine.now + HAIR
    each = zip(full_ma(held), r.CHANNELS.values(), machine.engines, strict=True)
    return [ma * duty(_pwm(held, channel, engine, now), log) for ma, channel, engine in each]


def full_ma(held: Held) -> list[float]:
    """At full duty. With the charge pump off, only R can have a supply."""
    pumped = bool(_of(held, r.CP_MODE))
    supplied = (pumped or bool(_of(held, r.R_TO_BATT)), pumped, pumped)
    each = zip(r.CHANNELS.values(), supplied, strict=True)
    return [held[channel.current.address] * STEP_MA * live for channel, live in each]


def saves_power(held: Held, machine: Machine) -> bool:
    """The conditions of the datasheet's "Power Save Mode"."""
    each = zip(r.CHANNELS.values(), machine.engines, strict=True)
    return bool(_of(held, r.PWRSAVE_EN)) and all(_may_sleep(held, *pair, machine.now + HAIR) for pair in each)


def _may_sleep(held: Held, channel: Channel, engine: Engine, now: float) -> bool:
    if _of(held, channel.mode) == Mode.LOAD or _pwm(held, channel, engine, now):
        return False
    if isinstance(command := engine.command, isa.Ramp):
        dark_since = engine.stroke.start + max(engine.stroke.pwm - 1, 0) * command.step_ticks
        return engine.until - dark_since > _LOOK_AHEAD[command.prescale]
    return command is None or isinstance(command, isa.Trigger | isa.End)


def _pwm(held: Held, channel: Channel, engine: Engine, now: float) -> int:
    return held[channel.pwm.address] if _of(held, channel.mode) == Mode.DIRECT else engine.stroke.at(now)


def _of(held: Held, field: Field) -> int:
    return field.of(held[field.register.address])
