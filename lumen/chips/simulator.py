"""The contract of a chip's simulator, and the bench that the simulators of one board share."""

import logging
from abc import ABC, abstractmethod
from collections import defaultdict, deque
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol

from lumen.bus.pins import Wire
from lumen.chips.conditions import Conditions
from lumen.errors import LumenError

if TYPE_CHECKING:
    from random import Random

    import numpy as np
    from numpy.typing import NDArray

log = logging.getLogger("lumen")

_UNHEARD = 2.0  # seconds of unprocessed audio that are kept: enough for the gain control to settle


class BrokenRuleError(LumenError):
    """Something was done to a simulated chip that its datasheet forbids."""


class Simulated(Protocol):
    """As much of a `Chip` as every simulator needs."""

    @property
    def name(self) -> str: ...

    @property
    def outputs(self) -> tuple[str, ...]: ...


class Bench:
    """The world around the simulated chips. If `strict`, a broken rule raises; if not, it is logged."""

    def __init__(self, *, strict: bool = True, conditions: Conditions | None = None) -> None:
        self.strict = strict
        self.conditions = conditions or Conditions()
        self.lux = 200.0
        self.temperature = 25.0  # °C
        self.wires: defaultdict[str, Wire] = defaultdict(Wire)  # by the pin's name in the board file
        self.simulators: dict[str, Simulator] = {}
        self.broken_rules: deque[str] = deque(maxlen=100)

    def broken(self, device: str, t: float, rule: str) -> None:
        """Report that a rule was broken."""
        message = f"{device} at {t:.6f} s: {rule}"
        self.broken_rules.append(message)
        if self.strict:
            raise BrokenRuleError(message)
        log.error("simulated chip %s", message)


class Simulator(ABC):
    """A chip at the bus: it sees bytes, keeps time and gives current. It computes when asked.

    Time only moves forward: asked about a moment before the last that it has seen, it answers for that last one.
    """

    def __init__(self, chip: Simulated, bench: Bench) -> None:
        self.bench = bench
        self.name = chip.name
        self.outputs = chip.outputs
        self.oscillator = 1.0  # the rate of its internal clock, 1 being nominal
        self.watched = False  # whether someone has lately asked what its audio sync shows
        self._unheard: deque[tuple[float, NDArray[Any], int]] = deque()
        bench.simulators[chip.name] = self

    @abstractmethod
    def write(self, t: float, register: int, data: bytes) -> None:
        """Take a write, or raise `OSError` where the chip would not acknowledge it."""

    @abstractmethod
    def read(self, t: float, register: int, length: int) -> bytes: ...

    @abstractmethod
    def currents(self, t: float) -> Sequence[float]:
        """The average mA through each of `outputs`."""

    def sample(self, times: "NDArray[np.float64]") -> "NDArray[np.float64]":
        """`currents` at rising times, a row for each."""
        import numpy as np

        return np.array([self.currents(t) for t in times.tolist()]).reshape(len(times), len(self.outputs))

    @abstractmethod
    def supply_ma(self, t: float) -> float:
        """What the chip and its LEDs draw from the battery."""

    @abstractmethod
    def in_standby(self, t: float) -> bool: ...

    @abstractmethod
    def power_cycle(self, t: float) -> None:
        """Lose everything, as in a brown-out."""

    def leave_used(self, t: float, chance: "Random") -> None:
        """Hold whatever an earlier run, of lumen or of another driver, might have left when it was cut short."""
        return

    def disconnect(self, output: str) -> None:
        """Take the LED off an output. It matters only to a chip that can tell."""
        return

    @property
    def listening(self) -> bool:
        """Whether its audio sync is on, so that it wants to `hear`."""
        return False

    def hear(self, t: float, samples: "NDArray[Any]", rate: int) -> None:
        """Take mono audio, within ±1, whose first sample reached the audio input at `t`."""
        return

    def hear_when_asked(self, t: float, samples: "NDArray[Any]", rate: int) -> None:
        """Queue audio for `catch_up`, dropping the oldest. This saves the processing while nobody reads currents."""
        self._unheard.append((t, samples, rate))
        while t - self._unheard[0][0] > _UNHEARD:
            self._unheard.popleft()
            self.watched = False

    def catch_up(self) -> None:
        """`hear` the queued audio. A simulator with audio sync calls this before it gives currents."""
        self.watched = True
        while self._unheard:
            self.hear(*self._unheard.popleft())

    def broken(self, t: float, rule: str) -> None:
        """Report that a rule of the datasheet was broken."""
        self.bench.broken(self.name, t, rule)
