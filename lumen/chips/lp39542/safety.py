"""What is known of the flash LED, whatever becomes of the bus or the process, and the ways to put it out by pins.

After a pulse the chip shuts the flash driver down, until EN_HCFLASH is cleared and set again (TI LP39542 datasheet,
"Flash Timing"). So a pulse on FLASH_EN ends a torch, and leaves the chip's other lights alone. NRST ends them all.
"""

import asyncio
import logging
import time
from contextlib import suppress

import msgspec

from lumen.bus.deadman import PULSE, Rescue
from lumen.bus.transfers import Write
from lumen.chips.driver import Hookup
from lumen.chips.lp39542 import registers as r
from lumen.chips.lp39542.heat import Account, Heat
from lumen.chips.lp39542.spec import LP39542Spec
from lumen.errors import HardwareError

log = logging.getLogger("lumen")

DISABLE = Write(r.HC_FLASH.address, bytes([r.FL_T.into(r.EN_SAFETY.mask, r.PIN_TIMED)]))

_FLASH_EN, _NRST = "flash_en_pin", "nrst_pin"
_PULSED = {
    _NRST: "NRST was pulsed, which resets the chip",
    _FLASH_EN: "FLASH_EN was pulsed, which ends a torch",
}


class Record(msgspec.Struct):
    """What the next driver of this chip has to know, after a reload or a crash."""

    heat: Account = msgspec.field(default_factory=Account)
    enabled: bool = False  # EN_HCFLASH may be set
    armed: float = 0.0  # seconds for which a pulse may last by itself, as the chip is set
    backlights: dict[str, int] = {}  # the own level of each kept bank that the flash has taken current from


