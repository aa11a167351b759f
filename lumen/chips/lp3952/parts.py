"""What the driver asks of each group of outputs. The LP3952 has one group; the LP39542 adds two."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from typing import TypeVar

from lumen.bus.port import Batch, Port
from lumen.bus.registers import Field, Register
from lumen.chips.driver import Frame
from lumen.chips.plan import LightPlan, Plan

_Key = TypeVar("_Key", bound=Register | Field)

SLOW_CLOCK = 1.1  # how much longer than typical to wait for the chip: its oscillator may be 9 % off


class Part(ABC):
    """Holds the target state of some outputs, and writes it in two steps: what lowers current, then the rest.

    All parts take the first step before any takes the second, so the chip never draws more than in the old or
    the new state.
    """

    def __init__(self, port: Port) -> None:
        self.port = port
        self.rests_from = -math.inf  # an effect that has ended is not tidied away sooner: it may start again

    def held(self, what: Register | Field) -> int:
        """What the chip holds. After bring-up, the shadow knows every register."""
        return self.port.held(what) or 0

    @abstractmethod
    def start_over(self, keep: Collection[str]) -> None:
        """Set the target to dark, except for lights in `keep` that the shadow says are lit."""

    @abstractmethod
    def take(self, plan: Plan, restart: Collection[str], now: float) -> None:
        """Set the target from `plan`."""

    @abstractmethod
    def stream(self, frame: Frame) -> bool:
        """Set the target to these codes. Returns whether any of them is for its outputs."""

    def due(self) -> float:
        """When `advance` has something to do."""
        return math.inf

    def advance(self, now: float) -> None:
        """Move the target on, to the next page for example, now that it is `due`."""

    @property
    @abstractmethod
    def lit(self) -> bool:
        """Whether it needs the boost."""

    @abstractmethod
    def lower(self, batch: Batch) -> None:
        """Write all that takes current away."""

    @abstractmethod
    def lift(self, batch: Batch) -> None:
        """Write the rest. The chip has started up by now, if anything is lit."""

    def written(self, now: float) -> None:
        """The batch has reached the chip."""


def steady_code(plan: LightPlan) -> int:
    """What a light with one output is set to by a static plan. Under any other it starts dark."""
    return plan.content[0] if plan.engine == "static" and isinstance(plan.content, tuple) else 0


def put(batch: Batch, values: Mapping[_Key, int]) -> None:
    """Write what changes, a register at a time: the datasheet advises against bursts, but for the commands."""
    by_address: dict[int, dict[Register | Field, int]] = {}
    for what, value in values.items():
        register = what if isinstance(what, Register) else what.register
        if register.volatile or batch.held(what) != value:
            by_address.setdefault(register.address, {})[what] = value
    for one_register in by_address.values():
        batch.set(one_register)
