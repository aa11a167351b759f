"""One source and one analysis for all who listen. Each runs only as far as someone wants it."""

from __future__ import annotations

import asyncio
import logging
import math
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from lumen.boundary.owner import Owner
from lumen.engine.inputs.audiofeed import AudioFeed
from lumen.engine.inputs.moments import announce
from lumen.engine.inputs.pulse import AHEAD
from lumen.engine.loop.signals import Signal
from lumen.engine.loop.waiting import Alarm

if TYPE_CHECKING:
    import numpy as np
    from anyio.abc import TaskGroup
    from numpy.typing import NDArray

    from lumen.audio.source import AudioSource, Block
    from lumen.dsp.analysis import Analyzer, Events, Part
    from lumen.dsp.events import Beat, Onset

    Tap = Callable[[NDArray[np.float32], int, float], object]

T = TypeVar("T")

LINGER = 0.5
"""Seconds for which a part outlives its last listener, so that the next scene takes over on the beat."""

_DOZE_AFTER = 2.0  # seconds of an empty room
_UNHEARD = 0.7  # seconds past the last audio, up to which beats go on

# Seconds for which audio may wait, in music and in an empty room. Beats are predicted, and need not wait for it.
_PROMPT, _PATIENT = (0.0, 0.1), (0.4, 0.4)

log = logging.getLogger("lumen")


class Want(NamedTuple):
    """What a listener needs of the analysis, and whether it needs each block at once."""

    part: str | None  # the name of a `Part`, whose module would load numpy; None for the samples alone
    prompt: bool = True


class _Tap(NamedTuple):
    callback: Tap
    urgent: Callable[[], bool]
    owner: Owner | None  # None if the callbacks are lumen's own

    def hear(self, block: Block) -> bool:
        """Hand a block over, and say whether the next is urgent."""
        self.callback(*block)
        return bool(self.urgent())


