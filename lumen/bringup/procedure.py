"""The order of a bring-up, chip by chip. One step that fails does not end the others, and all ends dark."""

from collections.abc import Awaitable, Callable, Iterable
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from functools import partial

import anyio

from lumen.board import Hardware
from lumen.board.model import ButtonWiring
from lumen.bringup import checks
from lumen.bringup.buttons import try_button
from lumen.bringup.colors import Survey, survey_outputs
from lumen.bringup.kernel import try_key, try_light_sensor
from lumen.bringup.observer import Observer
from lumen.bringup.report import Report
from lumen.bus.pins import Input
from lumen.chips import Chip
from lumen.chips.experiments import Experiment, Finding, Lab
from lumen.engine.loop.virtual import is_virtual
from lumen.engine.output.drivers import cut_off, drive, shut_down
from lumen.errors import HardwareError

_DARKEN_SECONDS = 3.0
_LONGEST_TORCH = 45.0  # seconds; an experiment gives up on the owner's answers before that


class Procedure:
    """Fills `report` as it runs, and tells `progress` each finding with its table. Only `may_fire` lights a flash."""

    def __init__(
        self,
        hardware: Hardware,
        observer: Observer,
        *,
        may_fire: bool = False,
        progress: Callable[[str, Finding], None] | None = None,
    ) -> None:
        self.report = Report(hardware.board, hardware.simulated, observer.who)
        self._hardware, self._observer = hardware, observer
        self._may_fire, self._progress = may_fire, progress
        self._found: list[Chip] = []

    async def run(self) -> None:
        """Whether it ends, fails or is cancelled, each chip that was found is left dark."""
        board = self._hardware.board
        try:
            # Whatever an earlier run left lit would be seen, or would hold a shared interrupt line, in another's turn.
            for chip in sorted(board.chips.values(), key=lambda chip: not chip.burns):
                with suppress(HardwareError):
                    await self._darken(chip)
            for chip in board.chips.values():
                await self._try_chip(chip)
            if "light" in board.sensors:
                self._note("sensors.light", await try_light_sensor(self._hardware, self._observer))
            for name, wiring in board.buttons.items():
                if isinstance(wiring, ButtonWiring):
                    await self._try_button(name, wiring)
                else:
                    self._note(f"buttons.{name}", [await try_key(name, self._hardware, self._observer)])
            self.report.finished = True
        finally:
            with anyio.CancelScope(shield=True):
                await self._darken_all()

    async def _try_chip(self, chip: Chip) -> None:
        driver, survey = self._hardware.drivers[chip.name], Survey(chip)

        async def find() -> list[Finding]:
            taken = [other.address for other in self._hardware.board.chips.values() if other.bus == chip.bus]
            if (finding := await checks.find(chip, driver, taken)).verdict == "ok":
                self._found.append(chip)
            return [finding]

        async def nothing() -> list[Finding]:
            return []

        async def look_at_outputs() -> list[Finding]:
            survey.seen = (await survey_outputs(chip, driver, self._observer)).seen
            return []

        await self._step(chip, "chip", find, afresh=False)
        if chip not in self._found:
            return
        self._protect_flash(chip)
        await self._step(chip, "reset", partial(checks.check_reset_values, chip, driver), afresh=False)
        if not await self._step(chip, "start", nothing):
            return
        await self._step(chip, "bus", partial(checks.measure_bus, chip, driver))
        await self._step(chip, "outputs", look_at_outputs)
        for experiment in chip.experiments():
            await self._step(chip, "experiment", partial(self._experiment, chip, survey, experiment))
        await self._step(chip, "sensor", partial(checks.try_sensors, chip, driver, self._observer))
        for light in chip.lights:
            self._note(f"lights.{light.name}", survey.findings(light))

    async def _step(
        self, chip: Chip, topic: str, work: Callable[[], Awaitable[Iterable[Finding]]], *, afresh: bool = True
    ) -> bool:
        """Note what `work` finds, and say whether it ended. If `afresh`, the chip is brought up before and after."""
        driver, table = self._hardware.drivers[chip.name], f"chips.{chip.name}"

        async def locked() -> None:
            async with driver.lock:
                if afresh:
                    await driver.bring_up()
                self._note(table, [_against_the_board(chip, finding) for finding in await work()])
                if afresh:
                    await driver.bring_up()

        try:
            await drive(chip, locked, strict=self._hardware.bench.strict)
            return True
        except HardwareError as error:
            cut_off(chip, driver)
            if all(earlier.text != str(error) for earlier in self.report.findings.get(table, ())):
                self._note(table, [Finding(topic, "fault", str(error))])
            return False
        finally:
            deadman, hazard = self._hardware.deadmen.get(chip.name), self._hardware.hazards[chip.name]
            if deadman and not hazard.lit:
                deadman.close()

    async def _experiment(self, chip: Chip, survey: Survey, experiment: Experiment) -> Iterable[Finding]:
        def is_lit(output: str) -> Awaitable[bool | None]:
            return self._observer.is_lit(survey.owner(output), output)

        with ExitStack() as stack:
            pins = (getattr(chip, role) for role, level in chip.PINS.items() if level == "interrupt")
            line = stack.enter_context(closing(self._input(pin, chip))) if (pin := next(pins, None)) else None
            driver, ready = self._hardware.drivers[chip.name], self._observer.ready_for_flash
            return await experiment(Lab(driver, survey.usable, is_lit, line, self._may_fire, ready))

    def _protect_flash(self, chip: Chip) -> None:
        """From when it lights until it is known to be dark, it also goes out if this process is stopped or killed."""
        if (deadman := self._hardware.deadmen.get(chip.name)) and not is_virtual():
            hazard = self._hardware.hazards[chip.name]
            hazard.on_lighting = lambda: deadman.expect(anyio.current_time() + _LONGEST_TORCH)

    async def _try_button(self, name: str, wiring: ButtonWiring) -> None:
        try:
            with closing(self._hardware.input(wiring.pin)) as pin:
                finding = await try_button(name, wiring, pin, self._observer)
        except* HardwareError as failed:
            finding = Finding("press", "fault", str(failed.exceptions[0]))
        self._note(f"buttons.{name}", [finding])

    def _input(self, pin: str, chip: Chip) -> Input:
        return self._hardware.input(pin, simulated=chip.bus == "sim")

    async def _darken(self, chip: Chip) -> None:
        await shut_down(chip, self._hardware.drivers[chip.name], (), strict=self._hardware.bench.strict)

    async def _darken_all(self) -> None:
        async def darken(chip: Chip) -> None:
            try:
                with anyio.fail_after(_DARKEN_SECONDS):
                    await self._darken(chip)
            except (HardwareError, TimeoutError) as error:
                if chip in self._found:
                    text = f"it could not be switched off, and may be lit: {str(error) or 'its bus hangs'}"
                    self._note(f"chips.{chip.name}", [Finding("dark", "fault", text, False)])

        async with anyio.create_task_group() as tasks:
            for chip in self._hardware.board.chips.values():
                tasks.start_soon(darken, chip)

    def _note(self, table: str, findings: Iterable[Finding]) -> None:
        for finding in findings:
            self.report.findings.setdefault(table, []).append(finding)
            if self._progress:
                self._progress(table, finding)


def _against_the_board(chip: Chip, finding: Finding) -> Finding:
    """A reading that the board file relies on, and that has turned out false, is a fault."""
    if finding.topic in chip.READINGS and finding.value is False and getattr(chip, finding.topic):
        text = f"{finding.text}, but the board file says {finding.topic} = true"
        return replace(finding, verdict="fault", text=text, keys={finding.topic: False})
    return finding
