"""One analysis of a stream of sound for all who listen: levels, a spectrum, energy, strokes and predicted beats."""

import math
from enum import Flag, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lumen.dsp.beats import LEAD, BeatTracker
from lumen.dsp.drops import DropDetector
from lumen.dsp.drums import DrumDetector
from lumen.dsp.energy import Energy
from lumen.dsp.events import Beat, Onset
from lumen.dsp.frames import FRAME_RATE, Floats, Frames
from lumen.dsp.gate import Gate
from lumen.dsp.hum import Hum
from lumen.dsp.levels import SPECTRUM_BANDS, Levels
from lumen.dsp.meters import Meter, level_meter, spectrum_meter
from lumen.dsp.onsets import OnsetDetector
from lumen.errors import InputError

__all__ = ["LEAD", "SPECTRUM_BANDS", "Analyzer", "Beat", "Events", "Levels", "Onset", "Part"]

MIN_RATE = 8_000
MAX_RATE = 192_000


class Part(Flag):
    """What an `Analyzer` can compute; join them with `|`."""

    NONE = 0
    LEVELS = auto()
    SPECTRUM = auto()
    ONSETS = auto()
    BEATS = auto()
    ENERGY = auto()
    DROPS = auto()
    DRUMS = auto()
    ALL = LEVELS | SPECTRUM | ONSETS | BEATS
    """All that `feed` returns, and the meters. The other three are asked for by name."""


class Events(NamedTuple):
    """What a block brought: the onsets in it, and the beats that fall up to `LEAD` seconds after it."""

    onsets: list[Onset]
    beats: list[Beat]


