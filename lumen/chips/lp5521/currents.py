"""An output's average current: its current register times its PWM ("LED Driver Operational Description")."""

import math
from functools import lru_cache
from typing import NamedTuple

from lumen.chips.ladder import Ladder

STEP_MA = 0.1
MAX_MA = 25.5
FULL_PWM = 255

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
        return self.current * STEP_MA * self.pwm / FULL_PWM


def ceiling(max_ma: float) -> int:
    """The highest current code that stays within `max_ma`. No register ever holds more, so no PWM can exceed it."""
    return min(math.floor(max_ma / STEP_MA + _HAIR), 255)


def least_current(ma: float, max_ma: float) -> int:
    """The lowest current code that reaches `ma`, which leaves PWM its finest steps."""
    return min(max(math.ceil(ma / STEP_MA - _HAIR), 1), ceiling(max_ma))


def steady(ma: float, max_ma: float) -> Setting:
    """The setting for a steady `ma`."""
    current = least_current(ma, max_ma)
    return Setting(current, min(round(FULL_PWM * ma / (current * STEP_MA)), FULL_PWM) if current else 0)


@lru_cache(maxsize=64)
def ladder(full_ma: float, max_ma: float) -> Ladder:
    """The levels of a stream. It has two ranges, so that most frames change nothing but PWM."""
    high = least_current(full_ma, max_ma)
    low = min(max(high // _LOW_RANGE, 1), high)
    dim = [Setting(low, pwm) for pwm in range(FULL_PWM + 1)]
    bright = [Setting(high, pwm) for pwm in range(FULL_PWM + 1) if pwm * high > FULL_PWM * low]
    return Ladder.of(((setting.code, setting.ma) for setting in dim + bright), full_ma)
