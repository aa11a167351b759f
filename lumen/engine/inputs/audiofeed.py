"""An audio source as the engine needs it: run on demand, delayed, and trailing off into silence."""

import asyncio
import importlib
import logging
import math
from collections import deque
from collections.abc import Callable
from functools import partial

import anyio
from anyio.abc import TaskGroup

from lumen.audio.source import BLOCK, FIRST_RETRY, LAST_RETRY, AudioSource, Block
from lumen.boundary.frames import is_users
from lumen.boundary.owner import run_alone
from lumen.engine.loop.burst import burst
from lumen.engine.loop.signals import Signal
from lumen.engine.loop.virtual import off_the_loop
from lumen.engine.loop.waiting import Alarm
from lumen.errors import InputError, LumenError

MAX_DELAY = 10.0

_GAP = 0.75  # seconds without a block, after which the source counts as silent
_SETTLE = 3.0  # seconds of silence that bring every meter, mirror and beat to rest
_STEADY = 10.0  # seconds of audio, after which a source that had failed counts as working again

# What the listeners import on the first block. With numpy, that takes longer than the loop may stall.
_DSP = ("lumen.dsp.analysis", "lumen.dsp.mirror.lp3952", "lumen.dsp.mirror.lp55281", "numpy.fft")

log = logging.getLogger("lumen")


class AudioFeed:
    """Hands each block of `source` to `hear`, `delay` seconds late, between `start` and `stop`.

    An endless source that fails is tried again, and has a `failure` until it is heard. Any other has `ended`.
    """

    def __init__(
        self, source: AudioSource, tasks: TaskGroup, hear: Callable[[Block], None], delay: float
    ) -> None:
        if not 0 <= delay <= MAX_DELAY:
            raise InputError(f"the audio delay is {delay}; give 0 to {MAX_DELAY:g} seconds")
        self.source = source
        self.ended = Signal(False, name="audio.ended")
        self.failure: Exception | None = None
        self._tasks, self._hear, self._delay = tasks, hear, delay
        self._wanted = self._running = self._dsp_loaded = False
        self._scope: anyio.CancelScope | None = None
        self._played = 0.0
        self._failed_at: float | None = None  # `_played` at the last failure, until the source is steady
        self._pause = FIRST_RETRY

    @property
    def health(self) -> str:
        if self.failure and self.ended.value:
            return f"failed: {self.failure}"
        if self.failure and self._wanted:
            return f"failed, and trying again: {self.failure}"
        return f"{self.source.name}: {'ended' if self.ended.value else self.source.health}"

    def start(self) -> None:
        """A recording goes on from where it stopped."""
        self._wanted = True
        if not self._running:
            self._tasks.start_soon(self._run, name="audio")
            self._running = True

    def stop(self) -> None:
        self._wanted = False
        self._interrupt()

    def use(self, source: AudioSource) -> None:
        self.source, self._played, self.failure = source, 0.0, None
        self._failed_at, self._pause = None, FIRST_RETRY
        self._interrupt()
        self.ended.set(False)

    def _interrupt(self) -> None:
        if self._scope:
            self._scope.cancel()

    async def _run(self) -> None:
        try:
            with _Line(self._hear, self._delay) as line:
                while self._wanted:
                    with anyio.CancelScope() as self._scope:
                        if not self.ended.value:
                            await self._play(line, self._scope)
                        await anyio.Event().wait()
        finally:
            self._running = False

    async def _play(self, line: "_Line", scope: anyio.CancelScope) -> None:
        def deliver(block: Block) -> None:
            if not scope.cancel_called:
                self._note_heard(block)
                line.put(block)

        while True:
            failure = None
            try:
                await self._load_dsp()
                run = partial(self.source.run, deliver, self._played)
                await (run_alone("the audio source", run) if is_users(type(self.source)) else run())
            except Exception as error:  # a source's fault must not stop the engine
                failure = error
            if scope.cancel_called:
                return
            self.failure = failure
            if failure:
                self._note_failure(failure)
            line.fall_silent()
            if not (failure and self.source.endless):
                self.ended.set(True)
                return
            await anyio.sleep(self._pause)
            self._pause = min(2 * self._pause, LAST_RETRY)

    async def _load_dsp(self) -> None:
        if not self._dsp_loaded:
            await off_the_loop(lambda: [importlib.import_module(name) for name in _DSP])
            self._dsp_loaded = True

    def _note_heard(self, block: Block) -> None:
        self._played += len(block.samples) / block.rate
        self.failure = None
        if self._failed_at is not None and self._played > self._failed_at + _STEADY:
            self._failed_at, self._pause = None, FIRST_RETRY
            log.info("the audio works again")

    def _note_failure(self, error: Exception) -> None:
        """Of a run of failures, only the first is logged."""
        if self._failed_at is None:
            log.error(
                "the audio failed: %s", error, exc_info=None if isinstance(error, LumenError) else error
            )
        self._failed_at = self._played


class _Line:
    """A delay line. When its input stops it carries silence for a while, so that the lights settle."""

    def __init__(self, hear: Callable[[Block], None], delay: float) -> None:
        self._hear, self._delay = hear, delay
        self._loop = asyncio.get_running_loop()
        self._delayed: deque[Block] = deque()
        self._last: Block | None = None
        self._arrived = -math.inf
        self._release, self._watch = Alarm(), Alarm()

    def __enter__(self) -> "_Line":
        return self

    def __exit__(self, *_: object) -> None:
        self._release.cancel()
        self._watch.cancel()

    def put(self, block: Block) -> None:
        self._arrived = self._loop.time()
        # The watch renews itself, which is cheaper than a timer for each block, unless it would wake for each.
        if self._last is None or block.end - block.time > _GAP / 3:
            self._watch.set(self._arrived + _GAP, self._check)
        self._last = block
        self._pass(block)

    def fall_silent(self) -> None:
        """Start the silence now, without waiting to notice a gap."""
        if last := self._last:
            import numpy as np

            self._last = None
            start = max(last.end, self._loop.time() - BLOCK)
            silence = Block(np.zeros(round(BLOCK * last.rate), np.float32), last.rate, start)
            self._queue_silence(silence, until=start + _SETTLE)

    def _check(self) -> None:
        if self._loop.time() < self._arrived + _GAP - BLOCK:
            self._watch.set(self._arrived + _GAP, self._check)
        else:
            self.fall_silent()

    def _queue_silence(self, block: Block, until: float) -> None:
        def send() -> None:
            self._pass(block)
            self._queue_silence(block._replace(time=block.end), until)

        if block.time < until:
            self._watch.set(block.end, send)

    def _pass(self, block: Block) -> None:
        if not self._delay:
            burst(self._loop, self._hear, block)
            return
        self._delayed.append(block._replace(time=block.time + self._delay))
        if len(self._delayed) == 1:
            self._release.set(self._delayed[0].end, self._emerge)

    def _emerge(self) -> None:
        block = self._delayed.popleft()
        if self._delayed:
            self._release.set(self._delayed[0].end, self._emerge)
        burst(self._loop, self._hear, block)
