"""What the registers of an LP55281 can hold: to tell the chip from a stranger, and to make up a used one."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from lumen.bus.registers import Field, Register
from lumen.chips.boost import BOOST_VOLTS, rated_load_ma
from lumen.chips.lp55281 import registers as r
from lumen.chips.lp55281.spec import LP55281Spec

if TYPE_CHECKING:
    from random import Random

# The first three reset to something else, and a chip with the last at 0 is dark.
_NEVER_ALL_ZERO = (r.AUDIO_SYNC_CTRL1, r.BOOST_OUTPUT, r.FREQUENCY_SELECTIONS, r.ENABLES)
_FIXED = (r.BOOST_OUTPUT, r.FRQ_SEL, r.FPWM, r.EN_LTEST, r.MUX_LED)  # 18 bits that no effect changes


def configuration(chip: LP55281Spec) -> dict[Register | Field, int]:
    """What the board decides."""
    return {
        r.BOOST_OUTPUT: chip.boost_code,
        r.FRQ_SEL: chip.frequency_code,
        r.FPWM: r.PWM_CODES[chip.pwm_khz],
        r.EN_AUTOLOAD: int(chip.autoload and chip.boost),
        r.EN_LTEST: 0,
        r.MUX_LED: 0,
    }


def is_configured(chip: LP55281Spec, found: Mapping[int, int]) -> bool:
    """Whether the registers are as the driver sets them for this board."""
    wanted = configuration(chip)
    return all(_value(what, found) == wanted[what] for what in _FIXED)


def sign_of_a_stranger(chip: LP55281Spec, found: Mapping[int, int]) -> str | None:
    """Why a device with these bytes at 0Dh to 12h cannot be an LP55281, if they show that."""
    # The datasheet does not say what unused bits read, so a chip that is new or lumen's own passes whatever they do.
    resets = r.REGISTERS.reset_values()
    if is_configured(chip, found) or all(_value(what, found) == _value(what, resets) for what in _FIXED):
        return None
    if not any(found[register.address] for register in _NEVER_ALL_ZERO):
        return "its registers read 0x00"
    reasons = (why_illegal(address, byte) for address, byte in found.items())
    return next(filter(None, reasons), None)


def why_illegal(address: int, byte: int) -> str | None:
    """What the datasheet has against this value in this register."""
    if byte & ~r.DEFINED[address]:
        return f"{byte:#04x} sets bits that {r.REGISTERS.name(address)} does not have"
    if address == r.BOOST_OUTPUT.address and byte not in BOOST_VOLTS:
        return f"{byte:#04x} is not one of the nine boost voltages"
    if address == r.LED_TEST.address and r.ALED.address < r.MUX_LED.of(byte) < r.MUX_BOOST:
        return f"MUX_LED {r.MUX_LED.of(byte)} is connected to nothing"
    return None


def left_behind(chip: LP55281Spec, chance: "Random") -> dict[int, int]:
    """Any contents that break no rule of the datasheet on this board. They may well exceed a light's `max_ma`."""
    held = {
        register.address: chance.choice(
            [byte for byte in range(256) if not why_illegal(register.address, byte)]
        )
        for register in r.REGISTERS
        if not register.volatile
    }
    held[r.ENABLES.address] = r.NSTBY.into(held[r.ENABLES.address], chance.random() < 0.75)
    left_ma = rated_load_ma(BOOST_VOLTS[held[r.BOOST_OUTPUT.address]]) - r.ALED_MA
    for output in chance.sample(range(r.ALED.address), r.ALED.address):
        if (ma := r.average_ma(output, held[output], chip.rgb_ma)) <= left_ma:
            left_ma -= ma
        else:
            held[output] = 0
    return held


def _value(what: Register | Field, found: Mapping[int, int]) -> int:
    field = what.whole if isinstance(what, Register) else what
    return field.of(found[field.register.address])
