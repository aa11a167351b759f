"""Plans the backlight banks and the flash. Each is one output, which shares only the budget with the others."""

from dataclasses import replace

from lumen.chips.caches import cached
from lumen.chips.dimming import kept_lit
from lumen.chips.ladder import Ladder
from lumen.chips.lp39542 import registers as r
from lumen.chips.lp39542.fades import Fade, fade_options
from lumen.chips.lp39542.pulses import Pulse, pulse_options, pulses_for
from lumen.chips.lp39542.spec import LP39542Spec
from lumen.chips.lp39542.torch import limited_error, torch_notes
from lumen.chips.plan import LightPlan, Refusal, Wish, choose
from lumen.chips.streaming import host_options


def demand_ma(chip: LP39542Spec, wish: Wish) -> float:
    """The most that the wish draws if the budget does not dim it."""
    (output,) = wish.light.outputs
    if output != "flash":
        return _peak_code(wish, _bank_ladder(wish, wish.most_ma)) * r.WLED_STEP_MA * chip.leds(output)
    if wish.native_only:
        return 0.0
    quarters = _peak_code(wish, _flash_ladder(chip, wish, min(wish.most_ma, chip.most_torch_ma)))
    pulses = pulses_for(chip, wish.timeline, _flash_ladder(chip, wish, wish.most_ma))
    fires = wish.engine not in ("static", "stream") and any(isinstance(pulse, Pulse) for pulse in pulses)
    return chip.flash_ma * (1 if fires or (quarters and chip.camera_strobe) else quarters / r.FLASH_TOP)


def plan_white(chip: LP39542Spec, wish: Wish, granted_ma: float) -> LightPlan:
    (output,), timeline = wish.light.outputs, wish.timeline
    if output == "flash":
        return _plan_flash(chip, wish, granted_ma)
    ladder = _bank_ladder(wish, min(wish.most_ma, granted_ma / chip.leds(output)))
    options = host_options(wish, [ladder])
    if timeline and timeline.steady is None and not wish.must_stream:
        options += fade_options(timeline, ladder, wish.full_ma, chip.pace)
    return choose(wish, options)


def with_own_level(asked: Wish, plan: LightPlan) -> LightPlan:
    """A kept backlight's plan that says, if the budget has dimmed it, what its peak is and what it would have been."""
    fade, own = plan.content, _peak_code(asked, _bank_ladder(asked, asked.most_ma))
    granted = max(fade.start, fade.end) if isinstance(fade, Fade) else _peak_code(asked, plan.ladders[0])
    if granted >= own:
        return plan
    figures = {"granted_ma": granted * r.WLED_STEP_MA, "own_ma": own * r.WLED_STEP_MA}
    return replace(plan, figures={**plan.figures, **figures})


def _peak_code(wish: Wish, ladder: Ladder) -> int:
    return ladder.code(timeline.peak[0] if (timeline := wish.timeline) else 1)


def _bank_ladder(wish: Wish, most_ma: float) -> Ladder:
    return kept_lit(wish, [_ladder(r.WLED_STEP_MA, r.WLED_TOP, wish.full_ma, most_ma)])[0]


def _flash_ladder(chip: LP39542Spec, wish: Wish, most_ma: float) -> Ladder:
    return kept_lit(wish, [_ladder(chip.flash_step_ma, r.FLASH_TOP, wish.full_ma, most_ma)])[0]


@cached(64)
def _ladder(step_ma: float, steps: int, full_ma: float, most_ma: float) -> Ladder:
    return Ladder.of(((code, code * step_ma) for code in range(steps + 1)), full_ma, most_ma)


def _plan_flash(chip: LP39542Spec, wish: Wish, granted_ma: float) -> LightPlan:
    timeline, may_fire = wish.timeline, granted_ma >= chip.flash_ma - 1e-6
    # A camera may fire whenever the torch is lit, so that needs room for the full current too.
    no_room = chip.camera_strobe and not may_fire
    ladder = _flash_ladder(chip, wish, 0.0 if no_room else min(wish.most_ma, granted_ma, chip.most_torch_ma))
    torch = host_options(wish, [ladder])
    if wish.native_only:
        why = "the flash stays dark while the host sleeps, since nothing would limit its time"
        return choose(wish, torch).noting(why)
    whole = _flash_ladder(chip, wish, wish.most_ma)
    pulses = [
        pulse
        if may_fire or isinstance(pulse, Refusal)
        else Refusal(pulse.engine, "a pulse needs the full current")
        for pulse in (pulse_options(chip, timeline, whole) if timeline else ())
    ]
    if any(isinstance(pulse, LightPlan) for pulse in pulses) and not wish.engine:
        torch = [Refusal("static", "a pulse ends by itself even if the host does not end it")]
    elif timeline and (error := limited_error(chip, timeline, ladder)) is not None:
        torch = [replace(plan, error=error) if isinstance(plan, LightPlan) else plan for plan in torch]
    plan = choose(wish, [*torch, *pulses])
    if isinstance(plan.content, Pulse):
        return plan
    if no_room and _peak_code(wish, _flash_ladder(chip, wish, wish.light.max_ma)):
        return plan.noting(f"it is not armed, since the camera's strobe would take {chip.flash_ma:.0f} mA")
    return plan.noting(
        *torch_notes(chip, timeline, ladder, _peak_code(wish, ladder), _peak_code(wish, whole))
    )
