"""Find the amplitudes that a meter is to show as full, from their peaks in each quarter of a second.

Full scale is the fourth highest of the last twenty peaks. A clap and its echo are fewer than that, so they leave it
alone, and a drum at 50 BPM is not. A voice or applause does move it. But when the sound is again as it was before
them, so is the scale, at once.
"""

from collections import deque
from math import hypot, sqrt
from operator import truediv

_SLOTS = 20
_RANK = 4
_QUIETEST = 10 ** (-56 / 20)  # the gain's bound: a smaller amplitude never reads 1
_SPREAD = 0.25  # nor does one this far below the strongest channel

# Peaks against a scale: those of an interruption, and the least that are the same music and not a rest.
_LOUD, _AUDIBLE = 1.35, 0.4
_BACK = 0.35  # of the way up to the interruption's loudest, in dB
_DENSE = 0.7  # the share of its slots in which an interruption is loud, and a drum that joins in is not
_OVER = 3  # slots that show it to have ended
_APART, _LONGEST = 8, 4 * 30  # slots


def bounded(amplitudes: list[float]) -> list[float]:
    """A scale for these amplitudes that does not make much of next to nothing."""
    least = max(_QUIETEST, _SPREAD * max(amplitudes))
    return [amplitude if amplitude > least else least for amplitude in amplitudes]


class Scale:
    """For all the channels of one meter."""

    def __init__(self, channels: int) -> None:
        self._peaks = [deque[float](maxlen=_SLOTS) for _ in range(channels)]
        self._full: list[float] = []
        # The oldest first. There may be several, since one may turn out to be music that has grown louder.
        self._interruptions: list[_Interruption] = []

    def add(self, peaks: list[float]) -> list[float]:
        """Take the next slot's peaks, and give the full scale."""
        interruptions = self._interruptions
        settled = len(self._peaks[0]) >= _RANK and not (interruptions and interruptions[-1].slots < _APART)
        if settled and _against(peaks, self._full) > _LOUD:
            interruptions.append(_Interruption([past.copy() for past in self._peaks], self._full))
        for past, peak in zip(self._peaks, peaks, strict=True):
            past.append(peak)
        for index, interruption in enumerate(interruptions):
            if restored := interruption.follow(peaks):
                self._peaks = restored
                del interruptions[index:]
        self._interruptions = [each for each in interruptions if each.possible]
        rank = min(_RANK, 1 + len(self._peaks[0]) // 2)
        self._full = bounded([sorted(past)[-rank] for past in self._peaks])
        return self._full


class _Interruption:
    """Louder sound that may pass, with the peaks and the scale from before it."""

    def __init__(self, peaks: list[deque[float]], full: list[float]) -> None:
        self.slots = 0
        self.possible = True
        self._peaks, self._full = peaks, full
        self._loud, self._loudest = 0, 0.0
        self._since: list[list[float]] = []  # the slots after the last loud one

    def follow(self, peaks: list[float]) -> list[deque[float]] | None:
        """Take the next slot. Once the sound is as before, give each channel's peaks without those between."""
        self.slots += 1
        self.possible = self.slots < _LONGEST
        # After a much louder sound, the music may be somewhat louder than it was and still count as back.
        if (loudness := _against(peaks, self._full)) > max(_LOUD, self._loudest**_BACK):
            self._loud, self._loudest, self._since = self._loud + 1, max(self._loudest, loudness), []
            return None
        self._since.append(peaks)
        if len(self._since) < _OVER:
            return None
        if self._loud < max(_RANK - 1, _DENSE * (self.slots - len(self._since))):
            self.possible = False
        elif max(_against(slot, self._full) for slot in self._since[-_OVER:]) > _AUDIBLE:
            for past, since in zip(self._peaks, zip(*self._since[-_OVER:], strict=True), strict=True):
                past.extend(since)
            return self._peaks
        return None


def _against(peaks: list[float], full: list[float]) -> float:
    """The root mean square of each peak over its full scale."""
    return hypot(*map(truediv, peaks, full)) / sqrt(len(peaks))
