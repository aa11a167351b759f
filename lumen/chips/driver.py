"""The contract between the engine and a chip's driver."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import ClassVar, TypeAlias

import anyio

from lumen.bus.pins import Output
from lumen.bus.port import Batch, Port
from lumen.chips.hazard import Hazard
from lumen.chips.plan import Plan
from lumen.errors import HardwareError

Frame: TypeAlias = Mapping[str, tuple[int, ...]]  # for each streamed light, a ladder's code for each output

_POWER_UP = 0.001  # seconds from raising an enable pin to the first transfer; the datasheets give none


@dataclass(frozen=True)
class Hookup:
    """A chip's connections: its port, and its output pins by their keys in the board file."""

    port: Port
    pins: Mapping[str, Output] = field(default_factory=dict)
    hazard: Hazard = field(default_factory=Hazard)  # for a chip with an output that can burn


class Driver(ABC):
    """Makes a chip do what a plan says. It starts no task and never polls.

    Its caller holds `lock`, and so makes one call at a time. A method that fails raises `HardwareError`, after
    which the caller starts over: `bring_up`, then `apply`.
    """

    ENABLE_PIN: ClassVar[str | None] = None  # the key of the pin that must be high for the chip to answer
    # For a chip that is several devices: the lights that cannot be shown while the rest can, each with the cause.
    # Status reports them. Trying them again is left to the driver's `tend`.
    failing_lights: Mapping[str, HardwareError] = MappingProxyType({})

    def __init__(self, hookup: Hookup) -> None:
        self.port = hookup.port
        self.pins = hookup.pins
        self.lock = anyio.Lock(fast_acquire=True)
        self.due_moved: Callable[[], None] = lambda: (
            None
        )  # for `compose` to call, if `due` may have come nearer

    async def power_up(self) -> None:
        """Raise the enable pin, if it is wired. A chip that is lit stays lit."""
        if pin := self.pins.get(self.ENABLE_PIN or ""):
            pin.set(True)
            await anyio.sleep(_POWER_UP)

    @abstractmethod
    async def probe(self) -> None:
        """Make sure that the chip answers, changing nothing in it.

        Raises `WrongChipError` if what answers cannot be this part. No other method writes to such a device.
        """

    async def reset(self) -> bool:
        """Leave the chip at its reset values, for `lumen bringup` to read. False if it has no such state."""
        return False

    @abstractmethod
    async def bring_up(self, keep: Collection[str] = ()) -> None:
        """From any state to a known one, proven by reading: dark and in standby.

        Lights in `keep` that the chip is showing stay lit as they are, until a plan names them.
        """

    @abstractmethod
    async def apply(self, plan: Plan, restart: Collection[str], frame: Frame) -> None:
        """Show `plan`, with `frame` on its streamed lights. With nothing lit, the chip ends up in standby.

        Lights in `restart` start from their beginning. Any other whose plan differs only in current runs on.
        """

    def lead_time(self, plan: Plan, restart: Collection[str]) -> float:
        """The seconds that `apply_at` needs for this plan, from how the chip is now. It may be given less."""
        return 0.0

    async def apply_at(self, plan: Plan, restart: Collection[str], frame: Frame, at: float) -> None:
        """`apply`, called `lead_time` early, so that the lights in `restart` begin at `at` on the loop's clock.

        Until then they hold what they show. This is how an effect is started on each beat, often with the very plan
        that the chip has just played.
        """
        await self.apply(plan, restart, frame)

    def expect_beat(self, light: str) -> None:
        """A streamed light follows the music, and a beat is near. A chip that is slow to wake should stay awake.

        This needs no lock and writes nothing, but it may make `tend` due. It is said only to lumen's own chips.
        """
        return

    @abstractmethod
    async def stream(self, frame: Frame) -> None:
        """Write new values to some of the streamed lights."""

    def compose(self, frame: Frame, batch: Batch) -> bool:
        """`stream` without waiting: add the writes to `batch`, which is posted along with those of other chips.

        Returns False, having changed nothing, if the frame needs more than writes, such as a pause for the chip to
        wake. It then goes to `stream`. This is asked only of lumen's own chips, and only while `lock` is free.
        """
        return False

    def adopt(self, plan: Plan, restart: Collection[str], frame: Frame) -> bool:
        """`apply` without writing, for a plan that differs from the last only in what its streamed lights show.

        The next frame has every streamed light, and completes the change. Returns False, having changed nothing,
        if `apply` is needed. This too is asked only of lumen's own chips.
        """
        return False

    def due(self) -> float | None:
        """When it next needs `tend`, on the loop's clock: to turn a page, say, or to go into standby."""
        return None

    async def tend(self, interrupted: bool) -> Collection[str]:
        """Do what is due and, if its interrupt line is low, clear its interrupt. Returns the lights that ended."""
        return ()

    async def after_sleep(self) -> None:
        """The host has resumed. Write again what the chip may have lost, if `check`, which follows, cannot tell."""
        return

    @abstractmethod
    async def check(self) -> bool:
        """Whether the chip still holds what it was given, or has been reset behind the driver's back."""

    @abstractmethod
    async def shut_down(self, keep: Collection[str] = ()) -> None:
        """Leave every light dark, but for those in `keep`, and the chip in standby if none is lit.

        Works from any state, even with the shadow forgotten in the middle of another call.
        """

    def cut_off(self) -> None:
        """Put out whatever can burn, by the pins alone, and log what has become of it. `bring_up` has to follow.

        For when the bus or the loop has failed: it never raises, takes no lock and may be called from any thread.
        """
        return

    def carry_on_from(self, earlier: "Driver") -> None:
        """Take over what protects the hardware, such as a flash's heat, from the driver that a reload replaces."""
        return

    async def sense(self, quantity: str) -> float:
        """One reading of one of the chip's `sensors`."""
        raise NotImplementedError

    async def stop_sensing(self) -> None:
        """Nobody listens to its sensors any longer."""
        return
