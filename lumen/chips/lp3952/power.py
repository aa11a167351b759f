"""Takes an LP3952 or LP39542 into standby and out of it, with its boost."""

from collections.abc import Collection

import anyio

from lumen.bus.port import Batch, Port
from lumen.chips.boost import BOOST_START_UP, START_UP
from lumen.chips.lp3952 import registers as r
from lumen.chips.lp3952.parts import SLOW_CLOCK
from lumen.chips.lp3952.spec import LP3952Spec
from lumen.chips.lp3952.standby import StandbyTimer
from lumen.chips.on_beat import OnBeat
from lumen.chips.plan import Plan

_ENABLES = r.ENABLES.address


class Power:
    """The outputs are powered while any is lit, and in the dark if a stream or a beat will soon light one."""

    def __init__(self, port: Port, chip: LP3952Spec) -> None:
        self.sensing = False  # the ADC needs the chip awake, though not the boost
        self.standby = StandbyTimer()
        self.on_beat = OnBeat()
        self._port, self._chip = port, chip
        self._bit = (r.EN_BOOST if chip.boost else r.NSTBY).mask
        self._gaps: dict[str, tuple[float, ...]] = {}

    @property
    def on(self) -> bool:
        """Whether an output that is switched on would light."""
        return self._port.shadow.get(_ENABLES, 0) & self._bit != 0

    @property
    def due(self) -> float:
        return min(self.standby.due, self.on_beat.due(self.on))

    def take(self, plan: Plan, restart: Collection[str], now: float) -> None:
        """Learn when the plan's streams will be dark."""
        streams = {name: light.content for name, light in plan.lights.items() if light.engine == "stream"}
        gaps = {name: content if isinstance(content, tuple) else () for name, content in streams.items()}
        if gaps != self._gaps or any(name in restart for name in gaps):
            self._gaps, self.standby = gaps, StandbyTimer(gaps.values(), now)

    def is_needed(self, *, lit: bool) -> bool:
        """Note whether anything is lit now, and say whether the outputs have to be powered."""
        now = anyio.current_time() + 1e-6
        return self.standby.must_run(lit, now) | self.on_beat.goes_on(now)

    def start_up_seconds(self, needed: bool) -> float:
        """How long `set` would wait."""
        held = self._port.held
        wakes = (needed or self.sensing) and not held(r.NSTBY)
        boost_starts = needed and self._chip.boost and (wakes or not held(r.EN_BOOST))
        return (START_UP * wakes + BOOST_START_UP * boost_starts) * self._chip.pace * SLOW_CLOCK

    def set(self, batch: Batch, needed: bool) -> None:
        """Wake the chip and wait for it if the outputs are `needed`, and else save what can be saved."""
        seconds = self.start_up_seconds(needed)
        batch.set({r.NSTBY: needed or self.sensing, r.EN_BOOST: needed and self._chip.boost})
        batch.pause(seconds)

    async def wake(self) -> None:
        async with self._port.batch() as batch:
            self.set(batch, True)
