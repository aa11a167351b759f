"""Test scenes and plugins on simulated chips, in virtual time.

from lumen.testing import anyio_backend, rig  # in conftest.py, or in the test file

@pytest.mark.anyio
async def test_charging_breathes(rig):
    await rig.start(Charging(color="blue"))
    await rig.skip(2)
    assert rig.shows("status", "blue")
"""

from asyncio import CancelledError
from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import asynccontextmanager
from datetime import UTC, datetime
from functools import partial
from os import PathLike
from typing import Any
from weakref import WeakSet
from zoneinfo import ZoneInfo

import anyio
import numpy as np
import pytest
from numpy.typing import ArrayLike, NDArray

from lumen.audio import Samples, audio_source
from lumen.board import Board, Hardware, load_board
from lumen.board.observing import color_of, currents_of
from lumen.boundary.tracebacks import describe
from lumen.bus.clock import VirtualLoop
from lumen.bus.transfers import Transfer
from lumen.chips.conditions import Conditions
from lumen.effects import Color, ColorLike, EffectLike
from lumen.effects.effect import choice
from lumen.engine.core import Engine, open_engine
from lumen.engine.inputs.shared import SCREEN_STATES, ScreenState
from lumen.engine.jobs.job import EffectSpec, Job, scene_job
from lumen.engine.jobs.runnable import Runnable
from lumen.engine.loading.catalog import Catalog
from lumen.engine.output.recorder import Recorder
from lumen.engine.status import Status, status_of
from lumen.errors import InputError, LumenError
from lumen.naming import canonical_name

__all__ = ["Rig", "anyio_backend", "open_rig", "rig"]

_NOON = datetime(2030, 6, 1, 12)
_ENDS_MORE_THAN_A_TEST = (KeyboardInterrupt, CancelledError, GeneratorExit)