class Analyzer:
    """Analyse mono sound, block by block. Times are seconds since the first sample.

    Only the `parts` that are wanted are computed, and the others read 0. So does everything while the room
    is empty. `strokes` holds those of the last block: "drop", "kick", "snare" or "hat", each with its `Onset`.
    """

    def __init__(self, rate: float, parts: Part = Part.ALL) -> None:
        if not MIN_RATE <= rate <= MAX_RATE:
            raise InputError(
                f"the sample rate is {rate:g} Hz; resample to between {MIN_RATE} and {MAX_RATE} Hz"
            )
        self.rate = rate
        self._frames = Frames(rate)
        self._hum = Hum(self._frames.waveform)
        self._gate = Gate(self._hum)
        self._levels: Meter | None = None
        self._spectrum: Meter | None = None
        self._onsets: OnsetDetector | None = None
        self._beats: BeatTracker | None = None
        self._energy: Energy | None = None
        self._drops: DropDetector | None = None
        self._drums: DrumDetector | None = None
        self.strokes: list[tuple[str, Onset]] = []
        self._bands: Floats | None = None
        self._quiet_frames = FRAME_RATE
        self.parts = parts

    @property
    def parts(self) -> Part:
        """What is computed. Set it at any time; the parts that stay are not disturbed."""
        return self._parts

    @parts.setter
    def parts(self, parts: Part) -> None:
        self._parts = parts
        before = self._bands if self._gate.open else None
        self._levels = (self._levels or level_meter()) if Part.LEVELS in parts else None
        self._spectrum = (self._spectrum or spectrum_meter()) if Part.SPECTRUM in parts else None
        self._onsets = (self._onsets or OnsetDetector(before)) if Part.ONSETS in parts else None
        self._beats = (self._beats or BeatTracker()) if Part.BEATS in parts else None
        self._energy = (self._energy or Energy()) if Part.ENERGY in parts else None
        self._drops = (self._drops or DropDetector()) if Part.DROPS in parts else None
        self._drums = (self._drums or DrumDetector()) if Part.DRUMS in parts else None
        self._meters = [meter for meter in (self._levels, self._spectrum, self._energy) if meter]

    def feed(self, samples: NDArray[np.float32]) -> Events:
        """Take the next block, of any length, with full scale at 1. NaN and infinity count as 0."""
        events, self.strokes = Events([], []), []
        frames, gate = self._frames, self._gate
        for _ in frames.feed(samples):
            if gate.step(frames.power):
                squares, self._bands = frames.spectrum(ahead=gate.open)
                gate.hear(self._bands)
                if gate.open:
                    self._listen(squares, self._bands, events)
            if not gate.open:
                self._rest()
        return events

    @property
    def next_beat(self) -> float:
        """When the first beat that `feed` has not given is expected; infinity with no pulse."""
        return self._beats.next_beat / FRAME_RATE if self._beats and self._beats.period else math.inf

    def take_next_beat(self) -> Beat | None:
        """That beat, for a caller whose next block would come too late for it. `feed` will not give it again."""
        tracker = self._beats
        return self._beat_at(tracker.announce(), tracker) if tracker and tracker.period else None

    @property
    def time(self) -> float:
        """The end of the last block."""
        return self._frames.samples / self.rate

    @property
    def active(self) -> bool:
        """Whether there is more to hear than the room, or the levels are still falling. If not, all is 0."""
        return self._quiet_frames < FRAME_RATE

    @property
    def levels(self) -> Levels:
        """Level, bass, mid and treble."""
        return Levels(*self._levels.values) if self._levels else Levels()

    @property
    def spectrum(self) -> tuple[float, ...]:
        """`SPECTRUM_BANDS` values from 0 to 1, at equal ratios from 60 Hz to 8 kHz."""
        return tuple(self._spectrum.values) if self._spectrum else (0.0,) * SPECTRUM_BANDS

    @property
    def energy(self) -> float:
        """How much is going on, from 0 to 1: slow, and against the piece so far."""
        return self._energy.value if self._energy else 0.0

    @property
    def tempo(self) -> float:
        """Beats a minute, or 0 with no pulse."""
        return 60 * FRAME_RATE / self._beats.period if self._beats and self._beats.period else 0.0

    @property
    def phase(self) -> float:
        """The way from one beat, at 0, to the next, at 1; 0 with no pulse."""
        if not (self._beats and self._beats.period):
            return 0.0
        return (self.time * FRAME_RATE - self._beats.next_beat) / self._beats.period % 1

    @property
    def confidence(self) -> float:
        """How clear the pulse is, from 0 to 1."""
        return self._beats.confidence if self._beats else 0.0

    def _listen(self, squares: Floats, bands: Floats, events: Events) -> None:
        self._quiet_frames = 0
        now = self._frames.count
        heard = bands
        if self._hum.ceiling is not None:
            heard, (squares, bands) = self._hum.excess(bands), self._hum.masked(squares, bands)
        for meter in self._meters:
            meter.step(heard)
        if self._onsets and (strength := self._onsets.step(bands)):
            events.onsets.append(Onset(self.time, strength))
        if self._drops and (strength := self._drops.step(heard)):
            self.strokes.append(("drop", Onset(self.time, strength)))
        if self._drums and (struck := self._drums.step(bands)):
            self.strokes += [(drum, Onset(self.time, strength)) for drum, strength in struck]
        if self._beats and (beat := self._beats.step(squares, bands, now)) is not None:
            events.beats.append(self._beat_at(beat, self._beats))

    def _beat_at(self, frame: float, tracker: BeatTracker) -> Beat:
        return Beat(frame / FRAME_RATE, self.tempo, self.confidence, tracker.in_bar, tracker.per_bar)

    def _rest(self) -> None:
        """Forget the music that ended, and let the meters fall; a second later there is nothing to do."""
        if self._quiet_frames == 0:
            self._onsets = self._onsets and OnsetDetector()
            self._beats = self._beats and BeatTracker()
            self._drops = self._drops and DropDetector()
            self._drums = self._drums and DrumDetector()
        if self.active:
            self._quiet_frames += 1
            for meter in self._meters:
                meter.fade()
