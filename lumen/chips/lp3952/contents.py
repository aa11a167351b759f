"""What the registers of an LP3952 or LP39542 can hold: to tell the chip from a stranger, and to make up a used one."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from lumen.bus.registers import RegisterMap
from lumen.chips.boost import BOOST_VOLTS
from lumen.chips.lp3952 import registers as r
from lumen.chips.lp3952.spec import LP3952Spec

if TYPE_CHECKING:
    from random import Random

# A chip has all of these at 0 only if a driver has gone out of its way, since each resets to something else.
_NEVER_ALL_ZERO = (r.ENABLES, r.BOOST_OUTPUT, r.BOOST_FRQ, r.AUDIO_SYNC_CTRL1)
# Between them these have 26 bits that always read 0. Both parts have them all, so either may be asked.
TELLING = (
    *_NEVER_ALL_ZERO,
    *(field.register for field in r.CYCLE_ENABLES),
    r.RGB1_MAX_CURRENT,
    r.RGB2_MAX_CURRENT,
    r.AUDIO_SYNC_CTRL2,
)


def writable_bits(table: RegisterMap, address: int) -> int:
    """A mask of a register's bits. The datasheets mark the rest as read-only, and 0."""
    return sum(field.mask for field in table.fields_of(address).values()) or 0xFF


def sign_of_a_stranger(table: RegisterMap, found: Mapping[int, int]) -> str | None:
    """Why a device cannot be this part, if its `TELLING` registers show that."""
    for address in (register.address for register in TELLING):
        if found[address] & ~writable_bits(table, address):
            return (
                f"register {address:#04x} reads {found[address]:#04x}, with a bit that the chip does not have"
            )
    if not any(found[register.address] for register in _NEVER_ALL_ZERO):
        return "its registers read 0x00"
    return None


def left_behind(chip: LP3952Spec, chance: "Random") -> dict[int, int]:
    """Any contents that break no rule of the datasheet on this board. They may well exceed a light's `max_ma`."""
    table = chip.REGISTERS
    held = {
        each.address: chance.getrandbits(8) & writable_bits(table, each.address)
        for each in table
        if not each.volatile
    }
    held[r.BOOST_OUTPUT.address] = chance.choice(list(BOOST_VOLTS))
    if chance.random() < 0.5:
        end = 2 * chance.randrange(len(r.COMMANDS) // 2)
        held |= {register.address: 0 for register in r.COMMANDS[end : end + 2]}
    fields = {r.NSTBY: chance.random() < 0.75}
    if not chip.clock_mhz:
        fields[r.PWM_SYNC] = False
    for output, (switch, mode) in enumerate(zip(r.SWITCHES, r.SWITCH_MODES, strict=True)):
        if mode.of(held[r.RGB_CTRL.address]) and not chip.is_switch(output):
            fields[switch] = False
    for field, value in fields.items():
        held[field.register.address] = field.into(held[field.register.address], value)
    return held
