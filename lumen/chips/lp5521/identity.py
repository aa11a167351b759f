"""Tells an LP5521, in any state, from another device at its address, by reading alone. It has no ID register."""

from contextlib import suppress

import anyio

from lumen.bus.pins import Output, PinHeldError
from lumen.bus.port import Port
from lumen.bus.transfers import NoAnswerError, WrongChipError
from lumen.chips.lp5521 import registers as r
from lumen.chips.lp5521.spec import LP5521Spec

_SILENT_READS = 2  # so that one failed transfer does not pass for a chip that is switched off


async def identify(chip: LP5521Spec, port: Port, en_pin: Output | None) -> bytes:
    """The registers from ENABLE to CONFIG. Raises `WrongChipError` if they cannot be an LP5521's."""
    settings = await port.read_block(r.ENABLE, r.SETTINGS)
    reset, gpo = await port.read_block(r.RESET, 2)
    held = {r.OP_MODE: settings[r.OP_MODE.address], r.CONFIG: settings[r.CONFIG.address], r.GPO: gpo}
    for register, byte in held.items():
        if byte & r.UNUSED_BITS[register]:
            raise wrong_chip(f"its register {register.address:#04x} holds {byte:#04x}")
    # RESET can only be written, and its default is 0. Should it read back the FFh, the rest has to look right.
    familiar = settings[r.R_CURRENT.address] == r.R_CURRENT.reset or held[r.CONFIG] == chip.config
    if reset and not (reset == r.RESET_CODE and familiar):
        raise wrong_chip(f"its register {r.RESET.address:#04x} holds {reset:#04x}")
    if not (any(settings) or gpo or (en_pin and await _obeys(en_pin, port))):
        raise wrong_chip("it holds only zeros, which an LP5521 does not after its supply has been off")
    return settings


def wrong_chip(evidence: str) -> WrongChipError:
    return WrongChipError(f"what answers is no LP5521: {evidence}; check the chip's type and address")


async def _obeys(en_pin: Output, port: Port) -> bool:
    """Whether it is silent while EN is low. That changes nothing in a chip that is in standby."""
    with suppress(PinHeldError):
        en_pin.set(False)
        try:
            await anyio.sleep(r.EN_PULSE)
            for _ in range(_SILENT_READS):
                with suppress(NoAnswerError):
                    await port.read(r.CONFIG)
                    return False
        finally:
            en_pin.set(True)
        await anyio.sleep(r.EN_PULSE)
        return True
    return False
