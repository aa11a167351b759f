"""Giving a light's outputs to one of the engines that RGB1 and RGB2 share."""

from dataclasses import replace
from typing import NamedTuple

from lumen.chips.lp3952.registers import OUTPUTS, source
from lumen.chips.lp3952.setup import Setup, Sink
from lumen.chips.plan import LightPlan


class Option(NamedTuple):
    """A plan for a light, and the setup that it leaves to the next."""

    plan: LightPlan
    setup: Setup
    makeshift: bool = False  # not what was asked for, and only better than darkness
    dark: bool = False  # it shows nothing of an effect that is there to be seen


def driving(setup: Setup, sinks: tuple[Sink, ...], quarters: tuple[int, ...]) -> Setup:
    """The setup with these outputs given to an engine."""
    lit = ((sink.output, current) for sink, current in zip(sinks, quarters, strict=True) if current)
    return replace(setup, driven=(*setup.driven, *lit))


def describe_currents(sinks: tuple[Sink, ...], quarters: tuple[int, ...]) -> str:
    settings = (f"{25 * current} %" if current else "off" for current in quarters)
    pairs = (f"{OUTPUTS[sink.output]} {text}" for sink, text in zip(sinks, settings, strict=True))
    return f"currents: {', '.join(pairs)}"


def reaches(setup: Setup, sinks: tuple[Sink, ...], engine: str) -> bool:
    """Whether all of a light's outputs are connected to an engine."""
    return setup.pairing is not None and all(source(setup.pairing, sink.output) == engine for sink in sinks)
