"""What a simulated light looks like at one moment."""

from lumen.chips import Bench, Wiring
from lumen.effects.color import Color, clamp, encode


def currents_of(bench: Bench, light: Wiring, t: float) -> tuple[float, ...]:
    """The mA through each of the light's outputs."""
    simulator = bench.simulators[light.chip]
    currents = simulator.currents(t)
    return tuple(float(currents[simulator.outputs.index(output)]) for output in light.outputs)


def color_of(bench: Bench, light: Wiring, t: float) -> Color:
    """The light's levels. One with a single output is grey."""
    return Color(*(clamp(encode(ma / light.max_ma)) for ma in currents_of(bench, light, t)))
