"""Drives one bank of white LEDs."""

import math
from collections.abc import Callable, Collection

from lumen.bus.port import Batch, Port
from lumen.chips.driver import Frame
from lumen.chips.lp3952.parts import SLOW_CLOCK, Part, put, steady_code
from lumen.chips.lp3952.setup import Content
from lumen.chips.lp39542 import registers as r
from lumen.chips.lp39542.fades import Fade
from lumen.chips.lp39542.spec import LP39542Spec
from lumen.chips.plan import Plan

_CONTROL = r.WLED_CONTROL.address


class Backlight(Part):
    """Plans do not budget for a light left lit by an earlier run, or for a fade that is still on its way down.

    Those share the current that the plan leaves spare: `unplanned_ma` is what this bank takes of it, and
    `taken_ahead_ma` what the parts before it take. A bank that is kept may have been dimmed for the flash, or reset
    with it. Then `owed` is the code to give back at the next bring-up, in place of the one that the chip holds.
    """

    def __init__(
        self, port: Port, chip: LP39542Spec, output: str, taken_ahead_ma: Callable[[], float]
    ) -> None:
        super().__init__(port)
        self._chip, self._bank, self._taken_ahead_ma = chip, r.BANKS[output], taken_ahead_ma
        light = next((light for light in chip.lights if light.outputs == (output,)), None)
        self.name, self._max_ma = (light.name, light.max_ma) if light else ("", 0.0)
        self._step_ma = r.WLED_STEP_MA * chip.leds(output)
        self._kept = 0  # the code that an earlier run left
        self._dimmed: tuple[float, float] | None = (
            None  # if the budget dims its plan: the peak mA, and its own
        )
        self.owed: int | None = None
        self._since = 0.0  # when the fade left `_code`
        self._hold(0)

    def _hold(self, code: int) -> None:
        self._code = code
        self._fade: Fade | None = None
        self._starting = self._fading = False
        self.unplanned_ma = 0.0

    def start_over(self, keep: Collection[str]) -> None:
        shown = self.held(self._bank.level) if self.name in keep and self.held(self._bank.enable) else 0
        self._dimmed = None
        self._kept = min(shown if self.owed is None else self.owed, int(self._max_ma / r.WLED_STEP_MA + 1e-6))
        self._keep_within(self._chip.load_limit_ma)

    def take(self, plan: Plan, restart: Collection[str], now: float) -> None:
        spare_ma = plan.content.spare_ma if isinstance(plan.content, Content) else self._chip.load_limit_ma
        light = plan.lights.get(self.name)
        figures = light.figures if light else {}
        self._dimmed = (figures["granted_ma"], figures["own_ma"]) if "own_ma" in figures else None
        if light is None:
            self._keep_within(spare_ma)
            return
        self._kept = 0
        if isinstance(light.content, Fade):
            self._aim(light.content, self.name in restart, spare_ma, now)
        else:
            self._hold(steady_code(light))

    def stream(self, frame: Frame) -> bool:
        if self.name in frame:
            self._hold(frame[self.name][0])
        return self.name in frame

    @property
    def squeezed(self) -> bool:
        """Whether it has had to give way to other lights."""
        return self._dimmed is not None or self._code < self._kept

    @property
    def own_code(self) -> int:
        """What it would be set to, with the budget to itself."""
        code = self._fade.end if self._fade else self._code
        if self._dimmed is None:
            return max(code, self._kept)
        granted_ma, own_ma = self._dimmed
        return round(own_ma * (code / granted_ma if granted_ma else 1 / r.WLED_STEP_MA))

    def due(self) -> float:
        if not (self._fade and self._fading) or self._fade.end:
            return math.inf
        return max(self._since + self._code / self._fade.rate(self._chip.pace) * SLOW_CLOCK, self.rests_from)

    def advance(self, now: float) -> None:
        self._code, self._fading = 0, False

    @property
    def lit(self) -> bool:
        return self._code > 0 or self._fading or self._starting

    def lower(self, batch: Batch) -> None:
        # With fading off, the current jumps to the register. So that goes first, or a fade's far end would flash up.
        aim = self._fade.end if self._fade and self._fading else self._code
        bank = self._bank
        if aim < batch.shadow.get(bank.level.address, 0):
            batch.put(bank.level.address, aim)
        if not self._fading:
            batch.put(_CONTROL, 0, bank.fade.mask if self.lit else bank.fade.mask | bank.enable.mask)

    def lift(self, batch: Batch) -> None:
        bank = self._bank
        if self.lit and not self._fading:
            batch.put(bank.level.address, self._code)
            batch.put(_CONTROL, 0xFF, bank.enable.mask)
        if self._fade and self._starting:
            put(batch, {bank.fade: 1, bank.slope: self._fade.slope})
            put(batch, {bank.level: self._fade.end})

    def written(self, now: float) -> None:
        if self._starting:
            self._starting, self._fading, self._since = False, True, now

    def _aim(self, fade: Fade, anew: bool, spare_ma: float, now: float) -> None:
        """If a fade starts at the last one's end code, it starts from the present current, and does not jump."""
        peak, highest = max(fade.start, fade.end), self._highest(now)
        ceiling = peak + self._steps_within(spare_ma)
        if self._fade is None or (anew and fade.start != self._fade.end):
            self._hold(fade.start)
        elif highest > ceiling:
            self._hold(ceiling)
        if fade != self._fade or anew:
            self._code, self._fade, self._starting = self._highest(now), fade, True
        self.unplanned_ma = max(self._highest(now) - peak, 0) * self._step_ma

    def _highest(self, now: float) -> int:
        """The most that the current can be by now, however the oscillator errs. It cannot be read."""
        if not (self._fade and self._fading) or self._starting:
            return self._code
        steps = (now - self._since) * self._fade.rate(self._chip.pace)
        if self._fade.end > self._code:
            return min(self._code + math.ceil(steps * SLOW_CLOCK), self._fade.end)
        return max(self._code - int(steps / SLOW_CLOCK), self._fade.end)

    def _keep_within(self, spare_ma: float) -> None:
        self._hold(min(self._kept, self._steps_within(spare_ma)))
        self.unplanned_ma = self._code * self._step_ma

    def _steps_within(self, spare_ma: float) -> int:
        return int(max(spare_ma - self._taken_ahead_ma(), 0) / self._step_ma + 1e-9)
