"""The daemon: an engine that is kept running through reloads, with its jobs and its saved state."""

import logging
from contextlib import AsyncExitStack, suppress
from pathlib import Path

import anyio
from anyio.abc import TaskStatus
from msgspec.structs import replace

from lumen.audio import AudioSource, audio_source
from lumen.board import Hardware
from lumen.board.lock import lock_chips
from lumen.boundary.watchdog import setting_up
from lumen.bus.trace import TraceFile
from lumen.bus.transfers import NoAnswerError
from lumen.daemon.protocol.requests import BoardText
from lumen.daemon.server.budget import Budget
from lumen.daemon.server.checks import Checks
from lumen.daemon.server.kept import keep_in_step
from lumen.daemon.server.quarantine import QUARANTINED, catalog_without_culprits
from lumen.daemon.storage.config import Config, load_config
from lumen.daemon.storage.options import Options
from lumen.daemon.storage.state import State
from lumen.engine.core import Engine, open_engine
from lumen.engine.inputs.events import Events
from lumen.engine.inputs.metronome import Metronome
from lumen.engine.inputs.shared import SharedSignals
from lumen.engine.jobs.job import Job, SceneSpec
from lumen.engine.jobs.supervisor import Supervisor
from lumen.engine.loading.catalog import Catalog
from lumen.engine.loop.signals import Signal
from lumen.engine.status import Status, status_of
from lumen.errors import DriverError, HardwareError, InputError, LumenError
from lumen.naming import canonical_name

log = logging.getLogger("lumen")

_FIRST_LOOK = 1.0  # seconds to wait for the chips' first answers