class Safety:
    """Counts the LED as lit from before the write that lights it, until the chip or a pin has put it out."""

    def __init__(self, chip: LP39542Spec, hookup: Hookup) -> None:
        self.name = next((light.name for light in chip.lights if light.outputs == ("flash",)), "")
        self.cut = False  # `cut_off` was called, and nothing may light the LED before the next bring-up
        self.bus_tried = False
        self._chip, self._pins, self._hazard = chip, hookup.pins, hookup.hazard
        self._keeps_a_light = any(light.on_exit == "keep" for light in chip.lights)
        self._writing = False  # a write that enables the flash is on its way, and may yet arrive
        self._outcome = ""  # of the last `cut_off`, until the chip has confirmed that the LED is out
        self._slept = _seconds_asleep()
        self._hazard.rescue = Rescue(self._rescue_pulses(), DISABLE)
        self.known = False  # whether the record speaks for the chip
        self._take_up(Record())
        self._recall()

    def carry_on_from(self, earlier: "Safety") -> None:
        if not earlier.known:
            return
        if (earlier._chip.bus, earlier._chip.address) == (self._chip.bus, self._chip.address):
            self._take_up(earlier.record)
            self.known = True
        else:  # the LED may be the same, but what answers here has yet to be identified
            self._take_up(Record(earlier.record.heat))

    def lighting(self, ma: float, armed: float, now: float) -> None:
        """A write is about to set the LED to `ma`, and to let FLASH_EN fire a pulse of up to `armed` seconds."""
        if not self.record.enabled:
            self._writing, self._slept = True, _seconds_asleep()
        self.record.enabled, self.record.armed = True, max(self.record.armed, armed)
        self._hazard.lighting()
        self._count(max(ma, self.heat.account.ma), now)

    def lit(self, ma: float, now: float) -> None:
        self._writing = False
        if ma != self.heat.account.ma:
            self._count(ma, now)

    def found_lit(self, since: float) -> None:
        """Another program left the flash enabled, and it has been out of reach `since`."""
        self.record.enabled = True
        self._count(self._chip.flash_ma, since)

    def dark(self, now: float) -> None:
        """The chip has taken the write that disables the flash."""
        if self._outcome and self.record.enabled:
            log.warning("%s is out: the chip has confirmed it", self.name)
        self._outcome, self._hazard.lit, self._writing = "", False, False
        if self.record.enabled or not self.known:
            self._went_out(now)
            self.record.enabled, self.record.armed, self.known = False, 0.0, True
            self._save()

    def look_at_clock(self, now: float) -> None:
        """A host that is suspended without warning leaves the LED lit, and the loop's clock stands still."""
        before, self._slept = self._slept, _seconds_asleep()
        if self.heat.account.ma and self._slept - before > 1:
            self.heat.add_time(self._slept - before, now)

    def owe(self, backlights: dict[str, int]) -> None:
        if backlights != self.record.backlights:
            self.record.backlights = backlights
            self._save()

    def tell(self, remark: str, until: float | None = None) -> None:
        """Say in the status why the LED does not show its plan. The outcome of a cut-off comes first."""
        if not self._outcome:
            self._hazard.remark, self._hazard.until = remark, until

    def cut_off(self) -> None:
        self.cut, ours = True, self.record.enabled
        if not (self._hazard.lit if self.known else self.name):
            return
        pulsed, faults = self._pulse_pins()
        if ours and pulsed:
            self._count_as_out(by_reset=_NRST in pulsed)
        if not ours:
            return  # a mere precaution
        if pulsed:
            outcome = f"{self.name} should be out: {_PULSED[pulsed[0]]}. The chip has not confirmed it"
        else:
            why = "; ".join(faults) or "neither flash_en_pin nor nrst_pin is wired"
            outcome = f"{self.name} may still be lit, and only the bus can put it out: {why}"
        if outcome != self._outcome:
            log.log(logging.WARNING if pulsed else logging.ERROR, "%s", outcome)
        self._outcome = self._hazard.remark = outcome
        self._hazard.until = None

    def _rescue_pulses(self) -> tuple[tuple[str, bool], ...]:
        """The pins to pulse, with the level that acts. A kept light is spared NRST if FLASH_EN will do."""
        spared = self._keeps_a_light and _FLASH_EN in self._pins
        wanted = ((_FLASH_EN, True),) if spared else ((_NRST, False), (_FLASH_EN, True))
        return tuple(pulse for pulse in wanted if pulse[0] in self._pins)

    def _pulse_pins(self) -> tuple[list[str], list[str]]:
        """Returns the pins that were pulsed, and what was wrong with those that could not be."""
        pulsed, faults = list[str](), list[str]()

        def pulse(key: str, level: bool) -> None:
            try:
                self._pins[key].set(level)
                time.sleep(PULSE)
                self._pins[key].set(not level)
                pulsed.append(key)
            except HardwareError as error:
                faults.append(str(error))

        # With no reason to think that the flash is lit, a kept light is not reset before the bus has failed.
        may_reset = self.record.enabled or self.bus_tried or not self._keeps_a_light
        pulses = [each for each in self._rescue_pulses() if may_reset or each[0] != _NRST]
        for key, level in pulses:
            pulse(key, level)
        if not pulsed and may_reset and _NRST in self._pins and (_NRST, False) not in pulses:
            pulse(_NRST, False)
        return pulsed, faults

    def _count_as_out(self, *, by_reset: bool) -> None:
        # A write that hangs in the kernel could enable the flash after FLASH_EN's pulse, which has to be repeated.
        self._hazard.lit = self._writing and not by_reset
        # Off the loop there is no clock, and it counts as lit for a little longer.
        with suppress(RuntimeError):
            now = asyncio.get_running_loop().time()
            if self.heat.account.ma:
                self.heat.note(self._chip.flash_ma, now)
                self._went_out(now + (0 if by_reset else max(self.record.armed, 2 * PULSE)))
                self._save()

    def _went_out(self, now: float) -> None:
        self.heat.note(0.0, now)
        if self.record.armed:
            self.heat.rest(now + self._chip.flash_cooldown)

    def _count(self, ma: float, now: float) -> None:
        unseen = self._chip.flash_ma * self.record.armed * self._chip.camera_strobe
        self.heat.note(ma, now, unseen=unseen)
        self._save()

    def _take_up(self, record: Record) -> None:
        self.record, self.heat = record, Heat(self._chip, record.heat)
        self._hazard.lit = record.enabled

    def _recall(self) -> None:
        if data := self._hazard.recall():
            try:
                self._take_up(msgspec.json.decode(data, type=Record))
                self.known = True
            except msgspec.DecodeError as error:
                log.warning(
                    "%s is damaged, so the heat of %s is not known: %s", self._hazard.path, self.name, error
                )

    def _save(self) -> None:
        if self._hazard.path:
            self._hazard.remember(msgspec.json.encode(self.record))


def _seconds_asleep() -> float:
    return time.clock_gettime(time.CLOCK_BOOTTIME) - time.monotonic()
