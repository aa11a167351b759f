"""Drives the flash: torch levels, pulses by the FLASH_EN pin, and arming for a camera's strobe.

The limits are applied here, below every effect and across every bring-up, so that no restart gets round them.
"""

import logging
import math
from collections.abc import Collection

import anyio

from lumen.bus.pins import Output
from lumen.bus.port import Batch, Port
from lumen.chips.driver import Frame
from lumen.chips.lp3952.parts import Part, put, steady_code
from lumen.chips.lp39542 import registers as r
from lumen.chips.lp39542.heat import HAIR
from lumen.chips.lp39542.pulses import Pulse
from lumen.chips.lp39542.safety import Safety
from lumen.chips.lp39542.spec import LP39542Spec
from lumen.chips.plan import Plan

log = logging.getLogger("lumen")


class Flash(Part):
    """The chip fires once for each time that it is enabled. With a camera on FLASH_EN, lumen cannot see whether
    it has, so each lit stretch counts as holding one pulse, and each new effect arms the flash anew.
    """

    def __init__(self, port: Port, chip: LP39542Spec, pin: Output | None, safety: Safety) -> None:
        super().__init__(port)
        self._chip, self._pin, self._safety, self._name = chip, pin, safety, safety.name
        self._wanted = self._torch = 0  # quarters of full current: asked for, and allowed
        self._pulse: Pulse | None = None  # to fire, or under way
        self._ends_at = math.inf  # of a pulse that has been fired
        self._used = False  # the flash may have fired, and has to be disabled before it is lit again
        self._spent = ""  # the limit that the effect has reached. It stays dark until it next lights up.
        self._to_report = False

    def start_over(self, keep: Collection[str]) -> None:
        self._wanted, self._torch, self._pulse, self._ends_at, self._spent = 0, 0, None, math.inf, ""
        self._used = self._to_report = False

    def take(self, plan: Plan, restart: Collection[str], now: float) -> None:
        light = plan.lights.get(self._name)
        content = light.content if light else None
        if self._name in restart or not isinstance(content, Pulse):
            self._pulse = None
        if self._name in restart or not light:
            self._spent = ""
        if self._name in restart:
            self._used |= self._chip.camera_strobe and self._safety.record.enabled
            if isinstance(content, Pulse):
                self._ask(content, now)
        self._wanted = steady_code(light) if light else 0
        self._allow(now)

    def stream(self, frame: Frame) -> bool:
        if self._name in frame:
            self._wanted = frame[self._name][0]
            self._spent = self._spent if self._wanted else ""
            self._allow(anyio.current_time())
        return self._name in frame

    def due(self) -> float:
        return min(self._ends_at, self._safety.heat.limit_at, self._ready_at() if self._waiting else math.inf)

    def advance(self, now: float) -> None:
        self._pulse = None
        self._allow(now)

    @property
    def lit(self) -> bool:
        return bool(self._torch or self._pulse) and not self._safety.cut

    def lower(self, batch: Batch) -> None:
        if self._firing:
            return
        if self._pin and self._ends_at < math.inf:
            self._pin.set(False)
        if self.lit:
            put(batch, {r.HC: min(max(self._torch - 1, 0), self.held(r.HC))})
        else:
            put(batch, {r.EN_HCFLASH: 0, r.EN_SAFETY: 1, r.FL_T: r.PIN_TIMED})

    def lift(self, batch: Batch) -> None:
        if self.lit and not self._firing:
            fl_t = self._pulse.fl_t if self._pulse else self._chip.torch_fl_t
            armed = self._chip.longest_pulse(fl_t) if self._pulse or self._chip.camera_strobe else 0.0
            self._safety.lighting(self._ma, armed, anyio.current_time())
            put(batch, {r.HC: max(self._torch - 1, 0), r.FL_T: fl_t, r.EN_SAFETY: 1, r.EN_HCFLASH: 1})

    def written(self, now: float) -> None:
        if self._firing or (self._safety.cut and self.held(r.EN_HCFLASH)):
            return
        if self.lit:
            self._safety.lit(self._ma, now)
        else:
            self._ends_at, self._used = math.inf, False
            self._safety.dark(now)
        if self._pulse and self._pin:
            self._used = True
            self._pin.set(True)
            self._ends_at = now + self._pulse.ends_by
        self._report()

    @property
    def _ma(self) -> float:
        return self._chip.flash_ma * (1 if self._pulse else self._torch / r.FLASH_TOP)

    @property
    def _firing(self) -> bool:
        return self._pulse is not None and self._ends_at < math.inf

    @property
    def _waiting(self) -> bool:
        return bool(self._wanted and not self._torch and not self._spent)

    def _ready_at(self) -> float:
        return self._safety.heat.ready_at(self._chip.strobe_charge)

    def _ask(self, pulse: Pulse, now: float) -> None:
        charge = self._chip.flash_ma * self._chip.longest_pulse(pulse.fl_t)
        if not self._used and self._safety.heat.ready_at(charge) <= now + HAIR:
            self._pulse = pulse
        else:
            log.warning("%s is cooling down, and a pulse is left out", self._name)
            self._spent = "flash_cooldown"

    def _allow(self, now: float) -> None:
        heat = self._safety.heat
        if heat.limit_at <= now + HAIR:
            heat.note(heat.account.ma, now)
        if heat.limit_at <= now + HAIR:
            self._spent, self._pulse = "torch_limit" if heat.out_of_time else "heat_ma", None
            self._to_report = True
        may = self._wanted and not (self._used or self._spent)
        self._torch = self._wanted if may and (heat.account.ma or self._ready_at() <= now + HAIR) else 0

    def _report(self) -> None:
        """Only now that the chip has taken the write is it true that the LED is out."""
        chip, limit = self._chip, self._spent
        remark = {
            "": "",
            "flash_cooldown": "was cooling down, so its pulse was left out",
            "torch_limit": f"has been lit for its torch_limit of {chip.torch_limit:g} s, and is put out",
            "heat_ma": f"has averaged its heat_ma of {chip.average_ma:.0f} mA, and is put out",
        }[limit]
        if self._to_report and remark:
            log.warning("%s %s", self._name, remark)
        self._to_report = False
        if self._waiting:
            self._safety.tell(f"{self._name} is dark while it cools down", self._ready_at())
        else:
            self._safety.tell(remark and f"{self._name} {remark}")
