"""A real chip has its own wire to the audio. A simulated one hears the host's source, while its audio sync is on."""

from contextlib import ExitStack

from lumen.chips import Simulator
from lumen.engine.inputs.audio import Audio
from lumen.engine.loop.virtual import is_virtual


class AudioWire:
    """With no simulator, it does nothing."""

    def __init__(self, audio: Audio, simulator: Simulator | None) -> None:
        self._audio, self._simulator = audio, simulator
        self._tapping: ExitStack | None = None

    def update(self) -> None:
        """The chip has been given a plan."""
        if not ((simulator := self._simulator) and simulator.listening):
            self.close()
        elif self._tapping is None:
            # On virtual time a recording may look back over any span.
            hear = simulator.hear if is_virtual() else simulator.hear_when_asked
            tap = self._audio.tap(
                lambda samples, rate, t: hear(t, samples, rate), urgent=lambda: simulator.watched
            )
            self._tapping = ExitStack()
            self._tapping.enter_context(tap)

    def close(self) -> None:
        if tapping := self._tapping:
            self._tapping = None
            tapping.close()