class Listening:
    """Makes signals of what the analysis finds. Their times are on the loop's clock."""

    def __init__(self, source: AudioSource, tasks: TaskGroup, delay: float) -> None:
        self.feed = AudioFeed(source, tasks, self._hear, delay)
        self.analyzer: Analyzer | None = None
        self._wants: Counter[Want] = Counter()
        self._served: frozenset[Want] = frozenset()  # those, and the ones that linger
        self._analysed = self._prompt = self._beats_wanted = False
        self._linger, self._overdue = Alarm(), Alarm()
        self._awaited = math.inf  # the beat for which `_overdue` is set
        self._quiet = 0.0
        self._readers: dict[Signal[Any], Callable[[Analyzer], Any]] = {}
        self._strokes: dict[str, Signal[Onset | None]] = {}
        self._taps: dict[object, _Tap] = {}
        self._due: list[asyncio.TimerHandle] = []
        beats = Want("BEATS", prompt=False)
        self.beat: Signal[Beat | None] = Signal(None, source=lambda _: self.wanting(beats))
        self.foreseen: Signal[Beat | None] = Signal(None, source=lambda _: self.wanting(beats))

    def use(self, source: AudioSource) -> None:
        """Hear another source from now on, and drop the beats that were predicted from this one."""
        self.analyzer, self._quiet = None, 0.0
        while self._due:
            self._due.pop().cancel()
        self.feed.use(source)

    def value(self, name: str, want: Want, at_rest: T, read: Callable[[Analyzer], T]) -> Signal[T]:
        """A signal that is `read` from the analysis after each block."""

        @contextmanager
        def source(signal: Signal[T]) -> Iterator[None]:
            with self.wanting(want):
                signal.set(read(self.analyzer) if self.analyzer else at_rest)
                self._readers[signal] = read
                try:
                    yield
                finally:
                    del self._readers[signal]

        return Signal(source=source, name=f"audio.{name}")

    def strokes(self, kind: str, want: Want) -> Signal[Onset | None]:
        """A signal that holds each "onset", or each of one kind of `Analyzer.strokes`, for an instant."""
        return self._strokes.setdefault(kind, Signal(None, source=lambda _: self.wanting(want)))

    @contextmanager
    def tapped(self, callback: Tap, urgent: Callable[[], bool], owner: Owner | None) -> Iterator[None]:
        """Within the block, `callback` gets all the audio."""
        key = object()
        with self.wanting(Want(None, prompt=False)):
            self._taps[key] = _Tap(callback, urgent, owner)
            try:
                yield
            finally:
                self._taps.pop(key, None)

    @contextmanager
    def wanting(self, want: Want) -> Iterator[None]:
        """Serve `want` within the block, and for `LINGER` more."""
        loop = asyncio.get_running_loop()
        self._wants[want] += 1
        try:
            self._serve(self._served | {want})
            yield
        finally:
            self._wants[want] -= 1
            # A forgotten listener may be collected after the loop has gone.
            if not self._wants[want] and loop.is_running():
                self._linger.set(loop.time() + LINGER, lambda: self._serve(frozenset(+self._wants)))

    def _serve(self, wants: frozenset[Want]) -> None:
        self._served = wants
        self._analysed, self._prompt = any(want.part for want in wants), any(want.prompt for want in wants)
        self._beats_wanted = any(want.part == "BEATS" for want in wants)
        if not self._analysed:
            self.analyzer = None
        elif self.analyzer:
            self.analyzer.parts = self._parts()
        if wants:
            self.feed.start()
        else:
            self.feed.stop()

    def _parts(self) -> Part:
        from lumen.dsp.analysis import Part

        return Part(sum({Part[want.part].value for want in self._served if want.part}))

    def _hear(self, block: Block) -> None:
        if self._analysed:
            self._analyse(block)
        else:
            self._quiet = 0.0
        urgent = self._serve_taps(block) if self._taps else False
        in_music, in_an_empty_room = _PROMPT if self._prompt or urgent else _PATIENT
        self.feed.source.doze(in_an_empty_room if self._quiet > _DOZE_AFTER else in_music)

    def _serve_taps(self, block: Block) -> bool:
        """Say whether any of them needs the next block at once."""
        urgent = False
        for key, tap in list(self._taps.items()):
            try:
                urgent |= tap.owner.call(tap.hear, block) if tap.owner else tap.hear(block)
            except Exception as error:  # a listener's fault is its own
                self._taps.pop(key, None)
                if tap.owner:
                    tap.owner.fail(error)
                else:
                    log.exception("a listener of the audio failed, and hears no more")
        return urgent

    def _analyse(self, block: Block) -> None:
        analyzer = self.analyzer
        if analyzer is None or analyzer.rate != block.rate:
            from lumen.dsp.analysis import Analyzer

            analyzer = self.analyzer = Analyzer(block.rate, self._parts())
        events = analyzer.feed(block.samples)
        active = analyzer.active
        if active or not self._quiet:
            for signal, read in self._readers.copy().items():
                signal.set(read(analyzer))
        self._quiet = 0.0 if active else self._quiet + len(block.samples) / block.rate
        if events.onsets or analyzer.strokes or self._beats_wanted:
            self._tell_of(events, analyzer, block)

    def _tell_of(self, events: Events, analyzer: Analyzer, block: Block) -> None:
        # The origin is taken afresh from each block, because audio may have been dropped before it.
        origin = block.end - analyzer.time
        for kind, stroke in [("onset", onset) for onset in events.onsets] + analyzer.strokes:
            if struck := self._strokes.get(kind):
                announce(struck, stroke._replace(time=origin + stroke.time))
        for beat in events.beats:
            self._foresee(beat.at(origin + beat.time))
        self._watch_for_beat(analyzer, origin)

    def _foresee(self, beat: Beat) -> None:
        loop = asyncio.get_running_loop()
        announce(self.foreseen, beat)
        self._due = [handle for handle in self._due if handle.when() >= loop.time()]
        self._due.append(loop.call_at(beat.time, announce, self.beat, beat))

    def _watch_for_beat(self, analyzer: Analyzer, origin: float) -> None:
        """A long or late block must not hold a beat back, so one that is nearly due is taken as it stands."""

        due = origin + analyzer.next_beat if analyzer.next_beat < analyzer.time + _UNHEARD else math.inf
        if not math.isclose(due, self._awaited, rel_tol=0, abs_tol=0.001):  # most blocks change nothing
            self._awaited = due
            self._overdue.set(due - AHEAD, lambda: self._take_beat(analyzer, origin))

    def _take_beat(self, analyzer: Analyzer, origin: float) -> None:
        if analyzer is self.analyzer and (beat := analyzer.take_next_beat()):
            self._foresee(beat.at(origin + beat.time))
            self._watch_for_beat(analyzer, origin)
