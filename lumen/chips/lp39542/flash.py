"""Drives the flash: torch levels, and pulses by the FLASH_EN pin.

The limits are kept here, below every effect and across every bring-up, so that no restart gets round them.
"""

import logging
import math
from collections.abc import Collection

import anyio

from lumen.bus.pins import Output
from lumen.bus.port import Batch, Port
from lumen.chips.driver import Frame
from lumen.chips.lp3952.parts import SLOW_CLOCK, Part, put, steady_code
from lumen.chips.lp39542 import registers as r
from lumen.chips.lp39542.heat import Heat
from lumen.chips.lp39542.pulses import Pulse
from lumen.chips.lp39542.spec import LP39542Spec
from lumen.chips.plan import Plan

log = logging.getLogger("lumen")


class Flash(Part):
    def __init__(self, port: Port, chip: LP39542Spec, pin: Output | None) -> None:
        super().__init__(port)
        self._chip, self._pin = chip, pin
        self._name = next((light.name for light in chip.lights if light.outputs == ("flash",)), "")
        self._heat = Heat(chip.torch_limit, chip.torch_cooldown)
        self._wanted = self._torch = 0  # quarters of full current: asked for, and allowed
        self._spent = False  # the effect has had its time, and stays dark until it next lights up
        self._pulse: Pulse | None = None  # to fire, or under way
        self._ends_at = math.inf  # of a pulse that has been fired

    def let_go(self) -> None:
        """Take FLASH_EN low, which needs no bus."""
        if self._pin:
            self._pin.set(False)

    def carry_on_from(self, earlier: "Flash", now: float) -> None:
        self._heat.carry_on_from(earlier._heat, now)
        if earlier._ends_at < math.inf:
            self._heat.rest(now + self._chip.flash_cooldown)

    def start_over(self, keep: Collection[str]) -> None:
        self._wanted, self._torch, self._pulse = 0, 0, None

    def take(self, plan: Plan, restart: Collection[str], now: float) -> None:
        light = plan.lights.get(self._name)
        content = light.content if light else None
        if self._name in restart or not isinstance(content, Pulse):
            self._pulse = None
        if self._name in restart:
            self._spent = False
            if isinstance(content, Pulse):
                self._ask(content, now)
        self._wanted = steady_code(light) if light else 0
        self._allow(now)

    def stream(self, frame: Frame) -> bool:
        if self._name in frame:
            self._wanted = frame[self._name][0]
            self._spent &= bool(self._wanted)
            self._allow(anyio.current_time())
        return self._name in frame

    def due(self) -> float:
        waiting = self._wanted and not self._torch and not self._spent
        return min(self._ends_at, self._heat.limit_at, self._heat.locked_until if waiting else math.inf)

    def advance(self, now: float) -> None:
        if self._heat.limit_at <= now + 1e-6:
            log.warning(
                "%s has been lit for its torch_limit of %g s, and is put out",
                self._name,
                self._chip.torch_limit,
            )
            self._spent = True
        self._pulse = None
        self._allow(now)

    @property
    def lit(self) -> bool:
        return bool(self._torch or self._pulse)

    def lower(self, batch: Batch) -> None:
        if self._firing:
            return
        self.let_go()
        # After a pulse, only clearing the enable bit arms the driver again.
        if self._ends_at < math.inf or not self._torch:
            put(batch, {r.EN_HCFLASH: 0, r.EN_SAFETY: 1, r.FL_T: r.PIN_TIMED})
        else:
            put(batch, {r.HC: min(self._torch - 1, self.held(r.HC))})

    def lift(self, batch: Batch) -> None:
        if self.lit and not self._firing:
            # Counted from before the write, in case the bus fails without saying whether it arrived.
            self._heat.note(True, anyio.current_time())
            timing = self._pulse.fl_t if self._pulse else r.PIN_TIMED
            put(batch, {r.HC: max(self._torch - 1, 0), r.FL_T: timing, r.EN_SAFETY: 1, r.EN_HCFLASH: 1})

    def written(self, now: float) -> None:
        if self._firing:
            return
        if self._ends_at < math.inf:
            self._heat.rest(min(self._ends_at, now) + self._chip.flash_cooldown)
            self._ends_at = math.inf
        self._heat.note(self.lit, now)
        if self._pulse and self._pin:
            self._pin.set(True)
            self._ends_at = now + self._pulse.seconds * (1 if self._pulse.fl_t == r.PIN_TIMED else SLOW_CLOCK)

    @property
    def _firing(self) -> bool:
        return self._pulse is not None and self._ends_at < math.inf

    def _rested(self, now: float) -> bool:
        return self._ends_at == math.inf and self._heat.allows(now)

    def _ask(self, pulse: Pulse, now: float) -> None:
        if self._rested(now):
            self._pulse = pulse
        else:
            log.warning("%s is cooling down, and a pulse is left out", self._name)

    def _allow(self, now: float) -> None:
        self._torch = self._wanted if self._rested(now) and not self._spent else 0
