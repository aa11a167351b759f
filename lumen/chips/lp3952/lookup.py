"""What `mix` gives, by table and as register bits, since a stream needs it for every frame.

The three lanes are independent but for the pairing. So the table has an entry for each lane and the codes asked of
it, which is worked out when it is first needed.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from operator import itemgetter
from typing import NamedTuple

from lumen.chips.caches import cached
from lumen.chips.lp3952 import registers as r
from lumen.chips.lp3952.engines import Command
from lumen.chips.lp3952.mixer import INTENSITIES, best, choices, fixed_duty, pairings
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
_GREYS = [Command((intensity,) * 3).word for intensity in INTENSITIES]


def unlit_lanes(word: int) -> int:
    """All the bits of the lanes that a command leaves at 0."""
    red, green, blue = _LANES
    return (0 if word & red else red) | (0 if word & green else green) | (0 if word & blue else blue)


class Lookup:
    """The settings for one setup's held lights, beside the outputs that its engines light."""

    def __init__(self, setup: Setup) -> None:
        self._pairings = pairings(setup)
        self._switches, self._currents = _bits(setup.driven)
        sinks = [sink for held in setup.held for sink in held.sinks]
        self._red, self._green, self._blue = (_lane(setup, lane) for lane in range(3))
        # These pick each lane's codes from those of all held lights. Each ends with two zeros, to be a tuple.
        self._reds, self._greens, self._blues = (
            itemgetter(*(place for place, sink in enumerate(sinks) if sink.lane == lane), -1, -1)
            for lane in range(3)
        )

    def setting(self, wanted: Iterable[tuple[int, ...]]) -> tuple[int, int, int, int]:
        """For the codes of each held light: RGB_SEL, the switches, the currents, and the generator's command.

        The currents are six bits for RGB1 above six for RGB2.
        """
        codes = (*sum(wanted, ()), 0)
        reds, greens = _entries(self._red, self._reds(codes)), _entries(self._green, self._greens(codes))
        blues = _entries(self._blue, self._blues(codes))
        second = len(reds) > 1 and (
            [*map(max, reds[1].misses, greens[1].misses, blues[1].misses)]
            < [*map(max, reds[0].misses, greens[0].misses, blues[0].misses)]
        )
        red, green, blue = reds[second], greens[second], blues[second]
        return (
            self._pairings[second],
            self._switches | red.switches | green.switches | blue.switches,
            self._currents | red.currents | green.currents | blue.currents,
            red.word | green.word | blue.word,
        )


class _Output(NamedTuple):
    sink: Sink
    light: int  # its place among the held lights
    duty: int | None  # if the pairing or a pattern leaves no choice


@dataclass(frozen=True, eq=False)
class _Lane:
    """All that a lane's entries depend on. It is hashed by identity, which is what makes looking one up quick."""

    mask: int  # its bits in a command
    log: int
    lights: int
    even: bool  # only the worse of their misses counts
    outputs: tuple[tuple[_Output, ...], ...]  # under each of the pairings to choose from


class _Entry(NamedTuple):
    switches: int
    currents: int
    word: int
    misses: list[float]  # of each held light


_shared_lane = cached(128)(_Lane)


def _lane(setup: Setup, lane: int) -> _Lane:
    own = [(sink, at) for at, held in enumerate(setup.held) for sink in held.sinks if sink.lane == lane]
    outputs = tuple(
        tuple(_Output(sink, light, fixed_duty(setup, pairing, sink)) for sink, light in own)
        for pairing in pairings(setup)
    )
    even = any(sink.even for held in setup.held for sink in held.sinks)
    return _shared_lane(_LANES[lane], setup.log, len(setup.held), even, outputs)


@cached(2048)
def _entries(lane: _Lane, codes: tuple[int, ...]) -> list[_Entry]:
    """One for each of the pairings to choose from."""
    entries = []
    for outputs in lane.outputs:
        lit = [(output, code) for output, code in zip(outputs, codes, strict=False) if code]
        rows = [choices(output.sink, code, lane.log, output.duty) for output, code in lit]
        place, misses, quarters, word = best(rows), [0.0] * lane.lights, [], 0
        for (output, _), row in zip(lit, rows, strict=True):
            misses[output.light] = max(misses[output.light], row.misses[place])
            quarters.append((output.sink.output, row.quarters[place]))
            if output.duty is None:
                word = _GREYS[place] & lane.mask
        entries.append(_Entry(*_bits(quarters), word, [max(misses)] if lane.even else misses))
    return entries


def _bits(quarters: Iterable[tuple[int, int]]) -> tuple[int, int]:
    """The switches and the currents that give each output its quarters."""
    switches = currents = 0
    for output, count in quarters:
        if count:
            switches |= r.SWITCHES[output].mask
            currents |= count - 1 << 2 * (5 - output)
    return switches, currents
