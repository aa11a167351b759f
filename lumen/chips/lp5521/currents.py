"""An output's average current: its current register times its PWM ("LED Driver Operational Description")."""

import math
from typing import NamedTuple

from lumen.chips.caches import cached
from lumen.chips.ladder import Ladder
from lumen.chips.programs.isa import FULL_PWM
from lumen.chips.programs.pwm import duty

STEP_MA = 0.1
MAX_MA = 25.5

_HAIR = 1e-6  # of a step: 0.3 / 0.1 is not quite 3
_LOW_RANGE = 16  # the dim end of a ladder runs on this fraction of the current


class Setting(NamedTuple):
    """The two registers of one output."""

    current: int
    pwm: int

    @classmethod
    def of(cls, code: int) -> "Setting":
        """The setting behind a ladder's code."""
        return cls(*divmod(code, 256))

    @property
    def code(self) -> int:
        return self.current * 256 + self.pwm

    @property
    def ma(self) -> float:
        return self.current * STEP_MA * duty(self.pwm)


def ceiling(max_ma: float) -> int:
    """The highest current code that stays within `max_ma`. No register ever holds more, so no PWM can exceed it."""
    return min(math.floor(max_ma / STEP_MA + _HAIR), 255)


def least_current(ma: float, max_ma: float) -> int:
    """The lowest current code that reaches `ma`, which leaves PWM its finest steps."""
    return min(max(math.ceil(ma / STEP_MA - _HAIR), 1), ceiling(max_ma))


@cached(64)
def ladder(full_ma: float, max_ma: float, most_ma: float) -> Ladder:
    """The levels of a stream. It has two ranges, so that most frames change nothing but PWM."""
    high = least_current(full_ma, max_ma)
    low = max(high // _LOW_RANGE, 1)
    dim = [Setting(low, pwm) for pwm in range(FULL_PWM + 1)]
    bright = [Setting(high, pwm) for pwm in range(FULL_PWM + 1) if pwm * high > FULL_PWM * low]
    return Ladder.of(((setting.code, setting.ma) for setting in dim + bright), full_ma, most_ma)


def ladder_for(ma: float, full_ma: float, max_ma: float, most_ma: float) -> Ladder:
    """Darkness, and the settings nearest to a steady `ma`."""
    ma = min(ma, most_ma)
    current = least_current(ma, max_ma)
    below = math.floor(FULL_PWM * ma / (current * STEP_MA) + _HAIR)
    settings = [Setting(0, 0), *(Setting(current, min(pwm, FULL_PWM)) for pwm in (below, below + 1))]
    # The top of the current below may be nearer. Without it, a little more could be given a little less.
    settings.append(Setting(current - 1, FULL_PWM))
    return Ladder.of(((setting.code, setting.ma) for setting in settings), full_ma, most_ma)
