"""Looking at a board's chips without changing them."""

from contextlib import suppress

import anyio

from lumen.board.hardware import Hardware
from lumen.bus.pins import PinHeldError
from lumen.chips import Driver
from lumen.errors import HardwareError


async def probe_chips(hardware: Hardware) -> dict[str, str | None]:
    """What is wrong with each chip, or None if it answers. All are asked at once, so a hung bus delays no other."""
    faults: dict[str, str | None] = dict.fromkeys(hardware.drivers)

    async def probe(name: str, driver: Driver) -> None:
        try:
            async with driver.lock:
                await _find(driver)
        except HardwareError as error:
            faults[name] = str(error)

    async with anyio.create_task_group() as tasks:
        for name, driver in hardware.drivers.items():
            tasks.start_soon(probe, name, driver)
    return faults


async def read_registers(driver: Driver) -> dict[int, int | None]:
    """Each register's value by address, or None for a volatile one, which is left unread.

    Reading one of those may clear an interrupt, or be allowed only in a state that the daemon could change between
    two transfers. The chip is probed first, because on SPI nothing else tells it from an empty socket.
    """
    async with driver.lock:
        await _find(driver)
        readable = (each for each in driver.port.registers if each.readable)
        return {each.address: None if each.volatile else await driver.port.read(each) for each in readable}


async def _find(driver: Driver) -> None:
    with suppress(PinHeldError):  # by the daemon, which keeps it high
        await driver.power_up()
    await driver.probe()
