"""What scenes hear: one source and one analysis for all of them, running only while someone listens."""

from __future__ import annotations

import asyncio
import logging
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar
from weakref import WeakValueDictionary

from lumen.boundary.owner import Owner, current_owner
from lumen.dsp.levels import SPECTRUM_BANDS, Levels
from lumen.dsp.mirror import LP3952Settings
from lumen.effects.color import BLACK, Color, encode
from lumen.engine.inputs.audiofeed import AudioFeed
from lumen.engine.loop.signals import Signal
from lumen.engine.loop.waiting import Alarm, Subscription

if TYPE_CHECKING:
    import numpy as np
    from anyio.abc import TaskGroup
    from numpy.typing import NDArray

    from lumen.audio.source import AudioSource, Block
    from lumen.dsp.analysis import Analyzer, Part
    from lumen.dsp.events import Beat, Onset
    from lumen.dsp.mirror import LP3952Mirror
    from lumen.effects.live import AudioSync

    Tap = Callable[[NDArray[np.float32], int, float], object]

T = TypeVar("T")

LINGER = 0.5
"""Seconds for which a part outlives its last listener, so that the next scene takes over on the beat."""

_DOZE_AFTER = 2.0  # seconds of an empty room
_SAMPLES = "NONE"  # the name of the analysis's empty part: the source alone

# Seconds for which audio may wait, in music and in an empty room. Beats are predicted, further ahead than that.
_FOLLOWED, _PREDICTED = (0.0, 0.1), (0.2, 0.4)

log = logging.getLogger("lumen")


class _Tap(NamedTuple):
    callback: Tap
    urgent: Callable[[], bool]
    owner: Owner | None  # None if the callbacks are lumen's own

    def hear(self, block: Block) -> bool:
        """Hand a block over, and say whether the next is urgent."""
        self.callback(*block)
        return bool(self.urgent())


