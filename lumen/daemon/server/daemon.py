"""The daemon: an engine that is kept running through reloads, with its orders and its saved state."""

import logging
from contextlib import AsyncExitStack
from pathlib import Path

import anyio
from anyio.abc import TaskGroup, TaskStatus
from msgspec.structs import replace

from lumen.audio import AudioSource, audio_source
from lumen.board import Hardware
from lumen.board.lock import lock_chips
from lumen.boundary.watchdog import Guard
from lumen.bus.trace import TraceFile
from lumen.bus.transfers import NoAnswerError
from lumen.daemon.protocol.requests import BoardText, Start
from lumen.daemon.server.orders import Orders
from lumen.daemon.storage.config import Config, Options, load_config
from lumen.daemon.storage.state import State
from lumen.engine.core import Engine, open_engine
from lumen.engine.inputs.events import Events
from lumen.engine.loading.catalog import Catalog
from lumen.engine.loop.signals import Signal
from lumen.engine.status import Status, status_of
from lumen.errors import HardwareError, InputError, LumenError, printable

log = logging.getLogger("lumen")

QUARANTINED = "it was running when the daemon died; `lumen reload` tries it again"

_PACKAGE = str(Path(__file__).parents[2])
_FIRST_LOOK = 1.0  # seconds to wait for the chips' first answers


