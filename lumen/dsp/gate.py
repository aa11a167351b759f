"""Tell music from an empty room.

Quiet music and a noisy room can be equally loud, so level decides only at the extremes. Between them, change
decides: hiss, rumble and hum keep their spectrum, to within what chance gives noise, and music does not.

The gate compares each tenth of a second with the one before. In an empty room it glances at five frames a
second. When a glance is odd it attends to every frame for a while, which averages chance away.

Hum does not count, once it is known, however loud it is.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from lumen.dsp.frames import BAND_HZ, BAND_WIDTHS, FRAME_RATE, Floats
from lumen.dsp.hum import Hum

_DEAD = 10 ** (-90 / 10)  # not worth an FFT
_SILENT = 10 ** (-70 / 10)  # nothing under this power counts
_LOUD = 10 ** (-30 / 10)  # everything over it does, even a steady tone, unless it is hum
_JUMP = 5.0  # a rise in power that is looked at without waiting
_JUMP_OVER_HUM = 1.5
_DEPTH = 1e-6  # of the power: what a band has below it does not count
_FLUTTER = 0.04  # the variance that fans and the like add to a band's log power

_FILL = 3  # frames that a new sound takes to fill the window
_LOOK = FRAME_RATE // 10
_GLANCE = FRAME_RATE // 5
_ATTENTION = FRAME_RATE // 2
_HOLD = round(1.25 * FRAME_RATE)  # bridges the rests in music

# Change, where steady noise shows just under 1 on average.
_ODD = 1.9
_STAYS_OPEN = 1.6
_OPENS = 3.3

_NOTHING = np.zeros(len(BAND_HZ))


@cache
def _samples(frames: int) -> Floats:
    """For each band, how many independent samples of steady noise go into a mean power over `frames`."""
    # The window ties neighbouring bins together, and the overlap neighbouring frames.
    independent = (0.52 * BAND_WIDTHS + 0.4) * (0.83 * frames + 0.17)
    samples: Floats = 1 / (1 / independent + _FLUTTER)
    return samples


class Gate:
    """Open while there is something to listen to."""

    def __init__(self, hum: Hum) -> None:
        self.open = False
        self._hum = hum
        self._now = 0
        self._look_at = _LOOK
        self._attend_until = self._open_until = self._eager_until = 0
        self._recent_peak = 0.0
        self._heard: list[Floats] = []  # since the last look
        self._before, self._frames_before = _NOTHING, 0

    def step(self, power: Callable[[], float]) -> bool:
        """Move on a frame, whose power it may ask for, and say whether `hear` needs its spectrum."""
        self._now += 1
        self.open = self._now < self._open_until
        if self.open:
            self._recent_peak = _SILENT
            return True
        self._plan_look(hop_power := power())
        self._recent_peak = max(hop_power, 0.98 * self._recent_peak)
        if self._now < self._attend_until:
            return True
        if self._now >= self._look_at and hop_power < _DEAD:
            self.hear(_NOTHING)
        return self._now >= self._look_at

    def hear(self, bands: Floats) -> None:
        """Take in the frame's band powers, and open if they are loud or unlike those before."""
        self._heard.append(bands)
        if self._now >= self._look_at:
            mean = sum(self._heard, _NOTHING) * (1 / len(self._heard))
            power = sum(mean.tolist())

            def changed() -> bool:
                floor = power * _DEPTH + _DEAD
                return self._change(mean + floor, self._before + floor) > _STAYS_OPEN

            if self._hum.look(self._heard, mean, power, changed):
                self._open_until, self.open = self._now, False  # it has been steady for about a hold
            self._judge(mean, power)
            self._before, self._frames_before = mean, len(self._heard)
            pause = _LOOK if self.open or self._now < self._attend_until else _GLANCE
            self._look_at, self._heard = self._now + pause, []

    def _plan_look(self, hop_power: float) -> None:
        if not self._recent_peak and not self._frames_before:
            # A microphone may start with zeros, and the step from them to the room is no change.
            self._look_at = self._now + _LOOK
        jump = _JUMP if self._hum.ceiling is None else _JUMP_OVER_HUM
        if hop_power > jump * self._recent_peak and hop_power > (_SILENT if self._frames_before else _LOUD):
            self._eager_until = self._now + _FILL
        if self._now < self._eager_until:
            self._look_at, self._heard = self._now, []

    def _judge(self, bands: Floats, power: float) -> None:
        before = self._before
        if (ceiling := self._hum.ceiling) is not None:
            power = sum(self._hum.excess(bands).tolist())
            bands, before = np.maximum(bands, ceiling), np.maximum(before, ceiling)
        if power < _SILENT:
            return
        floor = power * _DEPTH
        change = (
            self._change(bands + floor, before + floor) if self._frames_before and power <= _LOUD else 0.0
        )
        if change > _ODD:
            self._attend_until = self._now + _ATTENTION
        if power > _LOUD or change > (_STAYS_OPEN if self.open else _OPENS):
            self._open_until = self._now + _HOLD
            self.open = True

    def _change(self, now: Floats, before: Floats) -> float:
        """The likelihood-ratio statistic against both spectra being of one noise, averaged over the bands."""
        n, m = _samples(len(self._heard)), _samples(self._frames_before)
        pooled = (n * now + m * before) / (n + m)
        return 2 * float(n.dot(np.log(pooled / now)) + m.dot(np.log(pooled / before))) / len(now)
