"""One chip's streamed lights: their codes, when those next change, and their writes in each frame."""

import math
from collections.abc import Callable
from typing import cast

from lumen.bus.outbox import FrameBus, Outbox
from lumen.bus.port import Batch
from lumen.chips import Driver, Frame
from lumen.chips.streaming import FRAME
from lumen.engine.output.mixing.cues import Cue, CuedPlan
from lumen.engine.output.streaming.frames import FrameClock
from lumen.engine.output.streaming.streams import Mirror, Stream, open_stream


class _Light:
    """A streamed light, and when to look at it again."""

    def __init__(self, streamer: "Streamer", name: str, cue: Cue, mirror: Mirror) -> None:
        self._streamer, self._name, self._follows_beats = streamer, name, cue.follows_beats
        self.tick = math.inf
        self.moved = False
        self.changed_at = -math.inf  # the time of the last frame that gave it new codes
        self.stream: Stream = open_stream(cue, mirror, self._move)

    def _move(self) -> None:
        self.moved = True
        if self._follows_beats:
            self._streamer.expect_beat(self._name)
        if not self._streamer.moved:
            self._streamer.moved = True
            self._streamer.clock.signal_moved()


class Streamer:
    """The frame clock's `Source` for one chip.

    If the chip `posts`, its frames go straight to the bus. `wake` calls the runner for the rest: a frame that is
    `unposted`, and the `failure` of one that was.
    """

    def __init__(
        self,
        driver: Driver,
        clock: FrameClock,
        mirror: Mirror,
        wake: Callable[[], None],
        *,
        posts: bool,
    ) -> None:
        bus = driver.port.bus
        self.clock, self.posts = clock, posts and isinstance(bus, FrameBus)
        self.tick = math.inf
        self.moved = self.behind = False
        self.written: dict[str, tuple[int, ...]] = {}
        self.failure: Exception | None = None
        self._driver, self._mirror, self._wake = driver, mirror, wake
        self._lights: dict[str, _Light] = {}
        self._passed_on = False
        self._owed: dict[str, tuple[int, ...]] = {}  # codes in `written` that the driver has yet to write
        self._then: Callable[[], None] | None = None
        self._batch, self._outbox = Batch(driver.port), driver.port.outbox
        self._outbox.failed = self._fail
        clock.add(self, cast(FrameBus, bus) if self.posts else None)

    def take(self, cued: CuedPlan, now: float) -> Frame:
        """Stream the lights of this plan and no others. Returns their first frame."""
        before, self._lights = self._lights, {}
        for name, cue in cued.cues.items():
            if (plan := cued.plan.lights[name]).engine == "stream":
                same = name in before and before[name].stream.cue is cue
                self._lights[name] = before.pop(name) if same else _Light(self, name, cue, self._mirror)
                self._lights[name].stream.ladders = plan.ladders
        # Closing last keeps a source running that the old and the new share.
        for light in before.values():
            light.stream.close()
        self.tick, self._owed, self._then = math.inf, {}, None
        self.moved = self.behind = self._passed_on = False
        self.written = {name: light.stream.codes(now) for name, light in self._lights.items()}
        return dict(self.written)

    def begin(self, now: float) -> None:
        """The first frame has been on the chip since `now`."""
        self.clock.start_ticks(now)
        soonest = self.clock.tick_at(now) + 1
        for name, light in self._lights.items():
            stale = light.stream.codes(now) != self.written[name]
            light.tick = soonest if stale else max(self.clock.tick_at(light.stream.next_change(now)), soonest)
            self.tick = min(self.tick, light.tick)
        self.clock.rewind()

    def expect_beat(self, light: str) -> None:
        if self.posts:
            self._driver.expect_beat(light)

    def owe(self, then: Callable[[], None]) -> None:
        """The driver has adopted the plan, so its first frame is yet to be written. `then` is called once it is."""
        self._owed, self._then, self.behind = dict(self.written), then, True

    @property
    def owes(self) -> bool:
        return self._then is not None

    def paid(self) -> None:
        """A frame has been composed or written."""
        if then := self._then:
            self._then = None
            then()

    def compose(self, t: float, tick: float) -> Outbox | None:
        if self._passed_on or self.failure or self._driver.lock.locked():
            return None  # it stays behind until the runner is done
        outbox, batch = self._outbox, self._batch
        batch.witness, batch.operations = None, []
        try:
            if (changes := self._changes(t, tick)) and not self._driver.compose(changes, batch):
                self._owed, self.behind = changes, True
                self.pass_on()
            elif self._then:
                self.paid()
        except Exception as error:  # the other chips' frames go on
            self._fail(error)
            return None
        outbox.witness = batch.witness
        outbox.writes = batch.operations  # type: ignore[assignment]  # `compose` adds nothing but writes
        return outbox if outbox.writes else None

    def pass_on(self) -> None:
        if not self._passed_on:
            self._passed_on = True
            self._wake()

    def unposted(self, now: float) -> Frame:
        """The frame that the runner has to write, if there is one."""
        if not self._passed_on:
            return {}
        frame, self._passed_on = self._changes(now, self.clock.tick_at(now)), False
        self.clock.rewind()
        return frame

    def resume(self) -> None:
        """The runner has let go of the driver."""
        if self.behind and not self._passed_on:
            self.clock.catch_up()

    def close(self) -> None:
        self.take(CuedPlan(), 0.0)
        self.failure = None
        self.clock.rewind()

    def _fail(self, error: Exception) -> None:
        if self._lights or self._outbox.error:
            self.failure = error
            self._wake()

    def _changes(self, t: float, tick: float) -> dict[str, tuple[int, ...]]:
        """Look at each light whose tick has come or whose signal has moved, and give those with new codes."""
        written, changes, self._owed = self.written, self._owed, {}
        self.tick, self.behind, self.moved = math.inf, False, False
        for name, light in self._lights.items():
            if (moved := light.moved) or light.tick <= tick:
                light.moved, stream, changed_before = False, light.stream, -math.inf
                if (codes := stream.codes(t)) != written[name]:
                    changes[name] = written[name] = codes
                    changed_before, light.changed_at = light.changed_at, t
                if not moved and t - changed_before < 1.5 * FRAME:
                    light.tick = tick + 1  # it is moving fast, so looking again is cheaper than looking ahead
                elif (change := stream.next_change(t)) == math.inf:
                    light.tick = change
                else:  # a signal's frame falls between ticks, so the nearest is taken
                    light.tick = max(self.clock.tick_at(change + moved * FRAME / 2), tick + 1)
            if light.tick < self.tick:
                self.tick = light.tick
        return changes
