"""What `mix` gives, by table and as register bits, since a stream needs it for every frame.

The three lanes are independent but for the pairing. So the table has an entry for each lane and the codes asked of
it, which is worked out when it is first needed.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

from lumen.chips.caches import cached
from lumen.chips.lp3952 import registers as r
from lumen.chips.lp3952.engines import Command, Pattern
from lumen.chips.lp3952.mixer import mix_lane, pairings
from lumen.chips.lp3952.setup import Setup, Sink


def switches_of(outputs: Iterable[int]) -> int:
    """Their bits of RGB_CTRL."""
    return sum(r.SWITCHES[output].mask for output in outputs)


class Drives(NamedTuple):
    """The switches of the outputs that each engine is connected to."""

    pattern: int
    blink: int
    audio: int


DRIVES = tuple(  # by RGB_SEL
    Drives(
        *(switches_of(out for out in range(6) if r.source(pairing, out) == name) for name in Drives._fields)
    )
    for pairing in range(len(r.PAIRINGS))
)
# For three switches of RGB1 or of RGB2, their fields in its register of currents.
FIELDS = tuple(tuple(0b11 << 2 * bit for bit in range(3) if switches >> bit & 1) for switches in range(8))
_LANES = Command((7, 0, 0)).word, Command((0, 7, 0)).word, Command((0, 0, 7)).word


@cached(512)
def lane_bits(word: int) -> int:
    """All the bits of the lanes that a command lights."""
    return sum(lane for lane in _LANES if word & lane)


class Lookup:
    """The settings for one setup's held lights, beside the outputs that its engines light."""

    def __init__(self, setup: Setup) -> None:
        self._pairings = pairings(setup)
        self._switches, self._currents = _bits(setup.driven)
        sinks = [sink for held in setup.held for sink in held.sinks]
        self._lanes = []  # each with the places of its codes among those of all held lights
        for lane in range(3):
            own = tuple(tuple(sink for sink in held.sinks if sink.lane == lane) for held in setup.held)
            places = [place for place, sink in enumerate(sinks) if sink.lane == lane]
            self._lanes.append((_lane(setup.pairing, setup.log, setup.pattern, own), places))

    def setting(self, wanted: Iterable[Sequence[int]]) -> tuple[int, int, int, int]:
        """For the codes of each held light: RGB_SEL, the switches, the currents, and the generator's command.

        The currents are six bits for RGB1 above six for RGB2.
        """
        code = list(chain.from_iterable(wanted)).__getitem__
        reds, greens, blues = [_entries(lane, *map(code, places)) for lane, places in self._lanes]
        best = len(reds) > 1 and (
            [*map(max, reds[1].misses, greens[1].misses, blues[1].misses)]
            < [*map(max, reds[0].misses, greens[0].misses, blues[0].misses)]
        )
        red, green, blue = reds[best], greens[best], blues[best]
        return (
            self._pairings[best],
            self._switches | red.switches | green.switches | blue.switches,
            self._currents | red.currents | green.currents | blue.currents,
            red.word | green.word | blue.word,
        )


@dataclass(frozen=True, eq=False)
class _Lane:
    """All that a lane's entries depend on. It is hashed by identity, which is what makes looking one up quick."""

    setup: Setup
    sinks: tuple[tuple[Sink, ...], ...]  # of each held light


class _Entry(NamedTuple):
    switches: int
    currents: int
    word: int
    misses: tuple[float, ...]  # of each held light


@cached(128)
def _lane(
    pairing: int | None, log: int, pattern: Pattern | None, sinks: tuple[tuple[Sink, ...], ...]
) -> _Lane:
    return _Lane(Setup(pairing, log, pattern=pattern), sinks)


@cached(2048)
def _entries(lane: _Lane, *codes: int) -> tuple[_Entry, ...]:
    """One for each of the pairings to choose from."""
    left = iter(codes)
    lights = [[(sink, next(left)) for sink in sinks] for sinks in lane.sinks]
    mixes = (mix_lane(lane.setup, pairing, lights) for pairing in pairings(lane.setup))
    return tuple(
        _Entry(*_bits(mixed.quarters.items()), Command(mixed.intensities).word, tuple(misses))
        for mixed, misses in mixes
    )


def _bits(quarters: Iterable[tuple[int, int]]) -> tuple[int, int]:
    """The switches and the currents that give each output its quarters."""
    lit = [(output, count) for output, count in quarters if count]
    return switches_of(output for output, _ in lit), sum(
        count - 1 << 2 * (5 - output) for output, count in lit
    )
