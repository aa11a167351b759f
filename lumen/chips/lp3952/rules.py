"""What the datasheet and the board forbid a simulated LP3952 or LP39542. Currents are mA for each output."""

import math
from collections.abc import Iterator, Sequence
from operator import gt, mul

from lumen.chips.boost import BOOST_VOLTS
from lumen.chips.lp3952 import registers as r
from lumen.chips.lp3952.spec import LP3952Spec

_HAIR = 1e-6  # mA


def broken_by_writing(chip: LP3952Spec, address: int, before: int, byte: int, writable: int) -> str | None:
    """What is wrong with this change to a register, whose bits are `writable`."""
    if byte & ~writable:
        return f"{byte:#04x} sets a bit that register {address:#04x} does not have"
    if address == r.BOOST_OUTPUT.address and byte not in BOOST_VOLTS:
        return f"{byte:#04x} is none of the nine boost voltages"
    if address == r.ENABLES.address and r.PWM_SYNC.of(byte) and not chip.clock_mhz:
        return "PWM_SYNC is set, but the board has no external clock"
    if address == r.ENABLES.address and r.EN_BOOST.of(byte & ~before) and not chip.boost:
        return "the boost was started, but the board has boost = false"
    return None


class Allowance:
    """What the board lets each light draw, and all of them together."""

    def __init__(self, chip: LP3952Spec) -> None:
        outputs = chip.outputs
        self._lights = [(light, [outputs.index(name) for name in light.outputs]) for light in chip.lights]
        most = {name: light.max_ma + _HAIR for light in chip.lights for name in light.outputs}
        self._most = [most.get(name, math.inf) for name in outputs]
        self._leds = [chip.leds(output) for output in outputs]
        self._budget_ma, self._whose = chip.load_limit_ma, "boost's" if chip.boost else "supply's"

    def broken_by(self, currents: Sequence[float]) -> Iterator[str]:
        for light, outputs in self._lights if any(map(gt, currents, self._most)) else ():
            if (most := max(currents[output] for output in outputs)) > light.max_ma + _HAIR:
                yield f"{light.name} is set to {most:.2f} mA, above its max_ma of {light.max_ma:g}"
        if (total_ma := self.load_ma(currents)) > self._budget_ma + _HAIR:
            yield f"the outputs are set to {total_ma:.1f} mA, above the {self._whose} {self._budget_ma:g} mA"

    def load_ma(self, currents: Sequence[float]) -> float:
        return float(sum(map(mul, currents, self._leds)))
