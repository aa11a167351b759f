"""Makes an LP5521 show plans: direct PWM, programs, and programs whose pages it turns."""

import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import cast

import anyio

from lumen.bus.port import Batch
from lumen.chips.driver import Driver, Frame, Hookup
from lumen.chips.lp5521 import direct
from lumen.chips.lp5521 import registers as r
from lumen.chips.lp5521.content import Performance
from lumen.chips.lp5521.controls import Controls, Values
from lumen.chips.lp5521.identity import identify, wrong_chip
from lumen.chips.lp5521.loader import Loader
from lumen.chips.lp5521.progress import Progress
from lumen.chips.lp5521.registers import CHANNELS
from lumen.chips.lp5521.spec import LP5521Spec
from lumen.chips.lp5521.starter import Entrance, Starter
from lumen.chips.lp5521.startup import AFRESH_SECONDS, lit_outputs, start_up
from lumen.chips.plan import Plan
from lumen.chips.programs.isa import Words
from lumen.errors import HardwareError

_EXEC_BITS = r.R_EXEC.mask | r.G_EXEC.mask | r.B_EXEC.mask


class LP5521Driver(Driver):
    """`controls` reaches what plans do not: single steps, the program counters and the GPO pins."""

    ENABLE_PIN = "en_pin"

    def __init__(self, chip: LP5521Spec, hookup: Hookup) -> None:
        super().__init__(hookup)
        self.chip = chip
        self.controls = Controls(chip, self.port)
        self._loader = Loader(self.controls, self.port)
        self._progress = Progress(chip, self.controls, self.port)
        self._starter = Starter(self.controls, self._loader, self._progress, self.port)
        self._outputs = {light.name: light.outputs for light in chip.lights}
        self._kept: set[str] = set()  # outputs that an earlier run left lit

    async def probe(self) -> None:
        await identify(self.chip, self.port, self.pins.get("en_pin"))

    async def reset(self) -> bool:
        await self._take_over(keep=(), pulse=True)
        await self.controls.reset()
        return True

    async def bring_up(self, keep: Collection[str] = ()) -> None:
        await self._take_over(keep, pulse=not keep)
        if not self._kept:
            await self.controls.reset()
            if (current := self.port.held(r.R_CURRENT)) != r.R_CURRENT.reset:
                raise wrong_chip(f"after a reset, R_CURRENT reads {current:#04x}, not 0xaf")
        await start_up(self.controls, self.port, self._kept)
        clocked = self.chip.clock != "external" or await self.controls.detect_clock()
        async with self.port.batch() as batch:
            self._darken(batch, self._kept)
        if not clocked:
            raise HardwareError(
                'clock = "external", but the chip finds no clock on CLK_32K; start it, or use "auto" or "internal"'
            )

    async def apply(self, plan: Plan, restart: Collection[str], frame: Frame) -> None:
        self._progress.note_ends()
        self._kept -= {output for name in plan.lights for output in self._outputs[name]}
        contents = {name: frame.get(name, light.content) for name, light in plan.lights.items()}
        programs = {name: each for name, each in contents.items() if isinstance(each, Performance)}
        codes = {name: cast(tuple[int, ...], contents[name]) for name in contents.keys() - programs.keys()}
        settings = self._progress.by_output(
            {name: each for name, each in codes.items() if any(each) or name in frame}
        )
        self._progress.marks = {
            name: mark
            for name, mark in self._progress.marks.items()
            if name in programs and name not in restart and mark.book == programs[name].book
        }
        books = {name: each.book for name, each in programs.items() if name not in self._progress.marks}
        starting = self._progress.by_output({name: book.pages[0].programs for name, book in books.items()})
        currents = self._progress.by_output({name: each.currents for name, each in programs.items()})
        if not (settings or self._kept or self._progress.marks or self.controls.pins_in_use):
            await self._reset_if_quicker(starting)
        await self._set_outputs(
            settings, currents, starting, log=any(each.book.log for each in programs.values())
        )
        if starting:
            with self._progress.loading():
                started = await self._loader.start(starting, {each: currents[each] for each in starting})
            for name, book in books.items():
                self._progress.begin(name, book, started)

    def lead_time(self, plan: Plan, restart: Collection[str]) -> float:
        return (
            0.0 if self._has_log_curve(plan) else self._starter.lead_time(self._entrances(plan, restart, {}))
        )

    async def apply_at(self, plan: Plan, restart: Collection[str], frame: Frame, at: float) -> None:
        if self._has_log_curve(plan):
            await anyio.sleep_until(at)
            await self.apply(plan, restart, frame)
            return
        started = await self._starter.start(self._entrances(plan, restart, frame), at)
        steady = {}
        for name in plan.lights.keys() & restart:
            if isinstance(content := frame.get(name, plan.lights[name].content), Performance):
                self._progress.begin(name, content.book, started)
            else:
                steady[name] = cast(tuple[int, ...], content)
        if steady or self._kept or self._outputs.keys() - restart:
            # This sees to the other lights. As part of a frame, even a dark one keeps the chip awake for the next beat.
            await self.apply(plan, (), {**frame, **steady})

    async def stream(self, frame: Frame) -> None:
        async with self.port.batch() as batch:
            self.compose(frame, batch)

    def compose(self, frame: Frame, batch: Batch) -> bool:
        codes: list[tuple[str, int]] = []
        for name, own in frame.items():
            codes += zip(self._outputs[name], own, strict=True)
        direct.change(batch, codes)
        return True

    def adopt(self, plan: Plan, restart: Collection[str], frame: Frame) -> bool:
        return True  # the outputs are in direct control, and a code holds both PWM and current

    def due(self) -> float | None:
        due = min(
            (min(mark.look_at, mark.turn_at) for mark in self._progress.marks.values()), default=math.inf
        )
        return due if due < math.inf else None

    async def tend(self, interrupted: bool) -> Collection[str]:
        if interrupted:
            await self.controls.status()
        now, marks = anyio.current_time(), self._progress.marks
        due = [name for name, mark in marks.items() if mark.worth_a_look(now, interrupted=interrupted)]
        ended = [name for name in await self._progress.look(due) if marks[name].following is None]
        for name, mark in marks.items():
            if anyio.current_time() >= mark.turn_at and (following := mark.following) is not None:
                programs = self._progress.by_output({name: mark.book.pages[following].programs})
                with self._progress.loading():
                    started = await self._loader.turn(
                        programs, self._progress.by_output({name: mark.page.final}), mark.next_at
                    )
                mark.open(following, started)
        return ended

    async def check(self) -> bool:
        enable, *others = await self.port.read_block(r.ENABLE, r.SETTINGS)
        wanted, *rest = (self.port.shadow.get(address, -1) for address in range(r.SETTINGS))
        return enable | _EXEC_BITS == wanted | _EXEC_BITS and others == rest

    async def shut_down(self, keep: Collection[str] = ()) -> None:
        with suppress(HardwareError):  # a pin that cannot be driven may be high all the same
            await self.power_up()
        await self._adopt(keep)
        async with self.port.batch() as batch:
            batch.pause(r.ENABLE.settle)  # a call that was cut short may not have waited
            self._loader.stop(batch, CHANNELS.keys() - self._kept)
            if not self._kept:
                batch.set({r.ENABLE: 0})

    async def _take_over(self, keep: Collection[str], *, pulse: bool) -> None:
        """A `pulse` on EN puts the lights out, and frees the bus pins of a chip that has stopped answering."""
        if pulse and (pin := self.pins.get("en_pin")):
            pin.set(False)
            await anyio.sleep(r.EN_PULSE)
        await self.power_up()
        await self._adopt(keep)

    async def _adopt(self, keep: Collection[str]) -> None:
        """Learn what the chip is doing, and which outputs of the lights in `keep` are lit within their limits."""
        self._progress.marks, self._kept = {}, set()
        self.controls.assume(await identify(self.chip, self.port, self.pins.get("en_pin")))
        self._kept = lit_outputs(self.chip, self.port, keep)

    async def _reset_if_quicker(self, programs: Mapping[str, Words]) -> None:
        """A reset clears loop counts too, and takes less time than counting out long loops. But it is dark."""
        if any(map(self._loader.held_pwm, programs)):
            return
        if sum(scrub.seconds for scrub in self.controls.scrubs(programs)) > AFRESH_SECONDS:
            await self.controls.reset()
            await start_up(self.controls, self.port)

    async def _set_outputs(
        self,
        settings: Mapping[str, int],
        currents: Mapping[str, int],
        starting: Collection[str],
        *,
        log: bool,
    ) -> None:
        """All that a plan changes but its new programs. `settings` are for direct control, `currents` for programs."""
        new_curve = bool(settings or currents) and log != self.port.held(r.LOG_EN)
        if new_curve and self._kept:
            await self.controls.refresh()  # ENABLE is about to be written, and a kept program may have ended
        async with self.port.batch() as batch:
            self._darken(batch, {*self._kept, *settings, *currents})
            if new_curve:
                self._loader.stop(batch, starting)
            if settings or currents:
                batch.set({r.CHIP_EN: 1})
                direct.take_over(batch, settings)
                direct.set_curve(batch, self._kept, log=log)
            batch.set(_currents(currents, currents.keys() - starting))

    def _darken(self, batch: Batch, but: Collection[str]) -> None:
        """Put out all other outputs. With none left, go into standby, if the GPO pins allow."""
        self._loader.stop(batch, [output for output in CHANNELS if output not in but])
        if not but:
            self.controls.rest(batch)

    def _has_log_curve(self, plan: Plan) -> bool:
        """Only raw programs do. The curve is the whole chip's, so no light can be held while it changes."""
        books = (each.content.book for each in plan.lights.values() if isinstance(each.content, Performance))
        return bool(self.port.held(r.LOG_EN)) or any(book.log for book in books)

    def _entrances(self, plan: Plan, restart: Collection[str], frame: Frame) -> dict[str, Entrance]:
        entrances = {}
        for name in restart:
            content = frame.get(name, plan.lights[name].content) if name in plan.lights else None
            if isinstance(content, Performance):
                entrances[name] = tuple(
                    map(Entrance.of_program, content.book.pages[0].programs, content.currents)
                )
            else:
                codes = cast(tuple[int, ...], content or (0,) * len(self._outputs[name]))
                entrances[name] = tuple(map(Entrance.of_code, codes))
        return self._progress.by_output(entrances)


def _currents(codes: Mapping[str, int], outputs: Collection[str]) -> Values:
    return {CHANNELS[output].current: codes[output] for output in outputs}
