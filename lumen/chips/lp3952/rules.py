"""What the datasheet and the board forbid a simulated LP3952 or LP39542. Currents are mA for each output."""

from collections.abc import Iterator, Sequence

from lumen.chips.boost import BOOST_VOLTS
from lumen.chips.lp3952 import registers as r
from lumen.chips.lp3952.spec import LP3952Spec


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


def broken_by_currents(chip: LP3952Spec, currents: Sequence[float]) -> Iterator[str]:
    outputs = chip.outputs
    for light in chip.lights:
        most = max(currents[outputs.index(name)] for name in light.outputs)
        if most > light.max_ma + 1e-6:
            yield f"{light.name} is set to {most:.2f} mA, above its max_ma of {light.max_ma:g}"
    if (total_ma := load_ma(chip, currents)) > (budget_ma := chip.load_limit_ma) + 1e-6:
        whose = "boost's" if chip.boost else "supply's"
        yield f"the outputs are set to {total_ma:.1f} mA, above the {whose} {budget_ma:g} mA"


def load_ma(chip: LP3952Spec, currents: Sequence[float]) -> float:
    return sum(ma * chip.leds(output) for output, ma in zip(chip.outputs, currents, strict=True) if ma)