class Audio:
    """The music, as signals and events. Everything reads 0 while there is only the room to hear.

    `delay` holds the light back by that many seconds, for speakers that are late.
    """

    def __init__(self, source: AudioSource, tasks: TaskGroup, delay: float = 0.0) -> None:
        self._feed = AudioFeed(source, tasks, self._hear, delay)
        self._wants: Counter[str] = Counter()  # by the name of a `Part`, whose module would load numpy
        self._parts: frozenset[str] = frozenset()
        self._analysed = self._followed = (
            False  # whether any of them needs the analysis, and needs it at once
        )
        self._linger = Alarm()
        self._analyzer: Analyzer | None = None
        self._quiet = 0.0
        self._readers: dict[Signal[Any], Callable[[Analyzer], Any]] = {}
        self._taps: dict[object, _Tap] = {}
        self._mirrors: WeakValueDictionary[LP3952Settings, Signal[Color]] = WeakValueDictionary()
        self._beat: Signal[Beat | None] = Signal(None, source=lambda _: self._wanting("BEATS"))
        self.foreseen: Signal[Beat | None] = Signal(None, source=lambda _: self._wanting("BEATS"))
        """For the engine: holds each beat for an instant as soon as it is predicted, up to 0.24 s before it falls."""
        self._onset: Signal[Onset | None] = Signal(None, source=lambda _: self._wanting("ONSETS"))

        self.level = self._signal("level", "LEVELS", lambda analyzer: analyzer.levels.level, 0.0)
        """Loudness from 0 to 1, against the music's recent peaks. `bass`, `mid` and `treble` are alike."""
        self.bass = self._signal("bass", "LEVELS", lambda analyzer: analyzer.levels.bass, 0.0)
        self.mid = self._signal("mid", "LEVELS", lambda analyzer: analyzer.levels.mid, 0.0)
        self.treble = self._signal("treble", "LEVELS", lambda analyzer: analyzer.levels.treble, 0.0)
        self.levels = self._signal("levels", "LEVELS", lambda analyzer: analyzer.levels, Levels())
        """Those four as one named tuple, which changes once for each block."""
        self.spectrum = self._signal(
            "spectrum", "SPECTRUM", lambda analyzer: analyzer.spectrum, (0.0,) * SPECTRUM_BANDS
        )
        """Bands from 0 to 1, log-spaced from the bass up."""
        self.tempo = self._signal("tempo", "BEATS", lambda analyzer: analyzer.tempo, 0.0)
        """Beats a minute, or 0 with no pulse."""
        self.phase = self._signal("phase", "BEATS", lambda analyzer: analyzer.phase, 0.0)
        """The way from one beat, at 0, to the next, at 1."""
        self.confidence = self._signal("confidence", "BEATS", lambda analyzer: analyzer.confidence, 0.0)
        """How clear the pulse is, from 0 to 1."""
        self.ended = self._feed.ended
        """True once a file has played to its end: `await audio.ended.wait_until()`."""

    @property
    def health(self) -> str:
        """The source's name, and what it is doing or why it is not."""
        return self._feed.health

    @property
    def failure(self) -> Exception | None:
        """What cut the source short, if something did. `ended` is then true as well."""
        return self._feed.failure

    def use(self, source: AudioSource) -> None:
        """Hear another source from now on. Those who listen go on listening."""
        self._analyzer, self._quiet = None, 0.0
        self._feed.use(source)

    def beats(self) -> Subscription[Beat]:
        """Each beat, at the moment for which it was predicted. Its `time` is on the loop's clock."""
        return _events(self._beat)

    def bars(self) -> Subscription[Beat]:
        """The first beat of each bar."""
        return _events(self._beat.map(lambda beat: beat if beat and beat.in_bar == 0 else None))

    def onsets(self) -> Subscription[Onset]:
        """Each note or drum stroke, as soon as it is noticed."""
        return _events(self._onset)

    def sync(self, effect: AudioSync) -> Signal[Color]:
        """What an LP3952 would show for `effect`, worked out on the host."""
        settings = LP3952Settings.from_effect(effect)
        signal = Signal(BLACK, source=partial(self._mirroring, settings), name=effect.text)
        return self._mirrors.setdefault(settings, signal)

    def tap(
        self, callback: Tap, *, urgent: Callable[[], bool] = lambda: True
    ) -> AbstractContextManager[None]:
        """Within the block, `callback(samples, rate, loop time of the first sample)` gets all the audio.

        While it is not `urgent`, the audio may come in fewer and longer blocks.
        """
        return self._tapped(_Tap(callback, urgent, current_owner()))

    @contextmanager
    def _tapped(self, tap: _Tap) -> Iterator[None]:
        key = object()
        with self._wanting(_SAMPLES):
            self._taps[key] = tap
            try:
                yield
            finally:
                self._taps.pop(key, None)

    def _signal(self, name: str, part: str, read: Callable[[Analyzer], T], at_rest: T) -> Signal[T]:
        @contextmanager
        def source(signal: Signal[T]) -> Iterator[None]:
            with self._wanting(part):
                signal.set(read(self._analyzer) if self._analyzer else at_rest)
                self._readers[signal] = read
                try:
                    yield
                finally:
                    del self._readers[signal]

        return Signal(source=source, name=f"audio.{name}")

    @contextmanager
    def _mirroring(self, settings: LP3952Settings, signal: Signal[Color]) -> Iterator[None]:
        mirror: LP3952Mirror | None = None

        def hear(samples: NDArray[np.float32], rate: int, _time: float) -> None:
            nonlocal mirror
            # Left to itself the AGC would raise an empty room until it flickered.
            if settings.en_agc and not (self._analyzer and self._analyzer.active):
                signal.set(BLACK)
                return
            if mirror is None or mirror.rate != rate:
                from lumen.dsp.mirror import LP3952Mirror

                mirror = LP3952Mirror(rate, settings)
            mirror.feed(samples)
            signal.set(Color(*map(encode, mirror.duty)))

        with (
            self._wanting("LEVELS" if settings.en_agc else _SAMPLES),
            self._tapped(_Tap(hear, lambda: True, None)),
        ):
            yield

    @contextmanager
    def _wanting(self, part: str) -> Iterator[None]:
        loop = asyncio.get_running_loop()
        self._wants[part] += 1
        try:
            self._compute(self._parts | {part})
            yield
        finally:
            self._wants[part] -= 1
            # A forgotten listener may be collected after the loop has gone.
            if not self._wants[part] and loop.is_running():
                self._linger.set(loop.time() + LINGER, lambda: self._compute(frozenset(+self._wants)))

    def _compute(self, parts: frozenset[str]) -> None:
        self._parts = parts
        self._analysed, self._followed = not parts <= {_SAMPLES}, not parts <= {_SAMPLES, "BEATS"}
        if not self._analysed:
            self._analyzer = None
        elif self._analyzer:
            self._analyzer.parts = _flags(parts)
        if parts:
            self._feed.start()
        else:
            self._feed.stop()

    def _new_analyzer(self, rate: int) -> Analyzer:
        from lumen.dsp.analysis import Analyzer

        self._analyzer = Analyzer(rate, _flags(self._parts))
        return self._analyzer

    def _hear(self, block: Block) -> None:
        if self._analysed:
            self._analyse(block)
        else:
            self._quiet = 0.0
        urgent = self._serve_taps(block) if self._taps else False
        in_music, in_an_empty_room = _FOLLOWED if self._followed or urgent or self.phase.heard else _PREDICTED
        self._feed.source.doze(in_an_empty_room if self._quiet > _DOZE_AFTER else in_music)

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
        analyzer = self._analyzer
        if analyzer is None or analyzer.rate != block.rate:
            analyzer = self._new_analyzer(block.rate)
        onsets, beats = analyzer.feed(block.samples)
        active = analyzer.active
        if active or not self._quiet:
            for signal, read in self._readers.copy().items():
                signal.set(read(analyzer))
        self._quiet = 0.0 if active else self._quiet + len(block.samples) / block.rate
        if onsets or beats:
            # The origin is taken afresh from each block, because audio may have been dropped before it.
            self._tell_of(onsets, beats, origin=block.end - analyzer.time)

    def _tell_of(self, onsets: list[Onset], beats: list[Beat], origin: float) -> None:
        for onset in onsets:
            _announce(self._onset, onset._replace(time=origin + onset.time))
        for beat in beats:
            due = beat.at(origin + beat.time)
            _announce(self.foreseen, due)
            asyncio.get_running_loop().call_at(due.time, _announce, self._beat, due)


def _flags(names: frozenset[str]) -> Part:
    from lumen.dsp.analysis import Part

    return Part(sum(Part[name].value for name in names))


def _announce(signal: Signal[T | None], event: T) -> None:
    """An event is a signal that holds a value only for an instant, so a new listener gets no old one."""
    signal.set(event)
    signal.set(None)


def _events(signal: Signal[T | None]) -> Subscription[T]:
    return Subscription(
        lambda deliver, fail: signal.relay(lambda event: None if event is None else deliver(event), fail),
        backlog=1,
    )
