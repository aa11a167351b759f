"""Tells a planner when the beats call for a new plan, and when to rehearse one."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack

import anyio

from lumen.engine.inputs.pulse import Count, Pulse
from lumen.engine.loop.waiting import Alarm
from lumen.engine.output.mixing.cues import Cue
from lumen.engine.output.mixing.phrasing import Phrase

_AFTER_THE_BEAT = 0.02  # seconds; a compiler's thread would hold up the start of the passage


class Following:
    """Listens to the pulse only while one of a chip's lights shows something that counts beats.

    It calls `outdated` with a beat on which a cue does not hold, and `wake` when there is a `beat_to_rehearse`.
    """

    def __init__(
        self, pulse: Pulse, outdated: Callable[[Count | None], None], wake: Callable[[], None]
    ) -> None:
        self.pulse = pulse
        self._outdated, self._wake = outdated, wake
        self._to_rehearse: Count | None = None
        self._phrases: list[Phrase] = []
        self._listening = ExitStack()
        self._alarm = Alarm()

    def close(self) -> None:
        self.follow(())

    def beat_to_rehearse(self) -> Count | None:
        """The next beat, once it is time to prepare for it. Each is given once."""
        beat, self._to_rehearse = self._to_rehearse, None
        return beat

    def follow(self, cues: Iterable[Cue]) -> None:
        """These are the chip's cues from now on."""
        listened, self._phrases = bool(self._phrases), [cue.phrase for cue in cues if cue.phrase]
        if not self._phrases:
            self._to_rehearse = None
            self._alarm.cancel()
            self._listening.close()
        elif listened:
            self._heard(self.pulse.now())
        else:
            self._listening.enter_context(self.pulse.present.relay(self._heard))

    def _heard(self, count: Count | None) -> None:
        if not all(phrase.holds(count) for phrase in self._phrases):
            self._outdated(count)
        elif count and any(
            phrase.to_rehearse(following := self.pulse.after(count)) for phrase in self._phrases
        ):
            self._alarm.set(
                max(count.time + _AFTER_THE_BEAT, anyio.current_time()), lambda: self._ask(following)
            )

    def _ask(self, count: Count) -> None:
        self._to_rehearse = count
        self._wake()
