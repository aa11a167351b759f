"""The contract of the experiments that `lumen bringup` runs on a chip."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from lumen.bus.pins import Input
from lumen.chips.driver import Driver

LOW_MA = 2.0  # enough to be seen, and harmless to any LED

Verdict: TypeAlias = Literal["ok", "fault", "unsettled"]
Key: TypeAlias = bool | float | str | tuple[str, ...]  # a value in the board file


@dataclass(frozen=True)
class Finding:
    """One line of the report. `topic` is a short name that stays the same, such as "oscillator" or a reading's."""

    topic: str
    verdict: Verdict
    text: str  # what was found, and for a fault what to do
    value: bool | float | str | None = None  # the same for programs
    keys: Mapping[str, Key] = field(default_factory=dict)  # for the chip's table in the board file


async def _ready() -> bool:
    return True


@dataclass(frozen=True)
class Lab:
    """What an experiment has to work with. The chip has just been brought up, and will be again afterwards.

    An experiment keeps each output near `LOW_MA`, never above its light's `max_ma`, and uses none that has no light.
    """

    driver: Driver
    outputs: tuple[str, ...]  # those with a light that were not found dead; never one that can burn
    # Asks whether one output is lit, as it has to stay until the answer comes. None if nobody says.
    is_lit: Callable[[str], Awaitable[bool | None]]
    interrupt: Input | None = None  # the chip's interrupt line, if it is wired
    may_fire: bool = False  # the owner has asked for the flash to be tried
    ready_for_flash: Callable[[], Awaitable[bool]] = _ready  # warns the owner, who may still say no


Experiment: TypeAlias = Callable[[Lab], Awaitable[Sequence[Finding]]]
