"""Drives one bank of white LEDs."""

import math
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING

from lumen.bus.port import Batch, Port
from lumen.chips.driver import Frame
from lumen.chips.lp3952.parts import SLOW_CLOCK, Part, put
from lumen.chips.lp3952.setup import Content
from lumen.chips.lp39542 import registers as r
from lumen.chips.lp39542.compiler import Fade
from lumen.chips.plan import Plan

if TYPE_CHECKING:
    from lumen.chips.lp39542.chip import LP39542


class Backlight(Part):
    """`kept_ahead_ma` is what the kept lights of the parts before this one draw."""

    def __init__(self, port: Port, chip: "LP39542", output: str, kept_ahead_ma: Callable[[], float]) -> None:
        super().__init__(port)
        self._chip, self._bank, self._kept_ahead_ma = chip, r.BANKS[output], kept_ahead_ma
        light = next((light for light in chip.lights if light.outputs == (output,)), None)
        self._name, self._max_ma = (light.name, light.max_ma) if light else ("", 0.0)
        self._step_ma = r.WLED_STEP_MA * chip.leds(output)
        self._kept = 0  # the code that an earlier run left
        self._hold(0)

    @property
    def kept_ma(self) -> float:
        return self._code * self._step_ma if self._kept else 0.0

    def start_over(self, keep: Collection[str]) -> None:
        shown = self.held(self._bank.level) if self._name in keep and self.held(self._bank.enable) else 0
        self._kept = min(shown, int(self._max_ma / r.WLED_STEP_MA + 1e-6))
        self._keep_within(self._chip.load_limit_ma)

    def take(self, plan: Plan, restart: Collection[str], now: float) -> None:
        if (light := plan.lights.get(self._name)) is None:
            self._keep_within(plan.content.spare_ma if isinstance(plan.content, Content) else math.inf)
            return
        self._kept = 0
        if not isinstance(light.content, Fade):
            self._hold(
                light.content[0] if light.engine == "static" and isinstance(light.content, tuple) else 0
            )
        elif light.content != self._fade or self._name in restart:
            self._hold(light.content.start)
            self._fade, self._starting = light.content, True

    def stream(self, frame: Frame) -> bool:
        if self._name in frame:
            self._hold(frame[self._name][0])
        return self._name in frame

    def due(self) -> float:
        return self._dark_at

    def advance(self, now: float) -> None:
        self._code, self._dark_at = 0, math.inf
        self._fading = False

    @property
    def lit(self) -> bool:
        return self._code > 0 or self._fading or self._starting

    def lower(self, batch: Batch) -> None:
        if self._fading:
            return
        # With fading off, the current jumps to the register. So that goes first, or a fade's far end would flash up.
        put(batch, {self._bank.level: min(self._code, self.held(self._bank.level))})
        put(batch, {self._bank.fade: 0, self._bank.enable: self.held(self._bank.enable) and self.lit})

    def lift(self, batch: Batch) -> None:
        if self._fading or not self.lit:
            return
        put(batch, {self._bank.level: self._code, self._bank.enable: 1})
        if self._fade and self._starting:
            put(
                batch,
                {self._bank.fade: 1, self._bank.slope: self._fade.slope, self._bank.level: self._fade.end},
            )

    def written(self, now: float) -> None:
        if self._fade and self._starting:
            self._starting, self._fading = False, True
            if not self._fade.end:
                self._dark_at = now + self._fade.seconds * self._chip.pace * SLOW_CLOCK

    def _hold(self, code: int) -> None:
        self._code = code
        self._fade: Fade | None = None
        self._starting = self._fading = False
        self._dark_at = math.inf

    def _keep_within(self, spare_ma: float) -> None:
        """A kept light is in no plan, so it takes what the budget has left."""
        self._hold(int(min(self._kept, max(spare_ma - self._kept_ahead_ma(), 0) / self._step_ma + 1e-9)))
