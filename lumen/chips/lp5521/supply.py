"""What an LP5521 draws from the battery (typical values of its datasheet's "Electrical Characteristics")."""

from collections.abc import Sequence

from lumen.chips.lp5521 import registers as r

STANDBY_MA = 0.001
BATTERY_VOLTS = 3.6

_CORE_MA = 0.25
_ASLEEP_ON_EXTERNAL_CLOCK_MA = 0.01
_PUMP_MA = {0.0: 0.0, 1.0: 0.45, 1.5: 1.25}  # by its gain
_DRIVERS_MA = 0.5
_NEEDED_VOLTS = (2.1, 3.3, 3.3)  # by a red, a green and a blue LED with their drivers; assumed


def power_save_ma(external_clock: bool) -> float:
    return _ASLEEP_ON_EXTERNAL_CLOCK_MA if external_clock else _CORE_MA


def awake_ma(config: int, led_ma: Sequence[float], volts: float = BATTERY_VOLTS) -> float:
    """The chip and its LEDs, with `config` in the CONFIG register."""
    direct = r.R_TO_BATT.of(config)
    starved = any(
        ma and volts < needed for ma, needed in list(zip(led_ma, _NEEDED_VOLTS, strict=True))[direct:]
    )
    gain = (0.0, 1.0, 1.5, 1.5 if starved else 1.0)[r.CP_MODE.of(config)]
    own_ma = _CORE_MA + _PUMP_MA[gain] + _DRIVERS_MA * any(led_ma)
    return own_ma + sum(led_ma[:direct]) + gain * sum(led_ma[direct:])
