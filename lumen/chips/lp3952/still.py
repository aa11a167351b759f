"""Plans for RGB outputs on which nothing moves."""

from collections.abc import Sequence
from dataclasses import replace

from lumen.chips.ladder import Ladder
from lumen.chips.lp3952.allocation import Option
from lumen.chips.lp3952.joint import Channel, Light, Setting, Walk, joint
from lumen.chips.lp3952.setup import Held, Setup
from lumen.chips.lp3952.sinks import sinks_of
from lumen.chips.lp3952.spec import LP3952Spec
from lumen.chips.lp3952.steady import steady
from lumen.chips.plan import LightPlan, Wish, choose
from lumen.chips.streaming import host_options
from lumen.effects import Color
from lumen.effects.color import decode, encode

_NEARLY = 1 - 1e-7
_FAINTEST = 1e-3  # a gain at which full level is under half of the lowest code, as it is at any lower one


def steady_alone(chip: LP3952Spec, wish: Wish, color: Color) -> Option:
    """A steady light on a chip whose other RGB outputs are dark."""
    sinks = sinks_of(chip, wish)
    log, codes = steady(color, sinks_of(chip, replace(wish, gain=1.0, ceiling=1.0)), sinks, wish.gain)
    plan, held = _holding(chip, wish, codes)
    # A blink that is always on needs no generator.
    pairing = (
        0b01 if all(sink.output < 3 for sink in sinks) and not any(code % 100 for code in codes) else 0b00
    )
    return Option(plan, Setup(pairing, log, (held,)))


def steady_together(chip: LP3952Spec, ranks: Sequence[Sequence[Wish]]) -> tuple[Setup, tuple[LightPlan, ...]]:
    """Steady lights, in groups of one priority, the highest first."""
    wishes = [wish for tier in ranks for wish in tier]
    outranks = [len(ranks) - 1 - place for place, tier in enumerate(ranks) for _ in tier]
    (pairing, log), codes = _walked(chip, wishes, outranks)
    plans, held = zip(
        *(_holding(chip, wish, tuple(codes[s.output] for s in sinks_of(chip, wish))) for wish in wishes),
        strict=True,
    )
    return Setup(pairing, log, held), plans


def _walked(chip: LP3952Spec, wishes: Sequence[Wish], outranks: Sequence[int]) -> Setting:
    """Retraces the dimmer's way, on which gains fall in proportion, but each only once it is under its light's cap.

    So a walk leads here from where a gain is 1, or else from where one has met its cap, and another leads there.
    """
    capped = [_top_gain(wish) < 1 and wish.gain >= _top_gain(wish) * _NEARLY for wish in wishes]
    shares = [wish.gain / _top_gain(wish) for wish, held in zip(wishes, capped, strict=True) if not held]
    gain = max(shares, default=1.0)
    # Rounded, so that the last bit of a quotient does not make another walk of it at each dimmer.
    above = [
        wish if held else replace(wish, gain=float(f"{max(wish.gain / gain, _FAINTEST):.9g}"))
        for wish, held in zip(wishes, capped, strict=True)
    ]
    lights = tuple(
        Light(tuple(map(Channel, sinks_of(chip, wish), _color(wish))), below, wish.tolerance / 100, held)
        for wish, below, held in zip(above, outranks, capped, strict=True)
    )
    is_first = all(capped) or any(_top_gain(wish) == 1 and wish.gain >= _NEARLY for wish in above)
    return joint(Walk(lights, None if is_first else _walked(chip, above, outranks)), gain)


def _top_gain(wish: Wish) -> float:
    """The gain at which the light meets its cap, or 1."""
    peak = decode(max(_color(wish)))
    return wish.ceiling / peak if 0 < wish.ceiling < peak * _NEARLY else 1.0


def _holding(chip: LP3952Spec, wish: Wish, codes: tuple[int, ...]) -> tuple[LightPlan, Held]:
    sinks = sinks_of(chip, wish)
    ladders = tuple(
        Ladder((0.0, encode(code / sink.full_code)), (0, code), level) if code else Ladder((0.0,), (0,))
        for sink, code, level in zip(sinks, codes, _color(wish), strict=False)
    )
    plan = choose(wish, host_options(wish, ladders))
    return plan, Held(
        wish.light.name, sinks, ladders, wish.timeline, codes if plan.engine == "static" else None
    )


def _color(wish: Wish) -> Color:
    assert wish.timeline and wish.timeline.steady is not None
    return wish.timeline.steady
