"""What is asked of every chip, whatever its part: that it is there, its reset values, its bus and its sensor."""

from collections.abc import Collection

import anyio
from msgspec.structs import replace

from lumen.bringup.observer import Observer
from lumen.bus.pace import FAST_I2C, i2c_byte_seconds, much_the_same
from lumen.bus.port import Port
from lumen.bus.transfers import NoAnswerError
from lumen.chips import Chip, Driver, Hookup
from lumen.chips.experiments import Finding
from lumen.errors import HardwareError

_TIMED_READS = 32
_PLAUSIBLE_CELSIUS = (-10, 70)


async def find(chip: Chip, driver: Driver, taken: Collection[int]) -> Finding:
    """Raise its pin and ask for it. If it is not there, read at the part's addresses that are not `taken`."""
    try:
        await driver.power_up()
        await driver.probe()
    except NoAnswerError as error:
        for address in chip.ADDRESSES if chip.address else ():
            if address not in taken and await _answers_at(chip, driver, address):
                text = f"it is not at {chip.address:#04x}, but what may be an {chip.TYPE.upper()} is at {address:#04x}"
                return Finding("chip", "fault", text, False, {"address": address})
        return Finding("chip", "fault", str(error), False)
    return Finding("chip", "ok", "it answers", True)


async def _answers_at(chip: Chip, driver: Driver, address: int) -> bool:
    port = Port(driver.port.bus, address, chip.REGISTERS)
    try:
        await replace(chip, address=address).driver(Hookup(port)).probe()
    except HardwareError:
        return False
    return True


async def check_reset_values(chip: Chip, driver: Driver) -> list[Finding]:
    if not await driver.reset():
        return []
    table = chip.REGISTERS
    held = {each: await driver.port.read(each) for each in table if each.readable and not each.volatile}
    wrong = [
        f"{table.name(each.address)} reads {byte:#04x}, not {each.reset:#04x}"
        for each, byte in held.items()
        if byte != each.reset
    ]
    if wrong:
        return [Finding("reset", "fault", f"after a reset, {'; '.join(wrong)}; check the chip's type", False)]
    return [Finding("reset", "ok", f"{len(held)} registers hold the datasheet's reset values", True)]


async def measure_bus(chip: Chip, driver: Driver) -> list[Finding]:
    """Read one register again and again. The pace includes the adapter's own delays, as lumen's plans must."""
    register = next((each for each in chip.REGISTERS if each.readable and not each.volatile), None)
    if register is None or not chip.ADDRESSES:
        return []
    if len({await driver.port.read(register) for _ in range(_TIMED_READS)}) > 1:
        return [
            Finding("bus", "fault", "one register reads now this, now that; check the pull-ups and the clock")
        ]
    if not (seconds := driver.port.pace.measured):
        return []
    khz = round(i2c_byte_seconds(1) / seconds)
    if not chip.address:
        return [Finding("bus", "ok", f"a byte takes {seconds * 1e6:.0f} µs")]
    as_expected = much_the_same(max(seconds, FAST_I2C), chip.byte_seconds)
    keys = {} if as_expected else {"bus_khz": min(max(khz, 1), 400)}
    return [Finding("bus", "ok", f"a byte takes {seconds * 1e6:.0f} µs, as at {khz} kHz", khz, keys)]


async def try_sensors(chip: Chip, driver: Driver, observer: Observer) -> list[Finding]:
    findings = []
    for quantity, interval in chip.sensors().items():
        value = await driver.sense(quantity)
        if quantity == "lux" and await observer.cover_sensor(chip.name):
            await anyio.sleep(min(2 * interval, 2))
            after = await driver.sense(quantity)
            await observer.uncover_sensor()
            backwards = after > 1.3 * value + 1
            remedy = "lux_points runs the wrong way" if backwards else "check its wiring, in a lit room"
            findings.append(covered(value, after, remedy))
        elif quantity == "temperature":
            findings.append(_temperature(value))
        else:
            findings.append(unchanged(quantity, value))
    await driver.stop_sensing()
    return findings


def unchanged(quantity: str, value: float) -> Finding:
    return Finding(quantity, "unsettled", f"it reads {value:.0f}, and nobody changed that", value)


def covered(before: float, after: float, remedy: str) -> Finding:
    """What follows from the lux before and after a light sensor was covered."""
    text = f"the sensor reads {before:.0f} lux, and {after:.0f} when covered"
    if after < 0.7 * before:
        return Finding("lux", "ok", text, before)
    return Finding("lux", "fault", f"{text}; {remedy}", before)


def _temperature(celsius: float) -> Finding:
    text = f"the thermistor reads {celsius:.0f} °C"
    if _PLAUSIBLE_CELSIUS[0] <= celsius <= _PLAUSIBLE_CELSIUS[1]:
        return Finding("temperature", "ok", text, celsius)
    return Finding(
        "temperature", "fault", f"{text}; check its wiring and its keys in the board file", celsius
    )
