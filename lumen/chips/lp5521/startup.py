"""Takes an LP5521 from whatever an earlier run left to a known state."""

from collections.abc import Collection

from lumen.bus.port import Port
from lumen.chips.lp5521 import registers as r
from lumen.chips.lp5521.controls import Controls
from lumen.chips.lp5521.currents import ceiling
from lumen.chips.lp5521.loader import Loader
from lumen.chips.lp5521.registers import CHANNELS, Mode
from lumen.chips.lp5521.spec import LP5521Spec

AFRESH_SECONDS = 0.025  # for a reset and `start_up`, nearly all of it waiting


def lit_outputs(chip: LP5521Spec, port: Port, lights: Collection[str]) -> set[str]:
    """Those of these lights that are on, by the shadow, and within their limits."""
    held = port.held
    return {
        output
        for light in chip.lights
        for output in light.outputs
        if light.name in lights
        and held(r.CHIP_EN)
        and (held(r.CP_MODE) or (output == "r" and held(r.R_TO_BATT)))
        and held(CHANNELS[output].mode) in (Mode.RUN, Mode.DIRECT)
        and (held(CHANNELS[output].current) or 0) <= ceiling(light.max_ma)
    }


async def start_up(controls: Controls, port: Port, kept: Collection[str] = ()) -> None:
    """Leave the chip enabled and configured, and dark but for the `kept` outputs. With none, call it after a reset."""
    unwanted = [output for output in CHANNELS if output not in kept]
    async with port.batch() as batch:
        Loader.stop(batch, unwanted)
    if not kept:
        await controls.enable()
    async with port.batch() as batch:
        # CONFIG comes first, or a failure here could leave only zeros, which pass for another device.
        controls.configure(batch)
        batch.set({CHANNELS[output].current: 0 for output in unwanted})
