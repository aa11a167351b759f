"""Plans for the LP55281. It has no timed engine: a light is steady or streamed, or ALED follows the audio."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from lumen.chips import Ladder, LightPlan, Plan, Refusal, Wish, choose, host_options
from lumen.chips.budget import share_out
from lumen.chips.caches import cached
from lumen.chips.dimming import kept_lit
from lumen.chips.lp55281 import registers as r
from lumen.chips.lp55281.spec import LP55281Spec
from lumen.chips.streaming import codes
from lumen.dsp.mirror import LP55281Settings
from lumen.effects import AudioSync
from lumen.effects.color import WHITE


def compile_wishes(chip: LP55281Spec, wishes: Sequence[Wish]) -> Plan:
    """A light's `content` is its codes if static, its settings for audio sync, or the timeline to stream."""
    shares = share_out(wishes, chip.load_limit_ma, partial(_peak_ma, chip))
    return Plan({wish.light.name: _plan(chip, wish).noting(*notes) for wish, notes in shares})


def _plan(chip: LP55281Spec, wish: Wish) -> LightPlan:
    options = host_options(wish, _ladders(chip, wish))
    if isinstance(wish.effect, AudioSync):
        options.append(_audio_sync(chip, wish, wish.effect))
    plan = choose(wish, options)
    peak_ma = _peak_ma(chip, wish)
    figures = {"peak_supply_ma": chip.drawn_ma(peak_ma)}
    if plan.engine == "stream":
        return replace(plan, content=wish.timeline, figures=figures)
    if isinstance(plan.content, tuple):
        settings = list(zip(map(r.OUTPUTS.index, wish.light.outputs), plan.content, strict=True))
        load_ma = sum(r.average_ma(output, code, chip.rgb_ma) for output, code in settings)
        listing = tuple(r.REGISTERS.describe(output, code) for output, code in settings)
        return replace(plan, listing=listing, figures={"supply_ma": chip.drawn_ma(load_ma)})
    return replace(plan, figures=figures)


def _audio_sync(chip: LP55281Spec, wish: Wish, effect: AudioSync) -> LightPlan | Refusal:
    if wish.light.outputs != ("aled",):
        return Refusal("audio-sync", "the chip can make only ALED follow audio")
    if not chip.audio_inputs:
        return Refusal("audio-sync", f"no audio is wired to the chip; if it is, set chips.{chip.name}.audio")
    if (allowed_ma := min(wish.full_ma, wish.most_ma)) < r.ALED_MA - 1e-9:
        reason = f"the chip would drive ALED up to {r.ALED_MA:g} mA, and max_ma and dimming allow"
        return Refusal("audio-sync", f"{reason} {allowed_ma:.3g} mA")
    settings = LP55281Settings.from_effect(effect)
    listing = " ".join(f"{name.upper()}={getattr(settings, name)}" for name in r.AUDIO_FIELDS)
    notes = ("ALED has no frequency mode, and follows the amplitude",) if effect.mode == "frequency" else ()
    return LightPlan("audio-sync", content=settings, motion=settings, listing=(listing,), notes=notes)


def _peak_ma(chip: LP55281Spec, wish: Wish) -> float:
    """The most that the light draws, with its levels rounded as they will be."""
    timeline = wish.timeline
    highest = codes(_ladders(chip, wish), WHITE if timeline is None else timeline.peak)
    outputs = map(r.OUTPUTS.index, wish.light.outputs)
    return sum(r.average_ma(output, code, chip.rgb_ma) for output, code in zip(outputs, highest, strict=True))


def _ladders(chip: LP55281Spec, wish: Wish) -> tuple[Ladder, ...]:
    limits = wish.full_ma, wish.most_ma
    return kept_lit(wish, [_ladder(output == "aled", chip.rgb_ma, *limits) for output in wish.light.outputs])


@cached(64)
def _ladder(aled: bool, rgb_ma: float, full_ma: float, most_ma: float) -> Ladder:
    """Every product of current and PWM. Codes rise with the current, so of equal ones the gentlest pulse wins."""
    output = r.ALED.address if aled else 0
    return Ladder.of(((code, r.average_ma(output, code, rgb_ma)) for code in range(256)), full_ma, most_ma)
