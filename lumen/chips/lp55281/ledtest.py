"""The LED test (TI LP55281 datasheet, 7.3.4 "LED Test Interface"). Its verdicts' limits are assumed."""

from typing import Literal, NamedTuple

import anyio

from lumen.chips import Wiring
from lumen.chips.boost import USB_VOLTS
from lumen.chips.lp55281 import registers as r
from lumen.chips.lp55281.driver import LP55281Driver
from lumen.chips.lp55281.spec import LP55281Spec

OPEN_BELOW_VOLTS = 0.15  # with no LED, nothing pulls the pin up
SHORTED_WITHIN_VOLTS = 1.0  # of the LEDs' supply; even a red LED drops more
BOOST_TOLERANCE = 0.08  # 5 % for the boost, and 3 % for the ADC's reference

_ALED_TEST_MA = 3.75  # as an RGB output's lowest current, with the datasheet's resistor
_CLEAN_UP_SECONDS = 2
_ADVICE = {
    "open": "no current flows; check the LED, its direction and its joints",
    "shorted": "the LED drops no voltage; look for a bridge across it",
    "low": "check the inductor, the diode and the battery; if there is no boost, set boost = false",
    "high": "check the feedback pin and the supply; if that is above boost_volts, give supply_volts",
    "untested": "the test's lowest current is more than its max_ma or the budget",
}
_NO_SUPPLY = (
    f"the chip cannot measure it; give supply_volts, or {USB_VOLTS:g} V is assumed and a short may pass"
)


class Reading(NamedTuple):
    """A pin's voltage to ground, and what it means. That of the boost or the supply has no light."""

    light: str | None
    output: str
    volts: float | None
    verdict: Literal["ok", "open", "shorted", "low", "high", "untested"]

    @property
    def faulty(self) -> bool:
        return self.verdict not in ("ok", "untested")

    @property
    def advice(self) -> str | None:
        if self.output == "supply":
            return _NO_SUPPLY if self.volts is None else "the chip cannot measure it, so this is supply_volts"
        return _ADVICE.get(self.verdict)


async def run_led_test(driver: LP55281Driver) -> list[Reading]:
    """Measure the boost, if it is used, then each light's LEDs one at a time. The chip is left dark and in standby.

    An LED must be lit without PWM, so it goes untested if even the lowest current is more than it may have.
    """
    await driver.bring_up()
    try:
        async with driver.port.batch() as batch:
            batch.set(driver.enables(r.LEVELS))
            batch.pause(driver.start_up)
        rail = await _rail(driver)
        volts = driver.chip.rail_volts if rail.volts is None else rail.volts
        lights = driver.chip.lights
        return [rail] + [
            await _test(driver, light, output, volts) for light in lights for output in light.outputs
        ]
    finally:
        with anyio.move_on_after(_CLEAN_UP_SECONDS, shield=True):
            await driver.shut_down()


def lit_code(chip: LP55281Spec, light: Wiring, output: str) -> int:
    """The code that lights an output without PWM at a low current, or 0 if its light may not have that much."""
    allowed_ma = min(light.max_ma, chip.load_limit_ma)
    code = int(min(allowed_ma, _ALED_TEST_MA) / r.ALED_MA * 255) if output == "aled" else r.FULL_PWM
    return code if r.average_ma(r.OUTPUTS.index(output), code, chip.rgb_ma) <= allowed_ma + 1e-9 else 0


async def measure(driver: LP55281Driver, channel: int) -> float:
    """A pin's voltage. The chip must have started up."""
    async with driver.port.batch() as batch:
        batch.set({r.EN_LTEST: 1, r.MUX_LED: channel})
        # Conversions run freely, so the one under way may have begun on the last channel.
        batch.pause(2 * r.CONVERSION * driver.chip.pace * driver.chip.stretch)
    return round(await driver.port.read(r.ADC_OUTPUT) * r.ADC_VOLTS, 3)


async def measure_lit(driver: LP55281Driver, channel: int, code: int) -> float:
    await driver.port.write({r.LEVELS[channel]: code})
    volts = await measure(driver, channel)
    await driver.port.write({r.LEVELS[channel]: 0})
    return volts


async def _rail(driver: LP55281Driver) -> Reading:
    chip = driver.chip
    if not chip.boost:
        # Nothing says that the feedback pin is wired to an outside supply, so the board's word is taken.
        return Reading(None, "supply", chip.supply_volts, "untested")
    volts = await measure(driver, r.MUX_BOOST)
    off = volts / chip.rail_volts - 1
    return Reading(
        None, "boost", volts, "ok" if abs(off) <= BOOST_TOLERANCE else "low" if off < 0 else "high"
    )


async def _test(driver: LP55281Driver, light: Wiring, output: str, rail: float) -> Reading:
    if not (code := lit_code(driver.chip, light, output)):
        return Reading(light.name, output, None, "untested")
    volts = await measure_lit(driver, r.OUTPUTS.index(output), code)
    if volts < OPEN_BELOW_VOLTS:
        return Reading(light.name, output, volts, "open")
    return Reading(light.name, output, volts, "shorted" if rail - volts < SHORTED_WITHIN_VOLTS else "ok")