class Daemon:
    """Made by `open_daemon`. A new board brings a new `engine`; `changes` and `events` stay the same."""

    engine: Engine

    def __init__(self, options: Options, state: State, guard: Guard, tasks: TaskGroup) -> None:
        self.options, self.state = options, state
        self.orders = Orders(state, tasks)
        self.changes = Signal(0, name="changes")
        self.events = Events()
        self.serving = Signal(False, name="serving")  # false while the board is being changed
        self.asleep = False
        self._guard = guard
        self._reloading = anyio.Lock()
        self._trace: TraceFile | None = None
        self._next_board = Signal[Config | None](None)
        self._refused: LumenError | None = None
        self._reload_problem: str | None = None
        self.config = load_config(options, self._first_catalog())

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
        dormant = {name: order.problem for name, order in self.orders.all.items() if name not in status.jobs}
        own = {
            **dormant,
            "reload": self._reload_problem,
            str(self.state.path): self.state.problem,
            "trace": self._trace.failure if self._trace else None,
        }
        return replace(status, failures={name: why for name, why in own.items() if why} | status.failures)

    def board(self) -> BoardText:
        config = self.config
        return BoardText(config.board_text, config.board.source, tuple(self.engine.hardware.bench.simulators))

    async def replaced(self, engine: Engine) -> None:
        """Return when another engine serves."""
        await self.serving.wait_until(lambda serving: serving and self.engine is not engine)

    async def suspend(self) -> None:
        """Return when no light needs the host, and the state is saved."""
        self.asleep = True
        await self.serving.wait_until()
        await self.engine.chips.suspend()
        await self.state.save()

    def resume(self) -> None:
        self.asleep = False
        self.engine.chips.resume()

    def _first_catalog(self) -> Catalog:
        """Without whatever took the last daemon down."""
        quarantine, culprit = self.state.saved.quarantine, self._guard.culprit
        if culprit and not culprit.startswith(_PACKAGE) and culprit not in quarantine:
            quarantine.append(printable(culprit))
            self.state.save_now()
        # Job names never hold "/", ":" or ".", unless they are those of effects, which are no one's code.
        files = {name: QUARANTINED for name in quarantine if set(name) & set("/:.")}
        catalog = Catalog(
            self.options.code_folders, system=self.options.system, guard=self._guard, skip=files
        )
        quarantine[:] = [name for name in quarantine if name in {*files, *catalog.scenes, *catalog.plugins}]
        for name in quarantine:
            log.error("%s is set aside: %s", name, QUARANTINED)
            if catalog.scenes.pop(name, None):
                catalog.failures[name] = QUARANTINED
        return catalog

    async def _reload(self) -> None:
        options, old = self.options, self.config
        catalog = Catalog(options.code_folders, system=options.system, guard=self._guard, before=old.catalog)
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
        engine, old = self.engine, self.config
        if config.audio != old.audio:
            engine.audio.use(_source(config, engine.hardware))
        self.config, engine.light_map, engine.defaults = config, config.lights, config.scenes
        with self.orders.restarting():
            engine.reload(config.catalog)
        if config.lights != old.lights:
            engine.plugins.configure({})
        for order in self.orders.all.values():
            changed = config.lights != old.lights or config.scenes.get(order.name) != old.scenes.get(
                order.name
            )
            if changed and isinstance(order.request, Start) and order.job:
                order.job.stop()
                order.job = None
        self._start_plugins()
        self.orders.revive()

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
            engine = await self._open_engine(config, stack, insist=insist)
            stack.enter_context(self.orders.carried_out_by(engine))
            await self._begin(first=first is not None, insist=insist)
            if first:
                first.started()
            following = await self._next_board.wait_until()
        assert following
        return following

    async def _open_engine(self, config: Config, stack: AsyncExitStack, *, insist: bool) -> Engine:
        if not (self.options.simulate or insist):
            stack.enter_context(lock_chips(config.board))
        hardware = stack.enter_context(
            Hardware(config.board, simulate=self.options.simulate, strict=False, trace=self._trace)
        )
        engine = await stack.enter_async_context(
            open_engine(
                hardware,
                catalog=config.catalog,
                audio=_source(config, hardware),
                audio_delay=config.audio.delay,
                keep=True,
            )
        )
        self.config, self.engine = config, engine
        engine.light_map, engine.defaults = config.lights, config.scenes
        engine.events, engine.memory, engine.dimmer = self.events, self.state.memory, self.state.saved.dimmer
        stack.enter_context(engine.changes.listen(lambda _: self.changes.set(self.changes.value + 1)))
        return engine

    async def _begin(self, *, first: bool, insist: bool) -> None:
        for scene in self.options.scenes if first else ():
            self._order_at_start(scene)
        # Scenes come after the chips, because loading the compiler would hold up each step of their bring-up.
        runners = self.engine.runners.values()
        with anyio.move_on_after(_FIRST_LOOK):
            await self.changes.wait_until(lambda _: all(runner.up or runner.fault for runner in runners))
        if not insist and all(
            runner.fault and not isinstance(runner.fault, NoAnswerError) for runner in runners
        ):
            raise HardwareError("\n".join(f"{runner.chip}: {runner.fault}" for runner in runners))
        if self.asleep:
            await self.engine.chips.suspend()
        self.orders.revive()
        self._start_plugins()
        self.serving.set(True)

    def _order_at_start(self, scene: str) -> None:
        """Check a `--scene` before any chip is written to. One that is kept as well runs as it was kept."""
        if (name := scene.lower().replace("_", "-")) in self.orders.all:
            return
        try:
            self.engine.stop(self.engine.start(scene).name)  # stopped before its first step
        except InputError:
            if not self.state.saved.quarantine:
                raise
        self.orders.stand_by(name)

    def _start_plugins(self) -> None:
        engine, plugins = self.engine, self.config.plugins
        set_aside = {name: QUARANTINED for name in self.state.saved.quarantine if name in plugins}
        for name in plugins.keys() - set_aside.keys():
            try:
                with self._guard.running(name):
                    engine.make(engine.catalog.plugin(name), plugins[name])
            except InputError as error:  # from an `__init__` of its own, as its parameters have been checked
                log.error("plugin %s is set aside until the next reload: %s", name, error)
                set_aside[name] = str(error)
        engine.plugins.configure({name: values for name, values in plugins.items() if name not in set_aside})
        engine.plugins.set_aside |= set_aside


def _source(config: Config, hardware: Hardware) -> AudioSource:
    return audio_source(config.audio.source or ("groove" if hardware.simulated else "mic"), loop=True)
