"""The reset pin of the LP3952, LP39542 and LP55281, and the experiment that finds out whether it is wired."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import anyio

from lumen.bus.pins import Output
from lumen.bus.registers import Field
from lumen.bus.transfers import NoAnswerError
from lumen.chips.experiments import Finding, Lab

_PAUSE = 1e-3  # seconds, low and again afterwards; the datasheets ask for 10 µs and for none


@asynccontextmanager
async def held_in_reset(pin: Output) -> AsyncIterator[None]:
    """Keep the pin low for the block, and at least long enough to reset the chip."""
    try:
        pin.set(False)
        await anyio.sleep(_PAUSE)
        yield
    finally:
        pin.set(True)
    await anyio.sleep(_PAUSE)


async def pulse(pin: Output | None) -> None:
    """Reset the chip, if the pin is wired."""
    if pin:
        async with held_in_reset(pin):
            pass


async def try_nrst(lab: Lab, scratch: Field) -> list[Finding]:
    """Whether a pulse clears `scratch`, a field that resets to 0 and has no effect on a dark chip."""
    if not (pin := lab.driver.pins.get("nrst_pin")):
        return []
    port = lab.driver.port
    await port.write({scratch: 1})
    if await port.read(scratch) != 1:
        return [
            Finding("nrst", "unsettled", "the chip does not hold what is written, so no reset can be seen")
        ]
    port.forget()
    async with held_in_reset(pin):
        try:
            await port.read(scratch)
            meanwhile = "still answers"
        except NoAnswerError:
            meanwhile = "does not answer"
    if await port.read(scratch):
        advice = "check nrst_pin and its wire, or remove the key"
        return [Finding("nrst", "fault", f"a pulse on NRST does not reset the chip; {advice}", False)]
    return [Finding("nrst", "ok", f"a pulse on NRST resets the chip, which {meanwhile} while it lasts", True)]