class Daemon:
    """Made by `open_daemon`. A new board brings a new `engine`; the jobs, events, signals and metronome stay."""

    engine: Engine

    def __init__(
        self, options: Options, state: State, culprit: str | None, records: Path | None = None
    ) -> None:
        self.options, self.state = options, state
        self._records = records  # where a flash's heat is kept for the next daemon
        self.supervisor = Supervisor()
        self.budget = Budget(self.supervisor.table)
        self.checks = Checks(self.budget, can_keep=state.path is not None)
        self.changes = Signal(0, name="changes")
        self.events, self.metronome = Events(), Metronome()
        self.events.handlers.update(self.metronome.handlers)
        self.signals = SharedSignals(self.events, self._touch)
        self._tempo: tuple[float | None, int] | None = None  # as the config last gave it
        self.serving = Signal(False, name="serving")  # false while the board is being changed
        self.asleep = False
        self._hardware: Hardware | None = None  # the last that was opened
        self._reloading = anyio.Lock()
        self._trace: TraceFile | None = None
        self._next_board = Signal[Config | None](None)
        self._refused: LumenError | None = None
        self._reload_problem: str | None = None
        with setting_up():
            self.config = load_config(options, catalog_without_culprits(options, state, culprit))
        keep_in_step(self.supervisor, state)

    async def run(self, task_status: TaskStatus[None]) -> None:
        """Run one engine after another. It has started when each chip has answered, or failed to."""
        async with AsyncExitStack() as stack:
            if self.options.trace:
                self._trace = stack.enter_context(TraceFile(self.options.trace, anyio.current_time()))
            following = await self._run_board(self.config, task_status)
            while True:
                working = self.config
                try:
                    following = await self._run_board(following)
                except LumenError as error:
                    self._refused = error
                    following = await self._run_board(working, insist=True)

    async def reload(self) -> dict[str, str]:
        """Read everything again, and return the files that did not load. If it raises, nothing has changed."""
        async with self._reloading:
            await self.serving.wait_until()
            try:
                await self._reload()
                self._reload_problem = None
            except LumenError as error:
                log.error("not reloaded: %s", error, extra={"asked_for": True})
                self._reload_problem = str(error)
                raise
            finally:
                self.engine.chips.touch()
        log.info("reloaded", extra={"asked_for": True})
        self.events.emit("lumen.reloaded")
        return dict(self.config.catalog.failures)

    def status(self) -> Status:
        status = status_of(self.engine)
        own = {
            "reload": self._reload_problem,
            str(self.state.path): self.state.problem,
            "trace": self._trace.failure if self._trace else None,
        }
        return replace(status, failures={name: why for name, why in own.items() if why} | status.failures)

    def board(self) -> BoardText:
        config = self.config
        return BoardText(config.board_text, config.board.source, tuple(self.engine.hardware.bench.simulators))

    async def serving_engine(self) -> Engine:
        """The engine, as soon as no change of board is under way."""
        while not self.serving.value:
            await self.serving.wait_until()
        return self.engine

    async def replaced(self, engine: Engine) -> None:
        """Return when another engine serves."""
        await self.serving.wait_until(lambda serving: serving and self.engine is not engine)

    async def suspend(self) -> None:
        """Return when the state is saved and no light needs the host. Neither waits for the other."""
        self.asleep = True
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(self.state.save)
            await self.serving.wait_until()
            await self.engine.chips.suspend()
        await self.state.save()  # whatever has changed in the meantime

    def resume(self) -> None:
        self.asleep = False
        self.engine.chips.resume()

    async def _reload(self) -> None:
        options, old = self.options, self.config
        catalog = Catalog(options.code_folders, system=options.system, before=old.catalog)
        config = load_config(options, catalog)
        quarantine, self.state.saved.quarantine = self.state.saved.quarantine, []
        try:
            if config.board != old.board or config.audio.delay != old.audio.delay:
                await self._change_board(config)
            else:
                self._change_code(config)
        except LumenError:
            self.state.saved.quarantine = quarantine
            raise
        await self.state.save()

    def _change_code(self, config: Config) -> None:
        if config.audio.source != self.config.audio.source:
            self.engine.audio.use(_source(config, self.engine.hardware))
        self._configure(config)
        self._update_jobs()

    def _configure(self, config: Config) -> None:
        engine, self.config = self.engine, config
        engine.light_map, engine.defaults, engine.plugin_settings = (
            config.lights,
            config.scenes,
            config.plugins,
        )
        engine.max_flashes = config.max_flashes
        # A tempo that was tapped or emitted outlasts a reload that leaves these settings as they were.
        if (tempo := (config.audio.tempo, config.audio.per_bar)) != self._tempo:
            self._tempo = tempo
            self.metronome.set(*tempo)

    def _update_jobs(self) -> None:
        self.engine.reload(self.config.catalog, dict.fromkeys(self.state.saved.quarantine, QUARANTINED))

    async def _change_board(self, config: Config) -> None:
        self._refused = None
        self.serving.set(False)
        self._next_board.set(config)
        await self.serving.wait_until()
        if self._refused:
            raise self._refused

    async def _run_board(
        self, config: Config, first: TaskStatus[None] | None = None, *, insist: bool = False
    ) -> Config:
        """Serve until another board is wanted, and return its config."""
        self._next_board.set(None)
        async with AsyncExitStack() as stack:
            await self._open_engine(config, stack, insist=insist)
            await self._begin(first=first is not None, insist=insist)
            if first:
                first.started()
            following = await self._next_board.wait_until()
        assert following
        return following

    async def _open_engine(self, config: Config, stack: AsyncExitStack, *, insist: bool) -> None:
        if not (self.options.simulate or insist):
            stack.enter_context(lock_chips(config.board))
        with setting_up():
            hardware = stack.enter_context(
                Hardware(
                    config.board,
                    simulate=self.options.simulate,
                    strict=False,
                    trace=self._trace,
                    conditions=self.options.conditions,
                    records=self._records,
                )
            )
        if self._hardware:
            hardware.carry_on_from(self._hardware)
        self._hardware = hardware
        self.engine = engine = await stack.enter_async_context(
            open_engine(
                hardware,
                catalog=config.catalog,
                audio=_source(config, hardware),
                audio_delay=config.audio.delay,
                metronome=self.metronome,
                keep=True,
                supervisor=self.supervisor,
            )
        )
        self._configure(config)
        engine.events, engine.signals, engine.dimmer = self.events, self.signals, self.state.saved.dimmer
        engine.memory, engine.save_memory = self.state.memory, self.state.save
        for signal in (engine.changes, self.metronome.health):
            stack.enter_context(signal.relay(self._touch))

    def _touch(self, _: object = None) -> None:
        self.changes.set(self.changes.value + 1)

    async def _begin(self, *, first: bool, insist: bool) -> None:
        for scene in self.options.scenes if first else ():
            self._want_at_start(scene)
        # Scenes come after the chips, because loading the compiler would hold up each step of their bring-up.
        runners = self.engine.runners.values()
        with anyio.move_on_after(_FIRST_LOOK):
            await self.changes.wait_until(lambda _: all(runner.up or runner.fault for runner in runners))
        if not insist and all(
            runner.fault and not isinstance(runner.fault, NoAnswerError | DriverError) for runner in runners
        ):
            raise HardwareError("\n".join(f"{runner.label}: {runner.fault}" for runner in runners))
        if self.asleep:
            await self.engine.chips.suspend()
        for job in self.supervisor.table:
            if job.keep and not job.size:  # it comes from the disk. If it is wrong, starting it will say why.
                with suppress(InputError):
                    await self.checks.read(self.engine, job)
        self._update_jobs()
        self.serving.set(True)

    def _want_at_start(self, scene: str) -> None:
        """Check a `--scene` before any chip is written to. One that is kept as well runs as it was kept."""
        job = Job(canonical_name(scene), SceneSpec(), at_start=True)
        if self.supervisor.table.top(job.name):
            return
        try:
            self.engine.prepare(job)
        except InputError:
            if not self.state.saved.quarantine:
                raise
        self.supervisor.enter(job)


def _source(config: Config, hardware: Hardware) -> AudioSource:
    return audio_source(config.audio.source or ("groove" if hardware.simulated else "mic"), loop=True)
