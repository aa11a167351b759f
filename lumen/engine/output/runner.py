"""One task for each chip: it applies plans, reads sensors, and brings the chip back after a fault."""

import math
from collections.abc import Callable, Collection
from contextlib import nullcontext
from functools import partial

import anyio

from lumen.board import Hardware
from lumen.boundary.frames import is_users
from lumen.boundary.owner import BlockedError
from lumen.bus.outbox import RESET_FOUND
from lumen.bus.transfers import NoAnswerError
from lumen.chips import Chip, Frame, Plan
from lumen.engine.inputs.audio import Audio
from lumen.engine.inputs.sensors import Sensors
from lumen.engine.loop.waiting import Alarm, Bell
from lumen.engine.output.audiowire import AudioWire
from lumen.engine.output.drivers import cut_off, drive, time_limited
from lumen.engine.output.guard import URGENT_RETRY, Guard
from lumen.engine.output.health import Health
from lumen.engine.output.mixing.arbiter import Arbiter
from lumen.engine.output.mixing.cues import CuedPlan
from lumen.engine.output.planning.planner import Planner
from lumen.engine.output.planning.wishes import SyncRole
from lumen.engine.output.streaming.frames import FrameClock
from lumen.engine.output.streaming.shortcuts import Lull, only_streams_differ
from lumen.engine.output.streaming.streamer import Streamer
from lumen.errors import HardwareError

_FIRST_RETRY, _LAST_RETRY = 0.01, 30.0  # seconds
_TRUSTED_FOR = 1.0  # seconds after a check in which the shadow is believed without another


