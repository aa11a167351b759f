"""Takes an LP3952 or LP39542 through reset, standby and start-up, and has its parts write in a safe order."""

import math
from collections.abc import Collection, Iterable, Sequence

import anyio

from lumen.bus.outbox import RESET_FOUND
from lumen.bus.port import Batch
from lumen.bus.registers import Field, Register
from lumen.bus.transfers import NoAnswerError, Write, WrongChipError
from lumen.chips import nrst
from lumen.chips.boost import BOOST_START_UP, START_UP
from lumen.chips.driver import Driver, Frame, Hookup
from lumen.chips.lp3952 import registers as r
from lumen.chips.lp3952.contents import TELLING, sign_of_a_stranger
from lumen.chips.lp3952.parts import SLOW_CLOCK, Part, put
from lumen.chips.lp3952.rgb import Rgb
from lumen.chips.lp3952.spec import LP3952Spec
from lumen.chips.lp3952.standby import StandbyTimer
from lumen.chips.plan import Plan
from lumen.chips.streaming import FRAME

_ENABLES = r.ENABLES.address
_RESET_PAUSE = 1e-3  # seconds; the datasheet asks for none
# The last of these never holds its reset value once the chip is up, so a reset shows even while all is dark.
_WITNESSES = (r.RGB_CTRL, r.ENABLES, r.R1_BLINK)


