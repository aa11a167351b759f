"""The music of a render as a picture shows it: the waveform, a mirror's stages and the beats."""

from collections import Counter
from collections.abc import Callable

import anyio
import numpy as np

from lumen.audio.source import AudioSource, Block
from lumen.dsp.analysis import Analyzer, Part
from lumen.dsp.mirror import LP3952Mirror, LP3952Settings, LP55281Mirror, LP55281Settings
from lumen.effects import AudioSync
from lumen.preview.bins import Bins
from lumen.preview.summary import Summary

_BATCH = 30  # blocks that are analysed at once
_EXAMPLE = AudioSync(mode="frequency")  # mirrored while no light shows audio sync


class Sound(AudioSource):
    """Plays `source` and keeps a summary of it. It only overhears, so the lights do what they would have done."""

    def __init__(self, source: AudioSource, summary: Summary, columns: int) -> None:
        self.name = source.name
        self.waveform = Bins(summary.duration, columns)
        self.beats = Bins(summary.duration, columns)
        self.stages: dict[str, Bins] = {}
        self.mirrored = "lp3952", _EXAMPLE  # the part and the effect whose `stages` these are
        self._source, self._summary, self._columns = source, summary, columns
        self._tempos: Counter[int] = Counter()
        self._tracked = True
        self._blocks: list[Block] = []
        self._analyzer: Analyzer | None = None
        self._mirror: LP3952Mirror | LP55281Mirror | None = None
        self._fed = 0  # samples, to the mirror

    @property
    def heard(self) -> bool:
        return bool(self.waveform.filled.any())

    @property
    def in_use(self) -> bool:
        """Whether a light showed what is `mirrored`."""
        return self.mirrored[1] is not _EXAMPLE

    @property
    def tempo(self) -> int | None:
        """The BPM of most beats."""
        return max(self._tempos, key=self._tempos.__getitem__, default=None)

    def mark_beats(self, bpm: float) -> None:
        """Show the beats of a tempo that is fixed from now on, in place of the tracker's."""
        times = np.arange(anyio.current_time() + 60 / bpm, self._summary.duration, 60 / bpm)
        if len(times):
            self.beats.add(times, np.ones(len(times)))
        self._tempos[round(bpm)], self._tracked = 1, False

    async def run(self, deliver: Callable[[Block], None], start: float = 0.0) -> None:
        def overhear(block: Block) -> None:
            deliver(block)
            self._blocks.append(block)
            if len(self._blocks) == _BATCH:
                self._digest()

        try:
            await self._source.run(overhear, start)
        finally:
            self._digest()

    def _digest(self) -> None:
        blocks, self._blocks = self._blocks, []
        if blocks:
            block = blocks[0]._replace(samples=np.concatenate([each.samples for each in blocks]))
            self.waveform.add(block.time + np.arange(len(block.samples)) / block.rate, block.samples)
            if self._tracked:
                self._find_beats(block)
            self._follow_stages(block)

    def _find_beats(self, block: Block) -> None:
        self._analyzer = analyzer = self._analyzer or Analyzer(block.rate, Part.BEATS)
        for beat in analyzer.feed(block.samples).beats:
            self.beats.add(np.array([block.end - analyzer.time + beat.time]), [beat.confidence])
            self._tempos[round(beat.tempo)] += 1

    def _follow_stages(self, block: Block) -> None:
        mirror = self._current_mirror(block.rate)
        recording = mirror.record()  # a new one each time, so that none grows
        mirror.feed(block.samples)
        origin, self._fed = block.time - self._fed / block.rate, self._fed + len(block.samples)
        for stage, (times, values) in recording.items():
            if stage not in self.stages:
                self.stages[stage] = Bins(self._summary.duration, self._columns, values[0].size)
            self.stages[stage].add(origin + times, values)

    def _current_mirror(self, rate: int) -> LP3952Mirror | LP55281Mirror:
        part, effect = self.mirrored
        if found := self._summary.audio_sync():
            strip, effect = found
            # Where the host streams audio sync, it is always the LP3952's.
            own = strip.chip.TYPE == "lp55281" and "audio-sync" in strip.expected.engines
            part = "lp55281" if own else "lp3952"
        before, self.mirrored = self.mirrored, (part, effect)
        if self._mirror is None or before != self.mirrored:
            self.stages, self._fed = {}, 0
            if part == "lp55281":
                self._mirror = LP55281Mirror(rate, LP55281Settings.from_effect(effect))
            else:
                self._mirror = LP3952Mirror(rate, LP3952Settings.from_effect(effect))
        return self._mirror
