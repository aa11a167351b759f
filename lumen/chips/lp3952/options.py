"""The ways in which one light can show its wish, given what lights of higher priority have taken."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

from lumen.chips.caches import cached
from lumen.chips.ladder import Ladder
from lumen.chips.lp3952.allocation import Option, describe_currents, driving, reaches
from lumen.chips.lp3952.engines import CURVES
from lumen.chips.lp3952.mixer import ladder, mix
from lumen.chips.lp3952.registers import source
from lumen.chips.lp3952.setup import Held, Setup, Sink
from lumen.chips.lp3952.sinks import sinks_of
from lumen.chips.lp3952.spec import LP3952Spec
from lumen.chips.plan import LightPlan, Refusal, Wish
from lumen.chips.streaming import host_options
from lumen.dsp.mirror.settings import LP3952Settings
from lumen.effects import AudioSync, Timeline
from lumen.effects.color import encode

if TYPE_CHECKING:
    from lumen.chips.lp3952.timed import TimedLight


def options(chip: LP3952Spec, setup: Setup, wish: Wish) -> list[Option | Refusal]:
    """All but paging, which takes long to fit and is seldom needed."""
    sinks = sinks_of(chip, wish)
    found = list(_hosted(chip, setup, wish, sinks))
    if isinstance(wish.effect, AudioSync):
        found.append(_audio(chip, setup, wish, wish.effect, sinks))
    elif not wish.must_stream and (light := _timed(chip, setup, wish)):
        found += [*light.blinks(), light.pattern()]
    return found


def paged_options(chip: LP3952Spec, setup: Setup, wish: Wish) -> list[Option | Refusal]:
    light = _timed(chip, setup, wish)
    return [light.paged()] if light else []


def _timed(chip: LP3952Spec, setup: Setup, wish: Wish) -> "TimedLight | None":
    if (timeline := wish.timeline) is None or timeline.steady is not None:
        return None
    from lumen.chips.lp3952.timed import TimedLight  # loads numpy, which steady lights do without

    return TimedLight(chip, setup, wish, timeline)


def _hosted(
    chip: LP3952Spec, setup: Setup, wish: Wish, sinks: tuple[Sink, ...]
) -> Iterator[Option | Refusal]:
    ladders, timeline = tuple(ladder(setup, sink) for sink in sinks), wish.timeline
    effect = wish.effect if isinstance(wish.effect, AudioSync) else timeline
    still = timeline is not None and timeline.steady is not None
    for plan in _host_options(replace(wish, running=None), ladders):
        if isinstance(plan, Refusal):
            yield plan
            continue
        if still and plan.engine == "stream" and wish.engine != "stream":
            continue
        codes = plan.content if isinstance(plan.content, tuple) else None
        shared = replace(setup, held=(*setup.held, Held(wish.light.name, sinks, plan.ladders, effect, codes)))
        if not still and (codes or all(len(ladder.codes) == 1 for ladder in ladders)):
            yield Option(_dark(plan, wish), setup, dark=True)
        else:
            yield Option(_measured(chip, wish, plan, shared), shared, dark=_is_put_out(shared))


def _is_put_out(setup: Setup) -> bool:
    """Whether the last held light cannot be lit, beside the steady lights before it, on any output that must be."""
    own = setup.held[-1]
    wanted = [held.codes or (0,) * len(held.sinks) for held in setup.held[:-1]]
    given = mix(setup, [*wanted, own.codes or [rungs.codes[-1] for rungs in own.ladders]]).codes
    due = [sink for sink in own.sinks if min(sink.needed, sink.faintest) <= 1]
    return bool(due) and not any(given.get(sink.output) for sink in due)


@cached(64)
def _host_options(wish: Wish, ladders: tuple[Ladder, ...]) -> list[LightPlan | Refusal]:
    found = host_options(wish, ladders)
    if wish.timeline is not None:
        return found
    # A live effect has no error of its own, but ladders still have to be compared: take all levels alike.
    error = max(map(_coarseness, ladders))
    dark = {"static": 50.0, "stream": error}
    return [replace(plan, error=dark[plan.engine]) if isinstance(plan, LightPlan) else plan for plan in found]


def _coarseness(ladder: Ladder) -> float:
    levels = ladder.levels
    gaps = sum((high - low) ** 2 / 4 for low, high in pairwise(levels))
    return 100 * (gaps + (1 - levels[-1]) ** 2 / 2)


def _dark(plan: LightPlan, wish: Wish) -> LightPlan:
    if plan.engine == "static" or wish.engine == "stream":
        return plan
    # Streaming nothing but darkness would keep the host busy, and perhaps a microphone open.
    return replace(plan, engine="static", content=(0,) * len(plan.ladders)).noting("it stays dark")


def _measured(chip: LP3952Spec, wish: Wish, plan: LightPlan, setup: Setup) -> LightPlan:
    """The plan, with its error measured again for the generator's restarts and for lights that have set it first."""
    *others, own = setup.held
    on_generator = [sink for sink in own.sinks if source(setup.pairing or 0, sink.output) == "pattern"]
    moving = setup.pattern is not None and any(
        len({command.intensities[sink.lane] for command in setup.pattern.commands}) > 1
        for sink in on_generator
    )
    rivals = others if on_generator and not setup.pattern else []
    if moving or (rivals and any(held.codes is None for held in setup.held)):
        from lumen.chips.lp3952.contention import shared_error
        from lumen.chips.lp3952.restarts import dark_seconds

        return replace(plan, error=shared_error(setup, chip.pattern_pace, dark_seconds(chip, wish)))
    if on_generator and not setup.pattern and isinstance(own.effect, Timeline) and own.effect.steady is None:
        from lumen.chips.lp3952.restarts import stream_error

        return replace(plan, error=stream_error(chip, wish, own.sinks, own.ladders, setup.log))
    if rivals and isinstance(own.effect, Timeline) and (color := own.effect.steady):
        given = mix(setup, [held.codes or () for held in setup.held]).codes
        levels = (encode(given.get(sink.output, 0) / sink.full_code) for sink in own.sinks)
        return replace(plan, error=100 * max(abs(a - b) for a, b in zip(levels, color, strict=False)))
    return plan