class LP3952Driver(Driver):
    ENABLE_PIN = "nrst_pin"

    def __init__(self, chip: LP3952Spec, hookup: Hookup) -> None:
        super().__init__(hookup)
        self._chip = chip
        self._power_bit = (r.EN_BOOST if chip.boost else r.NSTBY).mask
        self._rgb = Rgb(self.port, chip)
        self._parts: list[Part] = [self._rgb]
        self._gaps: dict[str, tuple[float, ...]] = {}
        self._standby = StandbyTimer()
        self._sensing = False
        self._adopted = False  # every part has a new target, which the next frame has to write

    @property
    def chip(self) -> LP3952Spec:
        return self._chip

    async def probe(self) -> None:
        if sign := sign_of_a_stranger(self._chip.REGISTERS, await self._read(TELLING)):
            raise WrongChipError(
                f"{sign}, so nothing is written to it; is it an {self._chip.TYPE.upper()}? An EEPROM can have "
                "this address too"
            )

    async def reset(self) -> bool:
        self.port.forget()
        await nrst.pulse(self.pins.get("nrst_pin"))
        await self.probe()
        async with self.port.batch() as batch:
            batch.send(Write(r.RESET.address, b"\0", may_fail=True))
            batch.pause(_RESET_PAUSE)
            batch.assume_reset()
        return True

    async def bring_up(self, keep: Collection[str] = ()) -> None:
        self._gaps, self._standby, self._sensing = {}, StandbyTimer(), False
        if not (keep and await self._inherit(keep)):
            await self._start_afresh()
            for part in self._parts:
                part.start_over(())
        await self._commit(self._parts, configure=True)
        if not await self.check():
            raise NoAnswerError(f"does not hold what is written to it; is it an {self._chip.TYPE.upper()}?")

    async def apply(self, plan: Plan, restart: Collection[str], frame: Frame) -> None:
        self._take(plan, restart, frame)
        await self._commit(self._parts)

    def adopt(self, plan: Plan, restart: Collection[str], frame: Frame) -> bool:
        if not self._powered:
            return False
        self._take(plan, restart, frame)
        self._adopted = True
        return True

    async def stream(self, frame: Frame) -> None:
        asleep = not self._powered
        await self._commit(self._aim(frame))
        if asleep and self._powered:
            await anyio.sleep(FRAME)  # the next frame is overdue by now, and would wipe this one out unseen

    def compose(self, frame: Frame, batch: Batch) -> bool:
        if not self._powered:
            return False
        parts = self._aim(frame)
        for part in parts:
            part.lower(batch)
        if self._rgb.lit or any(part.lit for part in self._parts):
            self._standby.note_lit()
        else:
            self._power(batch, self._standby.must_run(False, anyio.current_time() + 1e-6))
            self.due_moved()
        for part in parts:
            part.lift(batch)
        return True

    def due(self) -> float | None:
        soonest = min(self._standby.due, *(part.due() for part in self._parts))
        return None if soonest == math.inf else soonest

    async def tend(self, interrupted: bool) -> Collection[str]:
        now = anyio.current_time()
        parts = [part for part in self._parts if part.due() <= now + 1e-6]
        for part in parts:
            part.advance(now)
        await self._commit(self._parts if self._adopted else parts)
        return ()

    async def check(self) -> bool:
        return list(await self.port.read_each(_WITNESSES)) == list(map(self.port.held, _WITNESSES))

    async def shut_down(self, keep: Collection[str] = ()) -> None:
        await self.bring_up(keep)

    @property
    def _powered(self) -> bool:
        """Whether an output that is switched on would light."""
        return self.port.shadow.get(_ENABLES, 0) & self._power_bit != 0

    def _take(self, plan: Plan, restart: Collection[str], frame: Frame) -> None:
        now = anyio.current_time()
        streams = {name: light.content for name, light in plan.lights.items() if light.engine == "stream"}
        gaps = {name: content if isinstance(content, tuple) else () for name, content in streams.items()}
        if gaps != self._gaps or any(name in restart for name in gaps):
            self._gaps, self._standby = gaps, StandbyTimer(gaps.values(), now)
        for part in self._parts:
            part.take(plan, restart, now)
            part.stream(frame)

    def _aim(self, frame: Frame) -> list[Part]:
        """Give the parts a frame. Returns those that may have something to write."""
        moved = []
        for part in self._parts:
            if part.stream(frame) or self._adopted:
                moved.append(part)
        self._adopted = False
        return moved

    async def _read(self, registers: Iterable[Register]) -> dict[int, int]:
        return {each.address: await self.port.read(each) for each in registers if not each.volatile}

    async def _start_afresh(self) -> None:
        await self.reset()
        if await self.check():
            return
        # The reset is not acknowledged, so it can be lost unnoticed. Then the parts undo what they find, but only on a
        # device that this driver has evidently set up.
        self.port.shadow.update(await self._read(self.port.registers))
        if not all(map(self.port.held, r.CYCLE_ENABLES)):
            raise NoAnswerError(f"does not take its reset values; is it an {self._chip.TYPE.upper()}?")

    async def _inherit(self, keep: Collection[str]) -> bool:
        """Learn what the chip holds, and say whether a light that is to be kept is lit."""
        self.port.forget()
        await self.power_up()
        if not await self.port.read(r.NSTBY):
            return False
        found = await self._read(self.port.registers)
        if sign_of_a_stranger(self._chip.REGISTERS, found):
            return False
        self.port.shadow.update(found)
        for part in self._parts:
            part.start_over(keep)
        return any(part.lit for part in self._parts)

    def _settings(self) -> dict[Register | Field, int]:
        """What the board decides."""
        chip, dimmed = self._chip, [output.lower() for output in self._chip.external_pwm]
        return {
            r.CC_RGB1: chip.is_switch(0),
            r.CC_RGB2: chip.is_switch(3),
            r.BOOST_OUTPUT: chip.boost_code,
            r.FREQ_SEL: chip.frequency_code,
            r.EN_AUTOLOAD: chip.autoload and chip.boost,
            r.PWM_SYNC: chip.clock_mhz is not None,
            r.INPUT_SEL: r.INPUTS["audio" if self.port.held(r.EN_SYNC) else "none"],
            **{field: output in dimmed for output, field in chip.EXTERNAL_PWM.items()},
        }

    async def _commit(self, parts: Sequence[Part], *, configure: bool = False) -> None:
        # RGB_SEL shares a register with NSTBY, so it would wake a chip that has browned out, its generator stopped.
        if self._rgb.changes_pairing and self.port.held(r.NSTBY) and not await self.port.read(r.NSTBY):
            raise NoAnswerError(RESET_FOUND)
        needed = self._standby.must_run(any(part.lit for part in self._parts), anyio.current_time() + 1e-6)
        async with self.port.batch() as batch:
            for part in parts:
                part.lower(batch)
            if configure:
                put(batch, self._settings())
            self._power(batch, needed)
            for part in parts:
                part.lift(batch)
        for part in parts:
            part.written(anyio.current_time())

    def _power(self, batch: Batch, needed: bool) -> None:
        """Wake the chip and wait for it if the outputs are `needed`, and else save what can be saved."""
        awake, boost = needed or self._sensing, needed and self._chip.boost
        wakes = awake and not self.port.held(r.NSTBY)
        boost_starts = boost and (wakes or not self.port.held(r.EN_BOOST))
        batch.set({r.NSTBY: awake, r.EN_BOOST: boost})
        batch.pause((START_UP * wakes + BOOST_START_UP * boost_starts) * self._chip.pace * SLOW_CLOCK)
