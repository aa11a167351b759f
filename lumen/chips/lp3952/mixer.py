"""Turns the codes that the host wants into intensities, currents and a pairing.

RGB1 and RGB2 have one intensity for each colour between them. The light of higher priority gets its code
exactly; of the ways to give it that, the one is taken that lets the other come nearest. Outputs that are
`even` meet half way.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from lumen.chips.caches import cached
from lumen.chips.dimming import lit_from
from lumen.chips.ladder import Ladder
from lumen.chips.lp3952.engines import CURVES
from lumen.chips.lp3952.registers import source
from lumen.chips.lp3952.setup import Setup, Sink
from lumen.effects.color import decode, encode

_Demand: TypeAlias = tuple[Sink, int]

INTENSITIES = range(7, 0, -1)  # of equally good ones, the first is taken

_PUT_OUT = 1e6  # as a miss: worse than any step


class Choices(NamedTuple):
    """For each of `INTENSITIES`, the best current for an output, and by how much it then misses its level."""

    quarters: tuple[int, ...]
    misses: tuple[float, ...]
    even: bool  # as its sink is


class Mix(NamedTuple):
    pairing: int
    intensities: tuple[int, ...]  # by lane; 0 where no held light needs one
    quarters: dict[int, int]  # by output
    codes: dict[int, int]  # what each output gives; under a pattern, at the lane's peak


def mix(setup: Setup, wanted: Sequence[Sequence[int]]) -> Mix:
    """The best way to show `wanted`: the codes of each of the setup's held lights."""
    lights = [
        tuple(zip(held.sinks, codes, strict=True)) for held, codes in zip(setup.held, wanted, strict=True)
    ]
    demands = [demand for light in lights for demand in light if demand[1]]
    options = [_paired(setup, pairing, demands) for pairing in pairings(setup)]
    return options[0] if len(options) == 1 else min(options, key=lambda option: _misses(lights, option))


def pairings(setup: Setup) -> tuple[int, ...]:
    """Those to choose from. On a tie, RGB1 is better off the generator, whose restarts then leave it alone."""
    return (0b01, 0b00) if setup.pairing is None else (setup.pairing,)


def sways(setup: Setup) -> bool:
    """Whether what a held light shows can change with what another light does."""
    taken: set[int] = set()
    for held in setup.held:
        lanes = {sink.lane for sink in held.sinks if source(setup.pairing or 0, sink.output) == "pattern"}
        if setup.pattern:
            if any(len({each.intensities[lane] for each in setup.pattern.commands}) > 1 for lane in lanes):
                return True
        elif lanes & taken and any(each.codes is None for each in setup.held):
            return True
        taken |= lanes
    return False


def _misses(lights: Sequence[Sequence[_Demand]], option: Mix) -> list[float]:
    misses = [
        max((_miss(sink, code, option.codes.get(sink.output, 0)) for sink, code in light), default=0.0)
        for light in lights
    ]
    return [max(misses)] * len(misses) if any(sink.even for light in lights for sink, _ in light) else misses


def intensities_for(log: int, levels: Sequence[tuple[Sink, float]]) -> tuple[int, ...]:
    """For each lane, the intensity that best shows these levels, the first foremost, or 0 if none is lit."""
    demands = [(sink, _ladder(sink, CURVES[log], sink.faintest).code(level)) for sink, level in levels]
    return _intensities(log, [demand for demand in demands if demand[1]])


def intensity_of(log: int, sink: Sink, code: int) -> int:
    """What `mix` sets for an output that has its lane to itself: the highest intensity that gives the code."""
    return next((i for i in range(7, 0, -1) if code / CURVES[log][i] in sink.quarters), 0)


def ladder(setup: Setup, sink: Sink) -> Ladder:
    """The levels that the host can ask of an output."""
    duty = fixed_duty(setup, setup.pairing or 0, sink)
    if duty is None:
        return _ladder(sink, CURVES[setup.log], sink.faintest)
    return _ladder(sink, (duty,), sink.needed)


@cached(256)
def _ladder(sink: Sink, duties: tuple[int, ...], faintest: float) -> Ladder:
    codes = {duty * quarters for duty in duties for quarters in (0, *sink.quarters)}
    return lit_from(Ladder.of(((code, code) for code in codes), sink.full_code, sink.most_code), faintest)


def fixed_duty(setup: Setup, pairing: int, sink: Sink) -> int | None:
    """The duty that an engine imposes on an output, or None if the host can choose it."""
    engine = source(pairing, sink.output)
    if engine != "pattern":
        return 100 if engine == "blink" else 0
    return CURVES[setup.log][setup.pattern.peaks[sink.lane]] if setup.pattern else None


def _paired(setup: Setup, pairing: int, demands: list[_Demand]) -> Mix:
    fixed = {sink: fixed_duty(setup, pairing, sink) for sink, _ in demands}
    free = [demand for demand in demands if fixed[demand[0]] is None]
    intensities = _intensities(setup.log, free)
    result = Mix(pairing, intensities, {}, {})
    for sink, code in demands:
        if (duty := fixed[sink]) is None:
            duty = CURVES[setup.log][intensities[sink.lane]]
        quarters = result.quarters[sink.output] = _quarters(sink, code, duty)
        result.codes[sink.output] = duty * quarters
    return result


def _intensities(log: int, demands: list[_Demand]) -> tuple[int, ...]:
    return tuple(
        _intensity(log, tuple(each for each in demands if each[0].lane == lane)) for lane in range(3)
    )


def _intensity(log: int, demands: tuple[_Demand, ...]) -> int:
    return INTENSITIES[best([choices(sink, code, log, None) for sink, code in demands])] if demands else 0


@cached(2048)
def choices(sink: Sink, code: int, log: int, duty: int | None) -> Choices:
    """How near an output comes to `code`. With a fixed `duty`, the intensity makes no difference."""
    duties = [CURVES[log][intensity] if duty is None else duty for intensity in INTENSITIES]
    quarters = tuple(_quarters(sink, code, each) for each in duties)
    misses = (_miss(sink, code, each * count) for each, count in zip(duties, quarters, strict=True))
    return Choices(quarters, tuple(misses), sink.even)


def best(outputs: Sequence[Choices]) -> int:
    """The place in `INTENSITIES` that best serves the outputs of one lane, the first foremost unless they are even."""
    misses = [each.misses for each in outputs]
    if outputs and outputs[0].even:
        misses = [tuple(map(math.hypot, *misses))]
    return int(min(zip(*misses, range(len(INTENSITIES)), strict=True))[-1])


@cached(4096)
def _quarters(sink: Sink, code: int, duty: int) -> int:
    allowed = (quarters for quarters in (0, *sink.quarters) if sink.allows(duty * quarters))
    return min(allowed, key=lambda quarters: _miss(sink, code, duty * quarters))


def _miss(sink: Sink, wanted: int, given: int) -> float:
    # Half, because `wanted` may have been rounded down.
    if wanted and not given and sink.needed <= 1 and wanted >= decode(sink.needed) * sink.full_code / 2:
        return _PUT_OUT
    return abs(encode(wanted / sink.full_code) - encode(given / sink.full_code)) if wanted != given else 0.0
