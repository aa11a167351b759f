"""The three things that can set a simulated RGB output's duty. Each gives shares of 0..1, a column for each lane."""

from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from lumen.chips.lp3952.engines import BLINK_CYCLES, BLINK_SHARES, CURVES, Blink, Command, corners
from lumen.dsp.mirror import Assumptions, LP3952Settings

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from lumen.chips.measure import Array
    from lumen.dsp.mirror import LP3952Mirror

_SETTLING_LAPS = 8  # a loop whose transitions are cut short takes some laps to repeat exactly
_REMEMBERED_DUTIES = 8192


class Generator:
    """One run of the pattern generator, from `start`."""

    def __init__(self, commands: tuple[Command, ...], start: float, pace: float, loop: bool) -> None:
        self.commands = commands
        self.start = start
        self._pace = pace
        self._seconds = sum(command.seconds for command in commands)
        self._highest = [
            max(lane) for lane in zip((0, 0, 0), *(each.intensities for each in commands), strict=True)
        ]
        self._last_lap = float("inf") if loop else 0

    def stop_looping(self, t: float) -> None:
        """The lap under way is assumed to be played to its end."""
        if self.commands:
            self._last_lap = min(self._last_lap, max((t - self.start) / self._pace // self._seconds, 0))

    def peak(self, lane: int, log: int) -> float:
        return CURVES[log][self._highest[lane]] / 100

    def duties(self, times: "Array", log: int) -> "Array":
        import numpy as np

        result = np.zeros((len(times), 3))
        if not self.commands:
            return result
        ages = (times - self.start) / self._pace + 1e-8
        laps = np.clip(ages // self._seconds, 0, self._last_lap)
        ages, laps = ages - laps * self._seconds, np.minimum(laps, _SETTLING_LAPS)
        rows: Sequence[Sequence[float]] = [(0, 0, 0, 0)]
        for lap in range(int(laps.max(initial=0)) + 1):
            rows = corners(self.commands, log, rows[-1][1:])
            if (within := laps == lap).any():
                knots, *lanes = np.array(rows).T
                result[within] = np.stack([np.interp(ages[within], knots, lane) for lane in lanes], axis=1)
        return result / 100


def blink_duty(blink: Blink, ages: "Array") -> "Array":
    """One output's duty, at times since the blink engine was started."""
    phase, off = (ages / BLINK_CYCLES[blink.cycle] + 1e-9) % 1, BLINK_SHARES[blink.off]
    return ((ages >= 0) & (phase >= off) & (phase < off + BLINK_SHARES[blink.on])).astype(float)


class Listener:
    """One run of audio sync, whose times last `pace` times as long as the datasheet's."""

    def __init__(self, assumptions: Assumptions, pace: float) -> None:
        self._assumptions, self._pace = assumptions, pace
        self._mirror: LP3952Mirror | None = None
        self._duties = deque([(-float("inf"), 0.0, 0.0, 0.0)], _REMEMBERED_DUTIES)

    def hear(self, t: float, samples: "NDArray[Any]", rate: int, settings: LP3952Settings) -> None:
        from lumen.dsp.mirror import LP3952Mirror

        if self._mirror is None or self._mirror.rate != rate * self._pace:
            self._mirror = LP3952Mirror(rate * self._pace, settings, self._assumptions)
        elif self._mirror.settings != settings:
            self._mirror.settings = settings
        for after, duty in self._mirror.feed(samples):
            self._duties.append((max(t + after * self._pace, self._duties[-1][0]), *duty))

    def duties(self, times: "Array") -> "Array":
        import numpy as np

        while len(times) and len(self._duties) > 1 and self._duties[1][0] <= times[0]:
            self._duties.popleft()
        rows = np.array(self._duties)
        return rows[np.maximum(np.searchsorted(rows[:, 0], times, side="right") - 1, 0), 1:]
