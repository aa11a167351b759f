"""What scenes hear: the music, as signals and events."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import TYPE_CHECKING
from weakref import WeakValueDictionary

from lumen.boundary.owner import current_owner
from lumen.dsp.levels import SPECTRUM_BANDS, Levels
from lumen.dsp.mirror import LP3952Settings
from lumen.effects.color import BLACK, Color, encode
from lumen.engine.inputs.listening import LINGER, Listening, Want
from lumen.engine.inputs.metronome import Metronome
from lumen.engine.inputs.moments import moments
from lumen.engine.inputs.pulse import Pulse
from lumen.engine.loop.signals import Signal
from lumen.engine.loop.waiting import Subscription

if TYPE_CHECKING:
    import numpy as np
    from anyio.abc import TaskGroup
    from numpy.typing import NDArray

    from lumen.audio.source import AudioSource
    from lumen.dsp.events import Beat, Onset
    from lumen.dsp.mirror import LP3952Mirror
    from lumen.effects.live import AudioSync
    from lumen.engine.inputs.listening import Tap

__all__ = ["LINGER", "Audio"]

_LEVELS, _BEATS, _DRUMS = Want("LEVELS"), Want("BEATS", prompt=False), Want("DRUMS")


class Audio:
    """The music, as signals and events. Everything reads 0 while there is only the room to hear.

    `delay` holds the light back by that many seconds, for speakers that are late.
    """

    def __init__(
        self, source: AudioSource, tasks: TaskGroup, delay: float = 0.0, metronome: Metronome | None = None
    ) -> None:
        self._listening = listening = Listening(source, tasks, delay)
        self._mirrors: WeakValueDictionary[LP3952Settings, Signal[Color]] = WeakValueDictionary()
        value = listening.value

        self.level = value("level", _LEVELS, 0.0, lambda heard: heard.levels.level)
        """Loudness from 0 to 1, against the music's recent peaks. `bass`, `mid` and `treble` are alike."""
        self.bass = value("bass", _LEVELS, 0.0, lambda heard: heard.levels.bass)
        self.mid = value("mid", _LEVELS, 0.0, lambda heard: heard.levels.mid)
        self.treble = value("treble", _LEVELS, 0.0, lambda heard: heard.levels.treble)
        self.levels = value("levels", _LEVELS, Levels(), lambda heard: heard.levels)
        """Those four as one named tuple, which changes once for each block."""
        self.spectrum = value(
            "spectrum", Want("SPECTRUM"), (0.0,) * SPECTRUM_BANDS, lambda heard: heard.spectrum
        )
        """Bands from 0 to 1, log-spaced from the bass up."""
        self.energy = value("energy", Want("ENERGY", prompt=False), 0.0, lambda heard: heard.energy)
        """How much is going on, from 0 to 1. It is slow, low in a break or a calm piece, and 0 in silence."""
        self.playing = value("playing", Want("NONE", prompt=False), False, lambda heard: heard.active)
        """True while there is music, or other sound, above the room."""
        self.ended = listening.feed.ended
        """True once a file has played to its end: `await audio.ended.wait_until()`."""

        self.metronome = metronome = metronome or Metronome()
        """Stands in for the tracker while a tempo is fixed or tapped."""
        either = metronome.standing_in
        self.tempo = either(metronome.tempo, value("tempo", _BEATS, 0.0, lambda heard: heard.tempo))
        """Beats a minute, or 0 with no pulse."""
        self.phase = either(metronome.phase, value("phase", Want("BEATS"), 0.0, lambda heard: heard.phase))
        """The way from one beat, at 0, to the next, at 1."""
        self.confidence = either(
            Signal(1.0), value("confidence", _BEATS, 0.0, lambda heard: heard.confidence)
        )
        """How clear the pulse is, from 0 to 1."""
        self.per_bar: Signal[int] = Signal(source=self._counting_bars, name="audio.per_bar")
        """Beats to the bar, 3 or 4, or 0 with no pulse. It changes on a downbeat, where `on_bar` can start at once."""
        self.pulse = Pulse(either(metronome.foreseen, listening.foreseen))
        """For the engine, which starts effects on the beat."""
        # An effect that a scene shows on a beat counts from that beat, so the pulse has to know of it.
        self._beat = either(metronome.beat, listening.beat).map(self.pulse.note)
        metronome.on_handover = self.pulse.start_over

    @property
    def health(self) -> str:
        """The source's name, and what it is doing or why it is not."""
        return self._listening.feed.health

    @property
    def failure(self) -> Exception | None:
        """What cut the source short, if something did. `ended` is then true as well."""
        return self._listening.feed.failure

    def use(self, source: AudioSource) -> None:
        """Hear another source from now on. Those who listen go on listening."""
        self._listening.use(source)
        if not self.metronome.leading.value:
            self.pulse.start_over()

    def beats(self) -> Subscription[Beat]:
        """Each beat, at the moment for which it was predicted. Its `time` is on the loop's clock."""
        return moments(self._beat)

    def bars(self) -> Subscription[Beat]:
        """The first beat of each bar."""
        return moments(self._beat.map(lambda beat: beat if beat and beat.in_bar == 0 else None))

    def onsets(self) -> Subscription[Onset]:
        """Each note or drum stroke, as soon as it is noticed."""
        return moments(self._listening.strokes("onset", Want("ONSETS")))

    def kicks(self) -> Subscription[Onset]:
        """Each stroke of the bass drum."""
        return moments(self._listening.strokes("kick", _DRUMS))

    def snares(self) -> Subscription[Onset]:
        """Each stroke of the snare drum, or a clap in its place."""
        return moments(self._listening.strokes("snare", _DRUMS))

    def hats(self) -> Subscription[Onset]:
        """Each stroke of a hi-hat, or another cymbal that keeps time."""
        return moments(self._listening.strokes("hat", _DRUMS))

    def drops(self) -> Subscription[Onset]:
        """Each moment at which the music comes back in force, after a break or a build-up."""
        return moments(self._listening.strokes("drop", Want("DROPS")))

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
        return self._listening.tapped(callback, urgent, current_owner())

    @contextmanager
    def _counting_bars(self, signal: Signal[int]) -> Iterator[None]:
        def on_beat(beat: Beat | None) -> None:
            if beat and beat.in_bar == 0 and self.tempo.value:
                signal.set(beat.per_bar)

        def on_tempo(tempo: float) -> None:
            if not tempo:
                signal.set(0)

        present = self.pulse.now()
        signal.set(
            self.metronome.per_bar if self.metronome.leading.value else present.per_bar if present else 0
        )
        with self.tempo.relay(on_tempo, signal.fail), self._beat.relay(on_beat, signal.fail):
            yield

    @contextmanager
    def _mirroring(self, settings: LP3952Settings, signal: Signal[Color]) -> Iterator[None]:
        listening = self._listening
        mirror: LP3952Mirror | None = None

        def hear(samples: NDArray[np.float32], rate: int, _time: float) -> None:
            nonlocal mirror
            # Left to itself the AGC would raise an empty room until it flickered.
            if settings.en_agc and not (listening.analyzer and listening.analyzer.active):
                signal.set(BLACK)
                return
            if mirror is None or mirror.rate != rate:
                from lumen.dsp.mirror import LP3952Mirror

                mirror = LP3952Mirror(rate, settings)
            mirror.feed(samples)
            signal.set(Color(*map(encode, mirror.duty)))

        gate = Want("NONE" if settings.en_agc else None)
        with listening.wanting(gate), listening.tapped(hear, lambda: True, None):
            yield
