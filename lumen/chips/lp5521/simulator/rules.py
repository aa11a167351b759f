"""What the LP5521's datasheet forbids. Each function gives the rule that would be broken, or None."""

from collections.abc import Iterator, Mapping
from typing import TypeAlias

from lumen.chips.lp5521 import registers as r
from lumen.chips.lp5521.currents import STEP_MA
from lumen.chips.lp5521.registers import Mode
from lumen.chips.lp5521.spec import LP5521Spec
from lumen.chips.programs.isa import Exec
from lumen.chips.programs.pwm import duty

Held: TypeAlias = Mapping[int, int]  # the registers, by address

_PCS = {channel.pc.address: channel for channel in r.CHANNELS.values()}
_OWNERS = {byte.address: channel for channel in r.CHANNELS.values() for byte in channel.memory}
_GAPS = {r.ENABLE.address: r.ENABLE_GAP, r.OP_MODE.address: r.SYNC_GAP, r.R_PC.address: r.SYNC_GAP}
_UNUSED_BITS = {register.address: bits for register, bits in r.UNUSED_BITS.items()}


def gap_group(address: int) -> int:
    """Registers whose writes must keep their distance from each other have the same."""
    return r.R_PC.address if address in _PCS else address


def loading(held: Held) -> bool:
    return Mode.LOAD in _modes(held[r.OP_MODE.address])


def against_writing(held: Held, address: int, byte: int, since: float, started: bool) -> str | None:
    """`since` is the time since the last write to the register's `gap_group`, by the chip's own clock."""
    if address not in r.REGISTERS:
        return f"register {address:#04x} is reserved, and was written"
    name = r.REGISTERS.name(address)
    if address == r.STATUS.address:
        return "STATUS is read only"
    if byte & _UNUSED_BITS.get(address, 0):
        return f"{byte:#04x} sets bits that {name} does not have"
    if since < (gap := _GAPS.get(gap_group(address), 0.0)):
        return f"{name} was written after {since * 1e6:.0f} µs, and needs {gap * 1e6:.0f}"
    if address in _OWNERS and not started:
        return f"{name} was written before the chip had started up, which takes 500 µs"
    if address in _OWNERS and _OWNERS[address].mode.of(held[r.OP_MODE.address]) != Mode.LOAD:
        return f"{name} was written while its engine was not in load mode"
    return _against_touching_pc(held, address) or _against_stopping(held, address, byte)


def against_reading(held: Held, address: int) -> str | None:
    if address not in r.REGISTERS:
        return f"register {address:#04x} is reserved, and was read"
    if address in _OWNERS and not loading(held):
        return "program memory was read with no engine in load mode"
    return _against_touching_pc(held, address)


def against_holding(held: Held, chip: LP5521Spec, clocked: bool) -> Iterator[str]:
    """All that is wrong with the chip's state on this board."""
    enable, modes = held[r.ENABLE.address], held[r.OP_MODE.address]
    if not r.CHIP_EN.of(enable):
        return
    limits = {output: light.max_ma for light in chip.lights for output in light.outputs}
    for output, channel in r.CHANNELS.items():
        running = channel.mode.of(modes) == Mode.RUN and channel.exec.of(enable) != Exec.HOLD
        pwm = 255 if running else held[channel.pwm.address] * (channel.mode.of(modes) == Mode.DIRECT)
        ma = held[channel.current.address] * STEP_MA * duty(pwm, bool(r.LOG_EN.of(enable)))
        if running and not clocked:
            yield "an engine runs on the external clock, and there is none"
        if ma > limits.get(output, ma) + 1e-6:
            yield f"{output} can give {ma:.1f} mA, and its light takes {limits[output]:g} at most"


def _modes(byte: int) -> tuple[int, int, int]:
    return r.R_MODE.of(byte), r.G_MODE.of(byte), r.B_MODE.of(byte)


def _against_touching_pc(held: Held, address: int) -> str | None:
    if address in _PCS and _PCS[address].exec.of(held[r.ENABLE.address]) != Exec.HOLD:
        return f"{r.REGISTERS.name(address)} can be read or written only while its engine is on hold"
    return None


def _against_stopping(held: Held, address: int, byte: int) -> str | None:
    modes, config = _modes(held[r.OP_MODE.address]), held[r.CONFIG.address]
    disabling = address == r.ENABLE.address and r.CHIP_EN.of(held[address]) and not r.CHIP_EN.of(byte)
    if disabling and Mode.RUN in modes and r.INT_CLK_EN.of(config):
        return "on the internal clock, the engines must be disabled before the chip is"
    if address == r.OP_MODE.address and r.CP_MODE.of(config) == r.PUMP_CODES["auto"]:
        for channel, before, after in zip(r.CHANNELS.values(), modes, _modes(byte), strict=True):
            if (before, after) == (Mode.DIRECT, Mode.DISABLED) and held[channel.pwm.address]:
                return "with the charge pump on automatic, PWM must be 0 before its output is disabled"
    return None
