"""The LED test (TI LP55281 datasheet, 7.3.4 "LED Test Interface"). Its verdicts' limits are assumed."""

from typing import Literal, NamedTuple

import anyio

from lumen.chips import Wiring
from lumen.chips.lp55281 import registers as r
from lumen.chips.lp55281.driver import LP55281Driver

OPEN_BELOW_VOLTS = 0.15  # with no LED, nothing pulls the pin up
SHORTED_WITHIN_VOLTS = 1.0  # of the boost; even a red LED drops more
BOOST_TOLERANCE = 0.08  # 5 % for the boost, and 3 % for the ADC's reference

_ALED_TEST_MA = 3.75  # as an RGB output's lowest current, with the datasheet's resistor
_CLEAN_UP_SECONDS = 2


class Reading(NamedTuple):
    """A pin's voltage to ground, and what it means. The boost's own reading has no light."""

    light: str | None
    output: str
    volts: float | None
    verdict: Literal["ok", "open", "shorted", "low", "high", "untested"]

    @property
    def faulty(self) -> bool:
        return self.verdict not in ("ok", "untested")


async def run_led_test(driver: LP55281Driver) -> list[Reading]:
    """Measure the boost, then each light's LEDs one at a time. The chip is left dark and in standby.

    An LED must be lit without PWM, so it goes untested if even the lowest current is more than it may have.
    """
    await driver.bring_up()
    try:
        async with driver.port.batch() as batch:
            batch.set(driver.enables(r.LEVELS))
            batch.pause(driver.start_up)
        rail = await _measure(driver, r.MUX_BOOST)
        off = rail / driver.chip.boost_volts - 1
        readings = [
            Reading(
                None, "boost", rail, "ok" if abs(off) <= BOOST_TOLERANCE else "low" if off < 0 else "high"
            )
        ]
        for light in driver.chip.lights:
            readings += [await _test(driver, light, output, rail) for output in light.outputs]
        return readings
    finally:
        with anyio.move_on_after(_CLEAN_UP_SECONDS, shield=True):
            await driver.shut_down()


async def _test(driver: LP55281Driver, light: Wiring, output: str, rail: float) -> Reading:
    channel, allowed_ma = r.OUTPUTS.index(output), min(light.max_ma, driver.chip.load_limit_ma)
    code = int(min(allowed_ma, _ALED_TEST_MA) / r.ALED_MA * 255) if output == "aled" else r.FULL_PWM
    if not 0 < r.average_ma(channel, code, driver.chip.rgb_ma) <= allowed_ma + 1e-9:
        return Reading(light.name, output, None, "untested")
    await driver.port.write({r.LEVELS[channel]: code})
    volts = await _measure(driver, channel)
    await driver.port.write({r.LEVELS[channel]: 0})
    if volts < OPEN_BELOW_VOLTS:
        return Reading(light.name, output, volts, "open")
    return Reading(light.name, output, volts, "shorted" if rail - volts < SHORTED_WITHIN_VOLTS else "ok")


async def _measure(driver: LP55281Driver, channel: int) -> float:
    async with driver.port.batch() as batch:
        batch.set({r.EN_LTEST: 1, r.MUX_LED: channel})
        # Conversions run freely, so the one under way may have begun on the last channel.
        batch.pause(2 * r.CONVERSION * driver.chip.pace)
    return round(await driver.port.read(r.ADC_OUTPUT) * r.ADC_VOLTS, 3)
