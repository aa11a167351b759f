"""The LP3952's driver, with the backlight banks, the flash and the ADC."""

import math
from collections.abc import Collection, Sequence
from contextlib import suppress

import anyio

from lumen.bus.deadman import PULSE
from lumen.bus.port import Batch
from lumen.bus.registers import Field, Register
from lumen.bus.transfers import NoAnswerError, WrongChipError
from lumen.chips.driver import Driver, Frame, Hookup
from lumen.chips.lp3952 import registers as base
from lumen.chips.lp3952.driver import LP3952Driver
from lumen.chips.lp3952.parts import SLOW_CLOCK, Part, put
from lumen.chips.lp39542 import registers as r
from lumen.chips.lp39542.backlight import Backlight
from lumen.chips.lp39542.calibration import celsius_of, lux_of
from lumen.chips.lp39542.flash import Flash
from lumen.chips.lp39542.safety import DISABLE, Safety
from lumen.chips.lp39542.spec import LP39542Spec
from lumen.chips.plan import Plan
from lumen.errors import HardwareError, InputError, quoted


class LP39542Driver(LP3952Driver):
    _chip: LP39542Spec

    def __init__(self, chip: LP39542Spec, hookup: Hookup) -> None:
        super().__init__(chip, hookup)
        main = Backlight(self.port, chip, "wled1_4", lambda: self._rgb.kept_ma)
        sub = Backlight(self.port, chip, "wled5_6", lambda: self._rgb.kept_ma + main.unplanned_ma)
        self._safety = Safety(chip, hookup)
        self._flash = Flash(self.port, chip, self.pins.get("flash_en_pin"), self._safety)
        self._parts += [main, sub, self._flash]
        self._banks = {"wled1_4": main, "wled5_6": sub}
        kept = {light.outputs[0] for light in chip.lights if light.on_exit == "keep"}
        self._kept_banks = {output: bank for output, bank in self._banks.items() if output in kept}
        self._identified = False
        self._first_tried_at: float | None = None
        self._code, self._averaged_at = 0, -math.inf

    async def bring_up(self, keep: Collection[str] = ()) -> None:
        """The flash comes first, and a pin that cannot be had does not keep the bus from putting it out."""
        pin_fault = await self._disable_flash()
        for output, bank in self._banks.items():
            bank.owed = self._safety.record.backlights.get(output) if bank.name in keep else None
        await super().bring_up(keep)
        self._safety.cut = False
        if pin_fault:
            raise pin_fault

    async def apply_at(self, plan: Plan, restart: Collection[str], frame: Frame, at: float) -> None:
        """The flash's heat is counted from when its writes are made up, so those must not be left to wait."""
        if self._safety.name in plan.lights or self._safety.record.enabled:
            await self._power.wake()
            await anyio.sleep_until(at)
        await super().apply_at(plan, restart, frame, at)

    def compose(self, frame: Frame, batch: Batch) -> bool:
        """The flash's heat, and the levels owed to kept banks, are recorded around a write that is waited for."""
        safety = self._safety
        if safety.name in frame or safety.record.enabled or safety.cut:
            return False
        for bank in self._kept_banks.values():
            if (self._adopted or bank.name in frame) and (bank.squeezed or safety.record.backlights):
                return False
        return super().compose(frame, batch)

    async def check(self) -> bool:
        self._safety.look_at_clock(anyio.current_time())
        return await super().check()

    def cut_off(self) -> None:
        self._safety.cut_off()

    def carry_on_from(self, earlier: Driver) -> None:
        if isinstance(earlier, LP39542Driver):
            self._safety.carry_on_from(earlier._safety)

    async def pulse_flash_en(self) -> None:
        """Pulse FLASH_EN as `cut_off` does, and wait for the end of whatever flash that fires."""
        pin = self.pins["flash_en_pin"]
        pin.set(True)
        try:
            await anyio.sleep(PULSE)
        finally:
            pin.set(False)
        await anyio.sleep(self._chip.longest_strobe)

    async def sense(self, quantity: str) -> float:
        chip = self._chip
        if quantity not in chip.sensors():
            raise InputError(
                f'{chip.name} cannot sense {quoted(quantity)}: its one analog pin has ase = "{chip.ase}"'
            )
        if not self._power.sensing:
            await self._start_sensing()
        elif anyio.current_time() >= self._averaged_at:
            self._code = await self.port.read(base.ADC_OUTPUT)
        return lux_of(chip, self._code) if quantity == "lux" else celsius_of(chip, self._code)

    async def stop_sensing(self) -> None:
        if self._power.sensing:
            self._power.sensing = False
            await self.port.write({base.INPUT_SEL: base.INPUTS["none"]})
            await self._commit(())

    async def _start_sensing(self) -> None:
        """The first reading is not averaged: the lights would have to wait a quarter of a second for it."""
        chip, self._power.sensing = self._chip, True
        single, averaged = (seconds * chip.pace * SLOW_CLOCK for seconds in r.ADC_SECONDS)
        await self._commit(())
        async with self.port.batch() as batch:
            put(batch, {base.EN_AVG: 0, base.INPUT_SEL: base.INPUTS[chip.ase]})
            batch.pause(single)
        self._code = await self.port.read(base.ADC_OUTPUT)
        await self.port.write({base.EN_AVG: chip.adc_average})
        self._averaged_at = anyio.current_time() + averaged * chip.adc_average

    async def _disable_flash(self) -> HardwareError | None:
        """Put out a flash that lumen has lit, before anything is read. Returns what is wrong with FLASH_EN."""
        safety, now, pin_fault = self._safety, anyio.current_time(), None
        safety.heat.allow_for_reboot(now)
        if safety.record.enabled and not (safety.bus_tried or safety.cut):
            safety.cut_off()  # the last process died with it lit
        try:
            if pin := self.pins.get("flash_en_pin"):
                pin.set(False)
        except HardwareError as error:
            pin_fault = error
        safety.bus_tried = True
        if safety.record.enabled:
            await self._write_disable()
        elif not safety.known and safety.name and "nrst_pin" not in self.pins:
            await self._count_if_left_lit(now)
        return pin_fault

    async def _write_disable(self) -> None:
        """One transfer, which even a bus that mostly fails will let through. A failure is left for later to find."""
        with suppress(NoAnswerError):
            async with self.port.batch() as batch:
                batch.send(DISABLE)
            self._safety.dark(anyio.current_time())

    async def _count_if_left_lit(self, now: float) -> None:
        """Another program's torch has burnt for at least as long as lumen has been trying to reach the chip."""
        if self._first_tried_at is None:
            self._first_tried_at = now
            return
        await self.probe()
        if await self.port.read(base.NSTBY) and await self.port.read(r.EN_HCFLASH):
            self._safety.found_lit(self._first_tried_at)

    async def _commit(self, parts: Sequence[Part], *, configure: bool = False, at: float = -math.inf) -> None:
        if configure and not self._identified:
            await self._tell_from_lp3952()
        if self._kept_banks and (at_risk := self._own_levels()):
            self._safety.owe(at_risk)
        await super()._commit(parts, configure=configure, at=at)
        if self._safety.record.backlights:
            self._safety.owe(self._own_levels())

    def _own_levels(self) -> dict[str, int]:
        """The level of each kept bank, while the chip may not be the place to find it."""
        at_risk = self._flash.lit or self._safety.record.enabled
        return {
            output: bank.own_code for output, bank in self._kept_banks.items() if at_risk or bank.squeezed
        }

    async def _tell_from_lp3952(self) -> None:
        """Only an LP39542 has the bits that put a bank under external PWM, and on a dark bank they do nothing.

        This comes before the first write to a register that an LP3952 lacks.
        """
        port = self.port
        dark = (
            name for name, bank in r.BANKS.items() if not port.held(bank.enable) and not port.held(r.DISPL)
        )
        if (bit := r.EXTERNAL_PWM.get(next(dark, ""))) and not port.held(bit):
            await port.write({bit: 1})
            holds = await port.read(bit)
            await port.write({bit: 0})
            if not holds:
                raise WrongChipError(
                    'has no backlight controls, so it is not an LP39542; try type = "lp3952"'
                )
        self._identified = True

    def _settings(self) -> dict[Register | Field, int]:
        return {**super()._settings(), r.DISPL: self._chip.large_display}
