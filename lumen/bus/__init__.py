"""Getting bytes to a chip: register tables, the shadow, real and simulated buses and pins, the trace."""

from lumen.bus.port import Batch, Port
from lumen.bus.registers import Field, Register, RegisterMap
from lumen.bus.transfers import Bus, NoAnswerError, Read, Write
from lumen.bus.worker import ThreadedBus

__all__ = [
    "Batch",
    "Bus",
    "Field",
    "NoAnswerError",
    "Port",
    "Read",
    "Register",
    "RegisterMap",
    "ThreadedBus",
    "Write",
]