class Rig:
    """A running engine with a hand on its inputs and an eye on its lights."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.bench = engine.hardware.bench
        self.transfers: list[tuple[str, Transfer]] = []  # each with its chip's name
        self._watched = WeakSet[Job]()
        self._failures: list[BaseException] = []
        engine.supervisor.on_failure.append(self._note_failure)
        for name, driver in engine.hardware.drivers.items():
            driver.port.taps.append(partial(self._note, name))
        self.set_time(_NOON)

    # What a user does

    async def start(self, scene: str | Runnable, /, **parameters: Any) -> Job:
        """Start a scene or plugin. If it or a job that it starts fails, then or later, so does the test."""
        return await self._add(self._scene_job(scene, parameters))

    async def play(self, light: str, effect: EffectLike, **options: Any) -> Job:
        """Show one effect, as `lumen play` does. The options are those of `Engine.play`."""
        name, spec = options.pop("name", None), EffectSpec(light, effect, **options)
        await self.engine.require_engine(spec)
        return await self._add(Job(self.engine.supervisor.table.name_for_effect(name, light), spec))

    async def stop(self, name: str, *, transition: float | None = None) -> None:
        """Stop a job, as `lumen stop` does. This returns as a fade begins, and `skip` lets it pass."""
        self.engine.stop(name, transition=transition)
        await self.settle()

    async def emit(self, name: str, /, **data: Any) -> None:
        self.engine.events.emit(name, data)
        await self.settle()

    async def press(self, button: str, duration: float = 0.1) -> None:
        """Hold a button down for `duration` seconds, and let go."""
        await self.engine.hardware.press(button, duration)
        self._raise_failures()

    async def strobe(self, duration: float = 0.05, light: str = "flash") -> None:
        """Have the camera hold its strobe line high for `duration` seconds, as it does for a shot."""
        chip = self.engine.board.members(light)[0].chip
        if (line := getattr(self.bench.simulators[chip], "strobe", None)) is None:
            raise InputError(
                f"no camera is wired to {light}; give its chip camera_strobe = true in the board file"
            )
        line.set(True)
        await anyio.sleep(duration)
        line.set(False)
        self._raise_failures()

    def set_lux(self, lux: float) -> None:
        self.bench.lux = lux

    def set_temperature(self, celsius: float) -> None:
        self.bench.temperature = celsius

    async def set_screen(self, state: ScreenState | None) -> None:
        """Tell the state of the screen, as `lumen bridge` does."""
        known = None if state is None else choice("the screen", state, SCREEN_STATES)
        self.engine.signals["screen"].set(known)
        await self.settle()

    def set_time(self, when: datetime | str, zone: str = "UTC") -> None:
        """Step the wall clock to a local time, such as "2030-03-30 22:00". It starts at noon on a June day."""
        moment = datetime.fromisoformat(when) if isinstance(when, str) else when
        calendar = self.engine.calendar
        calendar.zone = moment.tzinfo or (UTC if zone == "UTC" else ZoneInfo(zone))
        offset = moment.replace(tzinfo=calendar.zone).timestamp() - anyio.current_time()
        calendar.clock = lambda: anyio.current_time() + offset

    def feed_audio(self, audio: str | PathLike[str] | ArrayLike, rate: int = 48_000) -> None:
        """From now on the room hears a file, "groove", or samples at `rate`. Until then it is silent."""
        self.engine.audio.use(
            audio_source(audio) if isinstance(audio, str | PathLike) else Samples(audio, rate)
        )

    def set_tempo(self, bpm: float | None, per_bar: int = 4) -> None:
        """Beat at this tempo, with no audio; the first downbeat comes in a beat's time. None ends it."""
        self.engine.audio.metronome.set(bpm, per_bar)

    # Time

    async def skip(self, seconds: float) -> None:
        """Let time pass. An hour takes as long as the work that is done in it."""
        await anyio.sleep(seconds)
        self._raise_failures()

    async def settle(self) -> None:
        """Let the scenes react and the chips be written, which takes some milliseconds of bus time."""
        await anyio.sleep(1e-6)
        await self.engine.chips.settled()
        self._raise_failures()

    # What a user sees

    def ma(self, light: str) -> tuple[float, ...]:
        """The current through each output of a light now; for a group, one light after another."""
        members, now = self.engine.board.members(light), anyio.current_time()
        return tuple(ma for member in members for ma in currents_of(self.bench, member, now))

    def color(self, light: str) -> Color:
        """What a single light shows now. One with one output is grey."""
        first, *others = self.engine.board.members(light)
        if others:
            raise InputError(f"{light} is a group; ask about one of its lights, such as {first.name}")
        return color_of(self.bench, first, anyio.current_time())

    def shows(self, light: str, color: ColorLike, within: float = 0.03) -> bool:
        """Whether a light, or each of a group, is that near to a colour in every channel."""
        for member in self.engine.board.members(light):
            wanted = Color(color) if len(member.outputs) == 3 else Color(Color(color).brightness)
            if any(abs(a - b) > within for a, b in zip(self.color(member.name), wanted, strict=True)):
                return False
        return True

    def is_dark(self, light: str | None = None) -> bool:
        """Whether a light or group, or the whole board, is dark."""
        return not any(any(self.ma(name)) for name in ([light] if light else self.engine.board.lights))

    def engine_of(self, light: str) -> str | None:
        """The engine that drives a single light, or None if nothing shows on it."""
        return self.status().lights[self.engine.board.members(light)[0].name].engine

    def status(self) -> Status:
        return status_of(self.engine)

    async def record(self, light: str, seconds: float, rate: float = 1000) -> NDArray[np.float64]:
        """Let time pass, and return a row of what `ma` would give for each of `rate` moments a second."""
        start = anyio.current_time()
        with Recorder(self.engine.hardware, rate, start).attached() as recorder:
            pieces = []
            for step in range(1, int(np.ceil(seconds / 0.25)) + 1):
                await self.skip(max(start + min(step * 0.25, seconds) - anyio.current_time(), 0))
                pieces.append(recorder.take(start + min(step * 0.25, seconds))[1])
        names = [
            f"{member.name}.{output}"
            for member in self.engine.board.members(light)
            for output in member.outputs
        ]
        return np.concatenate(pieces)[:, [recorder.columns.index(name) for name in names]]

    async def failure(self, scene: str | Runnable, /, **parameters: Any) -> BaseException | None:
        """Run a scene that is expected to fail to its end, and return its error."""
        job = self.engine.supervisor.add(self._scene_job(scene, parameters))
        await job.wait()
        await self.settle()
        return job.error

    def _note(self, chip: str, transfer: Transfer) -> None:
        self.transfers.append((chip, transfer))

    def _scene_job(self, scene: str | Runnable, parameters: dict[str, Any]) -> Job:
        if isinstance(scene, str) and (plugin := self.engine.catalog.plugins.get(canonical_name(scene))):
            return scene_job(self.engine.make(plugin, parameters), {})
        return scene_job(scene, parameters)

    async def _add(self, job: Job) -> Job:
        self._watched.add(job)
        self.engine.supervisor.add(job)
        await self.settle()
        return job

    def _note_failure(self, job: Job, error: BaseException) -> None:
        if any(each in self._watched for each in job.lineage()):
            self._failures.append(error)

    def _raise_failures(self) -> None:
        failures, self._failures = self._failures, []
        for error in failures:
            if isinstance(error, _ENDS_MORE_THAN_A_TEST):
                raise LumenError(describe(error)) from error
            raise error


@asynccontextmanager
async def open_rig(
    board: Board | str | PathLike[str] | None = None,
    *,
    folders: Iterable[str | PathLike[str]] = (),
    unkind: int | None = None,
    readings: Mapping[str, bool] | None = None,
    max_flashes: int | None = None,
) -> AsyncIterator[Rig]:
    """A rig on a board or board file, or on the built-in handheld. `folders` hold scenes and plugins.

    Every chip is simulated, and strictly: a rule of its datasheet that is broken fails the test. `unkind` is the seed
    of a board as rough as a prototype, and `readings` says how its chips behave where their datasheets do not.
    `max_flashes` is the cap on flashing, as in lumen.toml.
    """
    catalog = Catalog(folders)
    board = board if isinstance(board, Board) else load_board(board, catalog.chip_types)
    with Hardware(board, simulate=True, conditions=Conditions(unkind, readings or {})) as hardware:
        silence = Samples(np.zeros(48_000, np.float32), 48_000, name="silence", loop=True)
        async with open_engine(hardware, catalog=catalog, audio=silence) as engine:
            engine.max_flashes = max_flashes
            rig = Rig(engine)
            await rig.settle()
            yield rig
            rig._raise_failures()


@pytest.fixture
def anyio_backend() -> tuple[str, dict[str, object]]:
    """Runs `pytest.mark.anyio` tests on virtual time."""
    return "asyncio", {"loop_factory": VirtualLoop}


@pytest.fixture
async def rig() -> AsyncIterator[Rig]:
    """The simulated handheld."""
    async with open_rig() as opened:
        yield opened
