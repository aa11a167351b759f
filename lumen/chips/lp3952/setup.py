"""How the six RGB outputs are shared out: the compiler builds this up light by light, and the driver reads it."""

from dataclasses import dataclass
from typing import NamedTuple

from lumen.chips.ladder import Ladder
from lumen.chips.lp3952.engines import STEADY, Blink, Pattern
from lumen.dsp.mirror.settings import LP3952Settings
from lumen.effects import AudioSync, Timeline

FULL = 400  # a code is duty in per cent times quarters of current, so this is all that an output gives


class Sink(NamedTuple):
    """An output, as one wish may use it."""

    output: int
    quarters: tuple[int, ...]  # the currents to choose from; a switch with ballast has only the full one
    full_code: float  # the code that the wish's full level would take
    top_code: float  # the most that an engine may give it, which takes in the step nearest to full level
    most_code: float  # and the most that it may get, if a neighbour leaves it nothing lower
    faintest: float  # the level from which dimming must leave it lit
    needed: float  # the level from which it must be lit even if a neighbour leaves it only high steps
    even: bool = False  # it meets the other output of its lane half way, and neither goes first

    @property
    def lane(self) -> int:
        return self.output % 3

    def allows(self, code: float) -> bool:
        return code <= self.most_code + 1e-9

    def suits(self, code: float) -> bool:
        """Whether an engine of its own may give it this code."""
        return code <= self.top_code + 1e-9


class Held(NamedTuple):
    """A light whose values the host writes."""

    name: str
    sinks: tuple[Sink, ...]
    ladders: tuple[Ladder, ...]
    effect: Timeline | AudioSync | None
    codes: tuple[int, ...] | None  # None if it is streamed


class SingleBlink(NamedTuple):
    """The seconds between which the host has to stop the blink engine, if it is to play just one cycle."""

    earliest: float
    latest: float


@dataclass(frozen=True)
class Setup:
    """`pairing` is RGB_SEL, or None if no engine runs and the better of 00 and 01 is taken for each frame."""

    pairing: int | None = 0
    log: int = 1
    held: tuple[Held, ...] = ()  # the highest priority first
    driven: tuple[tuple[int, int], ...] = ()  # each output that an engine lights, with its quarters
    pattern: Pattern | None = None
    owner: str = ""  # the light for which the pattern was made
    fresh: bool = True  # that light is only now starting
    blinks: tuple[Blink, ...] = (STEADY,) * 3
    blinkers: tuple[str, ...] = ()
    single_blink: SingleBlink | None = None
    audio: LP3952Settings | None = None
    spares: tuple[int, ...] = (
        0,
        0,
        0,
    )  # intensities that later lights ask of lanes that a pattern leaves alone


class Content(NamedTuple):
    """What the lights of a plan share."""

    setup: Setup
    spare_ma: float  # what they leave of the budget
