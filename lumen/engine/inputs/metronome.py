"""A fixed or tapped tempo, which stands in for the tracker. It needs no audio, and no timer while unheard."""

import asyncio
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple, TypeVar

from lumen.dsp.events import MAX_BPM, MAX_TAP_AGE, MIN_BPM, Beat
from lumen.engine.inputs.moments import announce
from lumen.engine.inputs.tapping import Taps
from lumen.engine.loop.signals import Signal
from lumen.engine.loop.waiting import Alarm
from lumen.errors import InputError, quoted

T = TypeVar("T")

_LEAD = 0.24  # seconds by which a beat is foreseen; under a beat at `MAX_BPM`, so only one is ever pending
_PHASE_STEP = 0.025  # as often as blocks of audio move the tracker's
_HAIR = 1e-6


class _Grid(NamedTuple):
    """Beats from `first` on. Before it comes only `last`, which an earlier grid may have foreseen already."""

    first: Beat
    last: Beat | None = None

    @property
    def period(self) -> float:
        return 60 / self.first.tempo

    def after(self, time: float) -> Beat:
        if self.last and self.last.time > time + _HAIR:
            return self.last
        start, tempo, confidence = self.first
        count = max(math.floor((time + _HAIR - start) / self.period) + 1, 0)
        in_bar = (self.first.in_bar + count) % self.first.per_bar
        return Beat(start + count * self.period, tempo, confidence, in_bar, self.first.per_bar)


class Metronome:
    """It is `leading` while a tempo is `set` or tapped. Its other signals are heard only meanwhile."""

    def __init__(self) -> None:
        self.leading = Signal(False)
        self.on_handover: Callable[[], object] = lambda: None
        self.tempo = Signal(0.0)
        self.phase: Signal[float] = Signal(source=self._turning)
        self.beat: Signal[Beat | None] = Signal(None, source=partial(self._ticking, 0.0))
        self.foreseen: Signal[Beat | None] = Signal(None, source=partial(self._ticking, _LEAD))
        self.health = Signal("")
        """What it is doing, in words; empty unless it leads."""
        self.handlers = {"tap": self._on_tap, "tempo": self._on_tempo}
        """For `Events.handlers`."""
        self._grid: Signal[_Grid] = Signal()
        self.per_bar = 4
        self._taps = Taps()

    def set(self, bpm: float | None, per_bar: int | None = None) -> None:
        """Fix the tempo, or with None go back to the tracker. `per_bar` holds for taps too.

        A count that is running goes on from its next beat, and a new one begins in a beat's time.
        """
        bpm = None if bpm is None else _tempo(bpm)
        self.per_bar, self._taps = _metre(self.per_bar if per_bar is None else per_bar), Taps()
        now = asyncio.get_running_loop().time()
        if bpm is None:
            self._hand_over(False)
            self.health.set("")
        elif self.leading.value:
            due = self._grid.value.after(now)
            self._lead("fixed", due.time - due.in_bar * 60 / bpm, 60 / bpm, since=due.time - _HAIR)
        else:
            self._lead("fixed", now + 60 / bpm, 60 / bpm, since=now + _LEAD / 2)

    def tap(self, ago: float = 0.0) -> None:
        """Take a tap on the beat. The third of a run sets the tempo and the phase, and the first is the downbeat."""
        now = asyncio.get_running_loop().time()
        if tapped := self._taps.add(now - ago):
            self._lead("tapped", *tapped, since=now + max(tapped.period / 2 - ago, 0))

    def standing_in(self, own: Signal[T], tracked: Signal[T]) -> Signal[T]:
        """A signal that is `own` while the metronome leads, and `tracked` otherwise. Only that one is listened to."""

        @contextmanager
        def source(out: Signal[T]) -> Iterator[None]:
            def choose(leading: bool) -> None:
                chosen.close()
                chosen.enter_context((own if leading else tracked).relay(out.set, out.fail))

            with ExitStack() as chosen, self.leading.relay(choose, out.fail):
                yield

        return Signal(source=source, name=tracked.name)

    def _on_tap(self, data: Mapping[str, Any]) -> bool:
        """`ago` is the seconds that the tap took to get here."""
        ago = data.get("ago", 0)
        with suppress(TypeError, ValueError, OverflowError):
            if 0 <= float(ago) <= MAX_TAP_AGE:
                self.tap(float(ago))
                return True
        raise InputError(f"ago is {quoted(ago)}; give 0 to {MAX_TAP_AGE:g} seconds")

    def _on_tempo(self, data: Mapping[str, Any]) -> bool:
        """An event with neither `bpm` nor `per_bar` is somebody else's."""
        if "bpm" not in data and "per_bar" not in data:
            return False
        per_bar = _metre(data.get("per_bar", self.per_bar))
        bpm = data.get("bpm", self.tempo.value if self.leading.value else "auto")
        self.set(
            None if str(bpm).lower() == "auto" else _tempo(bpm, ", or auto to follow the music"), per_bar
        )
        return True

    def _lead(self, how: str, downbeat: float, period: float, since: float) -> None:
        """Lay the grid from the first of its beats after `since`."""
        now = asyncio.get_running_loop().time()
        last = self._grid.value.after(now) if self.leading.value else None
        if last and last.time <= now + _LEAD + _HAIR:
            since = max(since, last.time + period / 2)
        else:
            last = None
        count, bpm = math.ceil((since - downbeat) / period), round(60 / period, 9)
        first = Beat(downbeat + count * period, bpm, 1.0, count % self.per_bar, self.per_bar)
        self._grid.set(_Grid(first, last))
        self.tempo.set(bpm)
        self._hand_over(True)
        self.health.set(f"{how} at {round(bpm, 1):g} BPM, {self.per_bar} beats to the bar")

    def _hand_over(self, leading: bool) -> None:
        if leading != self.leading.value:
            self.on_handover()
            self.leading.set(leading)

    @contextmanager
    def _ticking(self, lead: float, signal: Signal[Beat | None]) -> Iterator[None]:
        told = asyncio.get_running_loop().time()

        def plan(grid: _Grid) -> None:
            beat = grid.after(told)
            alarm.set(beat.time - lead, partial(tell, beat))

        def tell(beat: Beat) -> None:
            nonlocal told
            # After a stall, the beats that were missed are left out.
            told = max(beat.time, asyncio.get_running_loop().time())
            plan(self._grid.value)
            announce(signal, beat)

        with Alarm() as alarm, self._grid.relay(plan):
            yield

    @contextmanager
    def _turning(self, signal: Signal[float]) -> Iterator[None]:
        def turn() -> None:
            now, grid = asyncio.get_running_loop().time(), self._grid.value
            alarm.set(now + _PHASE_STEP, turn)
            signal.set(max(1 - (grid.after(now).time - now) / grid.period, 0.0))

        with Alarm() as alarm:
            turn()
            yield


def _tempo(bpm: Any, or_else: str = "") -> float:
    """Numbers may be text, as the command line sends them."""
    with suppress(TypeError, ValueError, OverflowError):
        if MIN_BPM <= float(bpm) <= MAX_BPM:
            return float(bpm)
    raise InputError(f"bpm is {quoted(bpm)}; give {MIN_BPM} to {MAX_BPM} beats a minute{or_else}")


def _metre(per_bar: Any) -> int:
    if per_bar not in (3, 4, "3", "4"):
        raise InputError(f"per_bar is {quoted(per_bar)}; a bar has 3 or 4 beats")
    return int(per_bar)
