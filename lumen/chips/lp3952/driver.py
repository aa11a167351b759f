"""Takes an LP3952 or LP39542 through reset, standby and start-up, and has its parts write in a safe order."""

import math
from collections.abc import Collection, Iterable, Sequence

import anyio

from lumen.bus.outbox import RESET_FOUND
from lumen.bus.port import Batch
from lumen.bus.registers import Field, Register
from lumen.bus.transfers import NoAnswerError, Write, WrongChipError, wire_bytes
from lumen.chips import nrst
from lumen.chips.driver import Driver, Frame, Hookup
from lumen.chips.lp3952 import registers as r
from lumen.chips.lp3952.contents import TELLING, sign_of_a_stranger
from lumen.chips.lp3952.parts import Part, put
from lumen.chips.lp3952.power import Power
from lumen.chips.lp3952.rgb import Rgb
from lumen.chips.lp3952.spec import LP3952Spec
from lumen.chips.plan import Plan
from lumen.chips.streaming import FRAME

_ENGINES = r.RGB_START.mask | r.EN_BLINK.mask
_MOST_BYTES = 52  # on the wire before a start: eight commands, six blink registers, and switches and stops
_HOST = 0.001  # seconds allowed for the host's own part in a start
_RESET_PAUSE = 1e-3  # seconds; the datasheet asks for none
# The last of these never holds its reset value once the chip is up, so a reset shows even while all is dark.
_WITNESSES = (r.RGB_CTRL, r.ENABLES, r.R1_BLINK)


class LP3952Driver(Driver):
    ENABLE_PIN = "nrst_pin"

    def __init__(self, chip: LP3952Spec, hookup: Hookup) -> None:
        super().__init__(hookup)
        self._chip = chip
        self._power = Power(self.port, chip)
        self._rgb = Rgb(self.port, chip)
        self._parts: list[Part] = [self._rgb]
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
        self._power = Power(self.port, self._chip)
        if not (keep and await self._inherit(keep)):
            await self._start_afresh()
            for part in self._parts:
                part.start_over(())
        await self._commit(self._parts, configure=True)
        if not await self.check():
            raise NoAnswerError(f"does not hold what is written to it; is it an {self._chip.TYPE.upper()}?")

    async def apply(self, plan: Plan, restart: Collection[str], frame: Frame) -> None:
        self._power.on_beat.leave(plan, restart)
        self._take(plan, restart, frame)
        await self._commit(self._parts)

    def lead_time(self, plan: Plan, restart: Collection[str]) -> float:
        return self._power.start_up_seconds(True) + _MOST_BYTES * self.port.pace.byte_seconds + _HOST

    async def apply_at(self, plan: Plan, restart: Collection[str], frame: Frame, at: float) -> None:
        self._power.on_beat.leave(plan, ())
        self._power.on_beat.expect(restart)
        await self._power.wake()
        self._take(plan, restart, frame)
        await self._commit(self._parts, at=at)

    def expect_beat(self, light: str) -> None:
        self._power.on_beat.expect([light])
        if not self._power.on:
            self.due_moved()

    def adopt(self, plan: Plan, restart: Collection[str], frame: Frame) -> bool:
        if not self._power.on:
            return False
        self._power.on_beat.leave(plan, restart)
        self._take(plan, restart, frame)
        self._adopted = True
        return True

    async def stream(self, frame: Frame) -> None:
        asleep = not self._power.on
        await self._commit(self._aim(frame))
        if asleep and self._power.on:
            await anyio.sleep(FRAME)  # the next frame is overdue by now, and would wipe this one out unseen

    def compose(self, frame: Frame, batch: Batch) -> bool:
        if not self._power.on:
            return False
        parts = self._aim(frame)
        for part in parts:
            part.lower(batch)
        if self._rgb.lit or any(part.lit for part in self._parts):
            self._power.standby.note_lit()
        else:
            self._power.set(batch, self._power.is_needed(lit=False))
            self.due_moved()
        for part in parts:
            part.lift(batch)
        return True

    def due(self) -> float | None:
        soonest = min(self._power.due, *(part.due() for part in self._parts))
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

    def _take(self, plan: Plan, restart: Collection[str], frame: Frame) -> None:
        now = anyio.current_time()
        self._power.take(plan, restart, now)
        for part in self._parts:
            part.rests_from = self._power.on_beat.until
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
        plain = [each for each in registers if not each.volatile]
        return {
            each.address: byte for each, byte in zip(plain, await self.port.read_each(plain), strict=True)
        }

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

    async def _commit(self, parts: Sequence[Part], *, configure: bool = False, at: float = -math.inf) -> None:
        """Write the parts' targets, so that what they start begins no sooner than `at`."""
        # RGB_SEL shares a register with NSTBY, so it would wake a chip that has browned out, its generator stopped.
        if self._rgb.changes_pairing and self.port.held(r.NSTBY) and not await self.port.read(r.NSTBY):
            raise NoAnswerError(RESET_FOUND)
        needed = self._power.is_needed(lit=any(part.lit for part in self._parts))
        async with self.port.batch() as batch:
            for part in parts:
                part.lower(batch)
            if configure:
                put(batch, self._settings())
            self._power.set(batch, needed)
            for part in parts:
                part.lift(batch)
            if at > anyio.current_time():
                await anyio.sleep_until(at - _bytes_to_start(batch) * self.port.pace.byte_seconds)
        for part in parts:
            part.written(anyio.current_time())


def _bytes_to_start(batch: Batch) -> int:
    """On the wire, up to the write that starts the engines or, if there is none, to the first."""
    writes = [each for each in batch.operations if isinstance(each, Write)]
    starts = (
        place
        for place, (register, data, _) in enumerate(writes)
        if register == r.PATTERN_GEN_CTRL.address and data[0] & _ENGINES
    )
    return sum(map(wire_bytes, writes[: max(starts, default=0) + 1]))
