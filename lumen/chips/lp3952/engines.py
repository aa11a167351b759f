"""The words of the two timed engines, with times as at R_RT = 82 kΩ.

TI LP3952 datasheet, "Command Based Pattern Generator for Color LEDs" and "RGB LED Blinking Control". The
generator's three colours are called lanes here: each feeds one output of RGB1 and one of RGB2.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

MAX_COMMANDS = 8
TICK = 6.144e-3  # seconds; both of the datasheet's tables of times are whole numbers of these
CELL_TICKS = 32  # a command lasts CET + 1 cells
MAX_CELLS = 16
TT_TICKS = (0, 9, 18, 36, 72, 144, 288, 576)
CELL = CELL_TICKS * TICK

# Per cent duty for each intensity, by the LOG bit.
CURVES = ((0, 7, 14, 21, 32, 46, 71, 100), (0, 1, 2, 4, 10, 21, 46, 100))

BLINK_CYCLES = (0.1, 0.25, 0.5, 1.0, 2.0, 3.0, 4.0, 5.0)  # seconds
BLINK_SHARES = (0, 0.01, 0.025, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1)


class Command(NamedTuple):
    """Move to three intensities within TT, and stay there until CET is over."""

    intensities: tuple[int, ...]
    cet: int = 0
    tt: int = 0

    @classmethod
    def of(cls, word: int) -> Self:
        return cls((word >> 13, word >> 10 & 7, word >> 3 & 7), word >> 6 & 15, word & 7)

    @property
    def word(self) -> int:
        r, g, b = self.intensities
        return r << 13 | g << 10 | self.cet << 6 | b << 3 | self.tt

    @property
    def seconds(self) -> float:
        return (self.cet + 1) * CELL

    def describe(self, log: int, pace: float) -> str:
        duties = " ".join(f"{CURVES[log][intensity]:3d} %" for intensity in self.intensities)
        within = f", reached in {TT_TICKS[self.tt] * TICK * pace * 1000:.0f} ms" if self.tt else ""
        return f"{self.word:04X}  {duties}  for {self.seconds * pace * 1000:.0f} ms{within}"


def stored(memory: bytes) -> tuple[Command, ...]:
    """The commands in the 16 command registers, up to the empty word that ends them."""
    words = [int.from_bytes(memory[at : at + 2]) for at in range(0, len(memory), 2)]
    return tuple(map(Command.of, words[: [*words, 0].index(0)]))


def corners(
    commands: Iterable[Command], log: int, start: Sequence[float] = (0, 0, 0)
) -> list[tuple[float, ...]]:
    """Rows of seconds and three duties in per cent, between which the lanes move in straight lines.

    That transitions are straight, and stop short when CET is over first, is assumed.
    """
    t, rows = 0.0, [(0.0, *start)]
    for command in commands:
        transition = max(TT_TICKS[command.tt] * TICK, 1e-9)
        share = min(command.seconds / transition, 1)
        ends = zip(rows[-1][1:], command.intensities, strict=True)
        reached = [duty + (CURVES[log][intensity] - duty) * share for duty, intensity in ends]
        rows += [(t + transition * share, *reached), (t + command.seconds, *reached)]
        t += command.seconds
    return rows


@dataclass(frozen=True)
class Pattern:
    """Pages of up to eight commands. The host turns them, and after the last goes back to `loop_from`."""

    pages: tuple[tuple[Command, ...], ...]
    log: int
    loop_from: int | None = None

    @cached_property
    def commands(self) -> tuple[Command, ...]:
        return tuple(command for page in self.pages for command in page)

    @cached_property
    def peaks(self) -> tuple[int, ...]:
        """The highest intensity of each lane."""
        return tuple(max(command.intensities[lane] for command in self.commands) for lane in range(3))

    def seconds(self, first: int = 0, end: int | None = None) -> float:
        """How long the pages from `first` to before `end` take."""
        return sum(command.seconds for page in self.pages[first:end] for command in page)

    def loops_alone(self, page: int) -> bool:
        """Whether the page is the whole loop, which the chip can then repeat without the host."""
        return page == self.loop_from == len(self.pages) - 1

    def after(self, page: int) -> int | None:
        """The page that the host loads next, if any."""
        if page + 1 < len(self.pages):
            return page + 1
        return None if self.loops_alone(page) else self.loop_from

    def holding(self, intensities: Sequence[int]) -> Self:
        """The same, but with each lane whose intensity here is not 0 held at that."""

        def held(command: Command) -> Command:
            lanes = zip(intensities, command.intensities, strict=True)
            return command._replace(intensities=tuple(new or old for new, old in lanes))

        return replace(self, pages=tuple(tuple(map(held, page)) for page in self.pages))

    def listing(self, pace: float) -> tuple[str, ...]:
        lines = [f"LOG={self.log}"]
        for number, page in enumerate(self.pages):
            ending = "looped" if self.loops_alone(number) else "once"
            lines += [f"page {number + 1}, {ending}:" if len(self.pages) > 1 else f"{ending}:"]
            lines += [f"  {command.describe(self.log, pace)}" for command in page]
        return tuple(lines)


class Blink(NamedTuple):
    """In each cycle: dark for OFF, lit for ON, and dark for what is left."""

    cycle: int
    off: int
    on: int

    def describe(self, pace: float) -> str:
        cycle = BLINK_CYCLES[self.cycle] * pace
        return f"every {cycle:g} s, on for {BLINK_SHARES[self.on]:.1%} after {BLINK_SHARES[self.off]:.1%}"


# No RGB_SEL value is documented as plain on and off, but a blink that never goes dark is the same.
STEADY = Blink(0, 0, 15)
