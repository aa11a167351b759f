"""Between ADC codes and what they measure (TI LP39542 datasheet, "Ambient Light and Temperature Measurement")."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Protocol, TypeAlias

Points: TypeAlias = tuple[tuple[float, float], ...]

MAX_POINTS = 256
TOP_CODE = 255
VDDA = 2.8
# No particular sensor: it only spans darkness to daylight.
EXAMPLE_LUX: Points = ((0, 0), (40, 10), (100, 100), (180, 1000), (255, 10_000))
EXAMPLE_THERMISTOR: Points = ((-40, 60e6), (0, 4e6), (25, 1e6), (60, 0.2e6), (100, 0.04e6))  # the datasheet's

_KELVIN = 273.15
_HOTTEST = 1000.0  # °C; a shorted thermistor must still read as a number


class Calibration(Protocol):
    """The keys of the board file that say what is wired to the ADC."""

    @property
    def lux_points(self) -> Points: ...

    @property
    def thermistor(self) -> Points: ...

    @property
    def r_thermistor(self) -> float: ...

    @property
    def adc_volts(self) -> tuple[float, float]: ...


def lux_of(chip: Calibration, code: int) -> float:
    """Straight between the calibration points, and level beyond them."""
    codes = [point[0] for point in chip.lux_points]
    return _along(chip.lux_points, min(max(code, min(codes)), max(codes)))


def code_of_lux(chip: Calibration, lux: float) -> int:
    return _code(_along(((lux, code) for code, lux in chip.lux_points), lux))


def celsius_of(chip: Calibration, code: int) -> float:
    """Between two points, ln R is straight against 1/T, as for a thermistor with one B value."""
    bottom, top = chip.adc_volts
    # Half a step from either rail, the divider's ratio is still finite.
    margin = VDDA / TOP_CODE / 2
    volts = min(max(bottom + (top - bottom) * code / TOP_CODE, margin), VDDA - margin)
    line = ((math.log(ohms), 1 / (celsius + _KELVIN)) for celsius, ohms in chip.thermistor)
    inverse = _along(line, math.log(chip.r_thermistor * volts / (VDDA - volts)))
    return 1 / max(inverse, 1 / (_HOTTEST + _KELVIN)) - _KELVIN


def code_of_celsius(chip: Calibration, celsius: float) -> int:
    line = ((1 / (point + _KELVIN), math.log(ohms)) for point, ohms in chip.thermistor)
    ohms = math.exp(min(_along(line, 1 / max(celsius + _KELVIN, 1)), 100))
    bottom, top = chip.adc_volts
    return _code(TOP_CODE * (VDDA * ohms / (chip.r_thermistor + ohms) - bottom) / (top - bottom))


def calibration_faults(chip: Calibration) -> Iterator[str]:
    """Each as `key: problem; remedy`."""
    if fault := _points_fault(chip.lux_points, (0, TOP_CODE), (0, 1e6)):
        yield f"lux_points: {fault}; give [ADC code, lux] pairs, as in [[0, 0], [255, 1000]]"
    if fault := _points_fault(chip.thermistor, (-100, 300), (1, 1e12)):
        yield f"thermistor: {fault}; give [°C, ohms] pairs, as in [[25, 1e6], [60, 2e5]]"
    if not all(0 <= volts <= VDDA for volts in chip.adc_volts) or len(set(chip.adc_volts)) < 2:
        yield f"adc_volts: {list(chip.adc_volts)} is out of range; give two different volts from 0 to {VDDA}"


def _points_fault(points: Points, *ranges: tuple[float, float]) -> str | None:
    if not 2 <= len(points) <= MAX_POINTS:
        return f"there must be 2 to {MAX_POINTS} points, not {len(points)}"
    for point in points:
        for value, (least, most) in zip(point, ranges, strict=True):
            if not least <= value <= most:
                return f"{value:g} in {list(point)} is not from {least:g} to {most:g}"
    steps = [(x1 - x0, y1 - y0) for (x0, y0), (x1, y1) in pairwise(sorted(points))]
    if not all(dx > 1e-3 and abs(dy) > 1e-6 and (dy > 0) == (steps[0][1] > 0) for dx, dy in steps):
        return "the points must rise or fall throughout, with no value twice"
    return None


def _along(points: Iterable[tuple[float, float]], x: float) -> float:
    """Straight between the points, and on along the outermost lines."""
    ordered = sorted(points)
    after = min(max(bisect_right(ordered, x, key=lambda point: point[0]), 1), len(ordered) - 1)
    (x0, y0), (x1, y1) = ordered[after - 1 : after + 1]
    return y0 + (y1 - y0) * (x - x0) / (x1 - x0)


def _code(value: float) -> int:
    return round(min(max(value, 0), TOP_CODE))