class Runner:
    """Makes every call of one chip's driver that has to be awaited. `changed` is called when its state has."""

    def __init__(
        self,
        chip: Chip,
        hardware: Hardware,
        arbiter: Arbiter,
        audio: Audio,
        clock: FrameClock,
        sync_role: SyncRole,
        changed: Callable[["Runner"], None],
    ) -> None:
        self.chip = chip
        self.label = Chip.__str__(chip)  # a plugin's own `__str__` is not called outside the boundary
        self.driver = hardware.drivers[chip.name]
        self.sync_line = hardware.sync_lines[chip.name]
        self.shown = CuedPlan()
        self.shown_at = 0.0
        self.started = self.up = False
        self.health = Health(self.label)
        self._bell, self._retry = Bell(), Bell()
        self._changed = partial(changed, self)
        self.planner = Planner(
            chip,
            self.driver.port.pace,
            arbiter,
            audio.pulse,
            sync_role,
            self._planned,
            wired=bool(self.sync_line),
        )
        self.sensors = Sensors(hardware.sensors[chip.name], self.driver, self._bell.ring)
        self._streamer = Streamer(
            self.driver, clock, audio.sync, self._bell.ring, posts=not is_users(type(chip))
        )
        if self._streamer.posts:
            self.driver.due_moved = lambda: self._wake_by(self.driver.due())
        self._alarm, self._alarm_at, self._lull = Alarm(), math.inf, Lull()
        self._waiting: CuedPlan | None = None  # for its beat
        self._apply_at = math.inf  # when that is due
        self._bench = hardware.bench
        self._audio_wire = AudioWire(audio, hardware.bench.simulators.get(chip.name))
        self.kept: set[str] = set()  # the lights with on_exit = "keep"
        self._inherited: set[str] = set()  # may still be lit from an earlier run
        # Lumen's own drivers wait only for buses, which have time-outs of their own.
        self._in_time = time_limited if is_users(type(chip)) else nullcontext
        self._checked_at = -math.inf
        self._check_wanted = self._interrupted = self._dark_wanted = self._resumed = False
        self._burning = {light.name for light in chip.lights if light.outputs[0] in chip.BURNING_OUTPUTS}
        self._hazard, self._remark = hardware.hazards[chip.name], ""
        self.guard = Guard(self._hazard, hardware.deadmen.get(chip.name), self._cut_off)

    @property
    def fault(self) -> HardwareError | None:
        return self.health.fault

    @property
    def settled(self) -> bool:
        """Whether the chip shows what it should, or cannot."""
        showing = (self.shown is self.planner.latest or self._lull.on) and not self._streamer.owes
        caught_up = self.up and showing and not self._check_wanted
        return not self.planner.busy and (caught_up or self.health.is_lost)

    @property
    def needs_host(self) -> bool:
        """Whether a light would be left frozen, or with nobody to limit it, if the host stopped now."""
        return self.up and (
            any(not plan.native or name in self._burning for name, plan in self.shown.plan.lights.items())
            or any(cue.follows_beats for cue in self.shown.cues.values())
        )

    @property
    def burns(self) -> bool:
        return bool(self._burning)

    @property
    def frame(self) -> Frame:
        """The latest codes of the streamed lights."""
        return self._streamer.written

    def remarks(self, light: str | None = None) -> tuple[str, ...]:
        """What the driver has to say about the chip's flash, if that is the `light` asked about."""
        remark, until = self._hazard.remark, self._hazard.until
        if not remark or (light and light not in self._burning):
            return ()
        return (
            remark if until is None else f"{remark}, for {max(until - anyio.current_time(), 0):.1f} s more",
        )

    def check(self) -> None:
        """Have the chip checked, and restored if need be."""
        if self.up and (self.shown.cues or self.sensors.on):
            self._check_wanted = True
            self._bell.ring()

    def resume(self) -> None:
        """The host has slept: have the chip checked even if it is dark, or tried again at once if it is failing."""
        if self.up:
            self._check_wanted = self._resumed = True
            self._bell.ring()
        else:
            self._retry.ring()

    def interrupt(self) -> None:
        """Its interrupt line is low, though perhaps because of another chip."""
        self._interrupted = True
        self._bell.ring()

    def nudge(self) -> None:
        """Someone has used the driver directly, so what is due may have changed."""
        # A write of theirs that failed has emptied the shadow, which frames are differences from.
        self._check_wanted |= self.up and self._streamer.posts and not self.driver.port.shadow
        self._bell.ring()

    def put_out(self) -> None:
        """Darken even the lights that an earlier run left lit."""
        self.planner.darken |= self._inherited
        self.planner.replan()

    def darken_until_planned(self) -> None:
        """The host cannot wait for the compiler: put the chip out if it needs the host, and drop any older plan."""
        if self.planner.busy:
            self.planner.replan(start_over=True)
            self._dark_wanted = self.needs_host
            self._bell.ring()

    async def run(self, keep: bool) -> None:
        await anyio.lowlevel.checkpoint()  # an engine that is closed at once has written nothing
        self.started = True
        self.kept = {light.name for light in self.chip.lights if keep and light.on_exit == "keep"}
        self._inherited = set(self.kept)
        pause = _FIRST_RETRY
        try:
            while True:
                began = anyio.current_time()
                try:
                    await drive(self.chip, self._serve, strict=self._bench.strict)
                except HardwareError as error:
                    self._lost(error)
                pause = (
                    _FIRST_RETRY
                    if anyio.current_time() - began > _LAST_RETRY
                    else min(pause * 2, _LAST_RETRY)
                )
                # Trying a driver that blocks again and again would hold up all else each time.
                blocks = self.fault and isinstance(self.fault.__cause__, BlockedError)
                pause = min(pause, URGENT_RETRY) if self._hazard.lit else pause
                await self._retry.wait(math.inf if blocks else anyio.current_time() + pause)
        finally:
            self._alarm.cancel()
            self._streamer.close()
            self._audio_wire.close()

    async def _bring_up(self) -> None:
        # Leave on_exit = "keep" lights lit while the chip is brought up. The next plan puts out any that nobody wants.
        left_lit = self.kept & self.shown.plan.lights.keys() | self.planner.darken
        self.planner.darken |= left_lit
        async with self.driver.lock:
            await self.driver.bring_up(keep=self._inherited | left_lit)
        self._checked_at, self._check_wanted = anyio.current_time(), False
        self.shown, self.up = CuedPlan(), True
        self.sensors.restart()
        if is_users(type(self.chip)):
            self.planner.compiler.clear()  # its plans may rest on what the device offered before
        self.planner.replan(start_over=True)

    def _lost(self, error: HardwareError) -> None:
        self.guard.cut_off()  # first, since even the log can block
        self.health.note_lost(error)
        self.up = False
        self._lull.end()
        self.driver.port.forget()
        self._streamer.close()
        self._audio_wire.close()
        self._changed()

    def _cut_off(self) -> None:
        cut_off(self.chip, self.driver)
        self._pass_on_remark()

    def _pass_on_remark(self) -> None:
        if self._remark != self._hazard.remark:
            self._remark = self._hazard.remark
            self._changed()

    async def _serve(self) -> None:
        with self._in_time():
            await self._bring_up()
        with self.guard.watching():
            await self._keep_showing()

    async def _keep_showing(self) -> None:
        while True:
            self._alarm.cancel()
            self._alarm_at = math.inf
            self._wake_by(
                self.driver.due(), self.sensors.due, self.guard.due, self._lull.until, self._apply_at
            )
            await self._bell.wait()
            async with self.driver.lock:
                with self._in_time():
                    await self._do_what_is_due()
            self._streamer.resume()
            if self.driver.failing_lights != self.health.failing_lights:
                self._note_health()
            if self._burning:
                self.guard.relax(wanted_again=not self._burning.isdisjoint(self.shown.plan.lights))
                self._pass_on_remark()

    def _wake_by(self, *times: float | None) -> None:
        if (soonest := min((t for t in times if t is not None), default=math.inf)) < self._alarm_at:
            self._alarm_at = soonest
            self._alarm.set(soonest, self._bell.ring)

    async def _do_what_is_due(self) -> None:
        if self._streamer.failure:
            raise self._streamer.failure
        if self._resumed:
            self._resumed = False
            await self.driver.after_sleep()
        if self._check_wanted:
            await self._check()
            self._check_wanted = False
            self._changed()
        if self._dark_wanted:
            self._dark_wanted = False
            await self._apply(CuedPlan())
        if self._lull.until <= anyio.current_time() + 1e-6:
            self._lull.end()
        if self._waiting is not self.planner.latest or self.planner.starting_over:
            self._waiting, self._apply_at = None, math.inf
        if self.planner.latest is not self.shown and not (self.planner.starting_over or self._lull.on):
            await self._apply_when_due(self.planner.latest)
        now = anyio.current_time() + 1e-6  # a timer may fire a hair early
        if frame := self._streamer.unposted(now):
            await self.driver.stream(frame)
            self._streamer.paid()
        if self._interrupted or ((due := self.driver.due()) is not None and due <= now):
            await anyio.sleep_until(now)
            interrupted, self._interrupted = self._interrupted, False
            self.shown.ended(await self.driver.tend(interrupted))
        if self.guard.due <= now:
            await self._check()
        if self.sensors.due <= now:
            await self.sensors.read()

    async def _check(self) -> None:
        if not await self.driver.check():
            raise NoAnswerError(RESET_FOUND)
        self._checked_at = anyio.current_time()
        self.guard.renew()

    async def _apply_when_due(self, cued: CuedPlan) -> None:
        """Now or, if the plan starts on a beat, as long before that as the driver needs. Frames go on meanwhile."""
        if (beat := cued.starts_at(self.shown)) is not None:
            if cued is not self._waiting:
                if beat - self._checked_at > _TRUSTED_FOR:
                    await self._check()
                self._waiting = cued
                self._apply_at = beat - self.driver.lead_time(cued.plan, cued.restarts(self.shown))
            if self._apply_at > anyio.current_time() + 1e-6:
                return
        await self._apply(cued, beat)

    async def _apply(self, cued: CuedPlan, beat: float | None = None) -> None:
        before, self._waiting, self._apply_at = self.shown, None, math.inf
        restart = cued.restarts(before)
        asked_at = anyio.current_time()
        if cap := self.planner.cap:
            cap.applying(cued, asked_at)
        frame = self._streamer.take(cued, asked_at)
        if self._may_adopt(cued.plan, restart) and self.driver.adopt(cued.plan, restart, frame):
            self._streamer.owe(self._adopted)
        else:
            # A chip that has reset itself is back at its default currents, so a mere difference must not reach it.
            if self._check_is_stale:
                await self._check()
                asked_at = anyio.current_time()
            if beat is None:
                await self.driver.apply(cued.plan, restart, frame)
            else:
                await self.driver.apply_at(cued.plan, restart, frame, beat)
        self.shown, self.shown_at = cued, self._started_at(asked_at)
        self._inherited -= cued.plan.lights.keys()
        self.planner.darken -= cued.plan.lights.keys()
        cued.begun(before, self.shown_at)
        self._streamer.begin(self.shown_at)
        self._audio_wire.update()
        self._note_health()

    def _note_health(self) -> None:
        self.health.note_working(self.driver.failing_lights)
        self._changed()

    @property
    def _check_is_stale(self) -> bool:
        return anyio.current_time() - self._checked_at > _TRUSTED_FOR

    def _may_adopt(self, plan: Plan, restart: Collection[str]) -> bool:
        harmless = self._streamer.posts and self._burning.isdisjoint(plan.lights)
        return harmless and only_streams_differ(self.shown.plan, plan, restart)

    def _adopted(self) -> None:
        """Like any frame, the plan's first leaves a chip that has reset itself in standby. So the check can follow."""
        if self._check_is_stale:
            self.check()
        self._changed()

    def _started_at(self, asked_at: float) -> float:
        """When the chip started on a plan. A busy loop hears of that late, but lumen's drivers end with a batch."""
        now, finished_at = anyio.current_time(), self.driver.port.finished_at
        return finished_at if self._streamer.posts and asked_at <= finished_at <= now else now

    def _planned(self) -> None:
        # Under a cap on flashing, a stream may still be lit when its effect has ended.
        if self.planner.native_only or self.planner.cap or self._burning & self.shown.cues.keys():
            self._lull.end()
        else:
            self._lull.consider(self.shown, self.shown_at, self.planner.latest, anyio.current_time())
        if self._lull.on:
            self._wake_by(self._lull.until)
        elif self.planner.latest is not self.shown:
            self._bell.ring()
        self._changed()
