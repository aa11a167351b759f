"""The LP3952's driver, with the backlight banks, the flash and the ADC."""

import math
from collections.abc import Collection

import anyio

from lumen.bus.registers import Field, Register
from lumen.chips.driver import Driver, Hookup
from lumen.chips.lp3952 import registers as base
from lumen.chips.lp3952.driver import LP3952Driver
from lumen.chips.lp3952.parts import SLOW_CLOCK, put
from lumen.chips.lp39542 import registers as r
from lumen.chips.lp39542.backlight import Backlight
from lumen.chips.lp39542.calibration import celsius_of, lux_of
from lumen.chips.lp39542.flash import Flash
from lumen.chips.lp39542.spec import LP39542Spec
from lumen.errors import InputError, quoted


class LP39542Driver(LP3952Driver):
    _chip: LP39542Spec

    def __init__(self, chip: LP39542Spec, hookup: Hookup) -> None:
        super().__init__(chip, hookup)
        main = Backlight(self.port, chip, "wled1_4", lambda: self._rgb.kept_ma)
        sub = Backlight(self.port, chip, "wled5_6", lambda: self._rgb.kept_ma + main.unplanned_ma)
        self._flash = Flash(self.port, chip, self.pins.get("flash_en_pin"))
        self._parts += [main, sub, self._flash]
        self._code, self._averaged_at = 0, -math.inf

    async def bring_up(self, keep: Collection[str] = ()) -> None:
        self._flash.let_go()
        await super().bring_up(keep)

    def carry_on_from(self, earlier: Driver) -> None:
        if isinstance(earlier, LP39542Driver):
            self._flash.carry_on_from(earlier._flash, anyio.current_time())

    async def sense(self, quantity: str) -> float:
        chip = self._chip
        if quantity not in chip.sensors():
            raise InputError(
                f'{chip.name} cannot sense {quoted(quantity)}: its one analog pin has ase = "{chip.ase}"'
            )
        if not self._sensing:
            await self._start_sensing()
        elif anyio.current_time() >= self._averaged_at:
            self._code = await self.port.read(base.ADC_OUTPUT)
        return lux_of(chip, self._code) if quantity == "lux" else celsius_of(chip, self._code)

    async def stop_sensing(self) -> None:
        if self._sensing:
            self._sensing = False
            await self.port.write({base.INPUT_SEL: base.INPUTS["none"]})
            await self._commit(())

    async def _start_sensing(self) -> None:
        """The first reading is not averaged: the lights would have to wait a quarter of a second for it."""
        chip, self._sensing = self._chip, True
        single, averaged = (seconds * chip.pace * SLOW_CLOCK for seconds in r.ADC_SECONDS)
        await self._commit(())
        async with self.port.batch() as batch:
            put(batch, {base.EN_AVG: 0, base.INPUT_SEL: base.INPUTS[chip.ase]})
            batch.pause(single)
        self._code = await self.port.read(base.ADC_OUTPUT)
        await self.port.write({base.EN_AVG: chip.adc_average})
        self._averaged_at = anyio.current_time() + averaged * chip.adc_average

    def _settings(self) -> dict[Register | Field, int]:
        return {**super()._settings(), r.DISPL: self._chip.large_display}
