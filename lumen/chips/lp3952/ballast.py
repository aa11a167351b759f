"""The current of an output in switch mode, which only its resistor limits.

TI LP3952 datasheet, "RGB Driver Electrical Characteristics" and "Absolute Maximum Ratings".
"""

RATED_MA = 50.0
ABSOLUTE_MAX_MA = 100.0

_SWITCH_OHMS = 2.5  # typical; the datasheet gives no least value
_RESISTOR_TOLERANCE = 0.01  # assumed, as the datasheet asks of the other resistors


def typical_ma(volts: float, ohms: float) -> float:
    """With `volts` across the resistor and the switch."""
    return 1000 * max(volts, 0) / (max(ohms, 0) + _SWITCH_OHMS)


def least_ohms(volts: float) -> float:
    """The resistor at which the typical current is the rated one."""
    return max(1000 * volts / RATED_MA - _SWITCH_OHMS, 0)


def highest_ma(volts: float, ohms: float) -> float:
    """With the resistor at the low end of its tolerance, and no help from the switch unless it is all there is."""
    return 1000 * volts / max(ohms * (1 - _RESISTOR_TOLERANCE), _SWITCH_OHMS)


def safe_ohms(volts: float) -> float:
    """The resistor at which even the highest current is the rated one."""
    return 1000 * volts / RATED_MA / (1 - _RESISTOR_TOLERANCE)
