"""What the shadow says that the pattern generator is playing, and that the RGB outputs can give."""

import math
from typing import NamedTuple

from lumen.bus.port import Port
from lumen.chips.lp3952 import registers as r
from lumen.chips.lp3952.engines import CURVES, Command, stored
from lumen.chips.lp3952.spec import LP3952Spec


class Program(NamedTuple):
    commands: tuple[Command, ...]
    log: int
    loop: int


def running(port: Port) -> Program | None:
    held = port.held
    if not held(r.RGB_START):
        return None
    commands = stored(bytes(held(register) or 0 for register in r.COMMANDS))
    return Program(commands, held(r.LOG) or 0, held(r.LOOP) or 0) if commands else None


def ceiling_ma(port: Port, chip: LP3952Spec, output: int) -> float:
    """The most that an output can give as the chip is set now, or infinity if there is no telling."""
    held = port.held
    if not held(r.SWITCHES[output]):
        return 0.0
    if held(r.SWITCH_MODES[output]) != chip.is_switch(output):
        return math.inf
    duty = 100
    if r.source(held(r.RGB_SEL) or 0, output) == "pattern":
        if not (program := running(port)):
            return 0.0 if held(r.RGB_START) or chip.dark_when_stopped else math.inf
        duty = max(CURVES[program.log][command.intensities[output % 3]] for command in program.commands)
    quarters = 4 if chip.is_switch(output) else (held(r.CURRENTS[output]) or 0) + 1
    return chip.limit_ma(r.OUTPUTS[output]) * duty * quarters / 400