def _audio(
    chip: LP3952Spec, setup: Setup, wish: Wish, effect: AudioSync, sinks: tuple[Sink, ...]
) -> Option | Refusal:
    if chip.ase != "audio":
        return Refusal("audio-sync", f'no audio is wired to {chip.name}, which has ase = "{chip.ase}"')
    if not reaches(setup, sinks, "audio"):
        return Refusal("audio-sync", "RGB_SEL cannot give it audio sync beside what the other outputs need")
    duty = CURVES[0][-1]
    quarters = tuple(max((q for q in sink.quarters if sink.suits(duty * q)), default=0) for sink in sinks)
    if not all(quarters):
        return Refusal(
            "audio-sync", f"even the lowest current would exceed {min(wish.full_ma, wish.most_ma):.3g} mA"
        )
    wanted = LP3952Settings.from_effect(effect)
    settings = setup.audio or wanted
    reach = min(duty * current / sink.full_code for sink, current in zip(sinks, quarters, strict=True))
    caveats = {
        f"its peaks reach {reach:.0%} of full current, which comes in quarters": reach < 0.99,
        "each output shows the colour that the chip names it for": [sink.lane for sink in sinks] != [0, 1, 2],
        "the chip has one audio path, so it takes the other light's settings": settings != wanted,
    }
    plan = LightPlan(
        "audio-sync",
        motion=settings,
        notes=tuple(note for note, applies in caveats.items() if applies),
        listing=(
            " ".join(f"{name.upper()}={code}" for name, code in vars(settings).items()),
            describe_currents(sinks, quarters),
        ),
    )
    return Option(plan, replace(driving(setup, sinks, quarters), audio=settings), settings != wanted)
