"""The lanes of the generator that a light's pattern leaves alone, which the other bank may want."""

import math

from lumen.chips.lp3952.engines import CURVES
from lumen.chips.lp3952.registers import OUTPUTS
from lumen.chips.lp3952.setup import FULL
from lumen.chips.lp3952.spec import LP3952Spec
from lumen.chips.plan import Wish
from lumen.effects.color import encode


def spare_intensity(chip: LP3952Spec, wish: Wish, lane: int, log: int) -> int:
    """One that suits the lane's other light at full level under the same dimmer.

    That light can then come and go without a restart.
    """
    if not (others := neighbours(chip, wish, lane)):
        return 7
    most = FULL * min(others)

    def miss(intensity: int) -> float:
        codes = (CURVES[log][intensity] * quarters for quarters in range(1, 5))
        levels = (encode(code / (most * wish.gain)) for code in codes if code <= most + 1e-9)
        return round(min((abs(level - 1) for level in levels), default=math.inf), 9)

    return min(range(7, 0, -1), key=miss)


def neighbours(chip: LP3952Spec, wish: Wish, lane: int) -> list[float]:
    """For each other light on a lane, its `max_ma` as a share of what its output can give."""
    return [
        light.max_ma / chip.limit_ma(output)
        for light in chip.lights
        for output in light.outputs
        if light.name != wish.light.name and output in OUTPUTS[lane::3]
    ]
