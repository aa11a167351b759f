"""All of a board's chips together: their runners, the wires between them, sleep, and switching them off."""

import logging
from collections import defaultdict
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager
from functools import partial
from typing import Literal

import anyio

from lumen.board import Hardware
from lumen.chips import Wiring
from lumen.engine.inputs.audio import Audio
from lumen.engine.inputs.pins import InterruptLine
from lumen.engine.loop.signals import Signal
from lumen.engine.output.drivers import shut_down
from lumen.engine.output.mixing.arbiter import Arbiter
from lumen.engine.output.mixing.claims import Claim
from lumen.engine.output.mixing.programs import ProgramTimer
from lumen.engine.output.planning.sync import sync_role
from lumen.engine.output.runner import Runner
from lumen.engine.output.streaming.frames import FrameClock
from lumen.errors import HardwareError

log = logging.getLogger("lumen")

_SHUT_DOWN_SECONDS = 0.7
_HAND_OVER_SECONDS = 0.75  # for the compilers, before a chip that needs the host is put out for sleep
_CAP_SECONDS = 1.5  # for a light that has to stay dark a little, since it has just flashed


class ChipSet:
    """Runs each chip in its own tasks, so that one which fails or hangs leaves the others alone."""

    def __init__(self, hardware: Hardware, audio: Audio) -> None:
        board, simulators = hardware.board, hardware.bench.simulators
        self.changes = Signal(0, name="changes")
        self.asleep = False
        self.arbiter = Arbiter(board.lights, self._light_changed)
        clock = FrameClock()
        self.runners = {
            name: Runner(chip, hardware, self.arbiter, audio, clock, self._sync_role, self._runner_changed)
            for name, chip in board.chips.items()
        }
        self._in_step: defaultdict[str | None, list[Runner]] = defaultdict(list)
        sharing: defaultdict[tuple[str, bool], list[Runner]] = defaultdict(list)
        for name, runner in self.runners.items():
            if line := runner.sync_line:
                self._in_step[line].append(runner)
            for role, level in runner.chip.PINS.items():
                if level == "interrupt" and (pin := getattr(runner.chip, role)):
                    sharing[pin, name in simulators].append(runner)
        self.interrupt_lines = [
            InterruptLine(
                pin,
                partial(hardware.input, pin, simulated=simulated),
                [runner.interrupt for runner in runners],
            )
            for (pin, simulated), runners in sharing.items()
        ]
        self._up: set[Runner] = set()
        self._bench = hardware.bench
        self._programs = ProgramTimer(self.arbiter)

    @asynccontextmanager
    async def running(self, *, keep: bool) -> AsyncIterator[None]:
        try:
            async with anyio.create_task_group() as tasks:
                for runner in self.runners.values():
                    tasks.start_soon(runner.planner.run)
                    tasks.start_soon(runner.run, keep)
                for line in self.interrupt_lines:
                    tasks.start_soon(line.run)
                tasks.start_soon(self._programs.run)
                yield
                tasks.cancel_scope.cancel()
        finally:
            await self.switch_off()

    async def switch_off(self) -> None:
        """Leave each chip dark and in standby, but for its kept lights. The runners must not be at work."""
        with anyio.move_on_after(_SHUT_DOWN_SECONDS, shield=True):
            async with anyio.create_task_group() as tasks:
                for runner in sorted(self.runners.values(), key=lambda runner: not runner.burns):
                    if runner.started:
                        tasks.start_soon(self._shut_down, runner)

    def touch(self) -> None:
        """Tell whoever watches that something has changed."""
        self.changes.set(self.changes.value + 1)

    async def planned(self, chips: Collection[str]) -> None:
        """Return when all that has been asked of these chips so far has a plan, or has failed."""
        await self.changes.wait_until(lambda _: not any(self.runners[name].planner.busy for name in chips))

    async def settled(self) -> None:
        """Return when every chip shows what it should, or is known to be failing."""
        while not self._settled:
            await self.changes.wait_until(lambda _: self._settled)

    @property
    def _settled(self) -> bool:
        return all(runner.settled for runner in self.runners.values())

    def check(self) -> None:
        """Have each chip that is at work checked, and restored if it has been reset."""
        for runner in self.runners.values():
            runner.check()
        for line in self.interrupt_lines:
            line.look_if_quiet()

    async def suspend(self) -> None:
        """Move every light to the nearest plan that needs no host, or put it out.

        A chip whose plan is slow to come is dark in the meantime, so the caller may stop waiting for it.
        """
        self._set_asleep(True)
        with anyio.move_on_after(_HAND_OVER_SECONDS):
            await self.settled()
        for runner in self.runners.values() if self.asleep else ():
            runner.darken_until_planned()
        await self.settled()
        if caps := [runner.planner.cap for runner in self.runners.values() if runner.planner.cap]:
            with anyio.move_on_after(_CAP_SECONDS):
                await self.changes.wait_until(
                    lambda _: not any(cap.waiting for cap in caps) and self._settled
                )

    def resume(self) -> None:
        """Check every chip, and give the lights their best plans back."""
        self._set_asleep(False)
        for runner in self.runners.values():
            runner.resume()
        self.check()

    async def _shut_down(self, runner: Runner) -> None:
        try:
            await shut_down(runner.chip, runner.driver, runner.kept, strict=self._bench.strict)
        except HardwareError as error:
            if not runner.fault:
                log.warning("%s could not be switched off: %s", runner.label, error)
        finally:
            runner.guard.close()

    def _set_asleep(self, asleep: bool) -> None:
        self.asleep = asleep
        for runner in self.runners.values():
            runner.planner.native_only = asleep
            runner.planner.replan()

    def _light_changed(self, light: Wiring) -> None:
        runner = self.runners[light.chip]
        for each in self._in_step.get(runner.sync_line, [runner]):
            each.planner.replan()

    def _runner_changed(self, runner: Runner) -> None:
        if runner.up != (runner in self._up):
            self._up ^= {runner}
            for peer in self._in_step.get(runner.sync_line, []):
                peer.planner.replan()
        if runner.chip.PINS and runner.settled:
            for line in self.interrupt_lines:
                line.look_if_quiet()
        self.touch()

    def _sync_role(self, claim: Claim) -> Literal["lead", "follow"] | None:
        wired = self._in_step.get(self.runners[claim.light.chip].sync_line, [])
        return sync_role(claim, [runner.chip for runner in wired if not runner.fault], self.arbiter)
