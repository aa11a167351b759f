"""Plans the backlight banks and the flash. Each is one output, which shares only the budget with the others."""

import math
from dataclasses import replace

from lumen.chips.caches import cached
from lumen.chips.ladder import Ladder
from lumen.chips.lp39542 import registers as r
from lumen.chips.lp39542.fades import fade_options
from lumen.chips.lp39542.heat import Heat
from lumen.chips.lp39542.pulses import Pulse, pulse_options
from lumen.chips.lp39542.spec import LP39542Spec
from lumen.chips.plan import LightPlan, Refusal, Wish, choose
from lumen.chips.streaming import FRAME, host_options
from lumen.effects import Timeline


def demand_ma(chip: LP39542Spec, wish: Wish) -> float:
    """The most that the wish draws if it is not dimmed."""
    (output,), timeline = wish.light.outputs, wish.timeline
    if output == "flash" and wish.native_only:
        return 0.0
    step_ma, steps = _steps(chip, output)
    code = _ladder(step_ma, steps, wish.full_ma, wish.full_ma).code(timeline.peak[0] if timeline else 1)
    return code * step_ma * chip.leds(output)


def plan_white(chip: LP39542Spec, wish: Wish, granted_ma: float) -> LightPlan:
    (output,), timeline = wish.light.outputs, wish.timeline
    ladder = _ladder(*_steps(chip, output), wish.full_ma, granted_ma / chip.leds(output))
    options = host_options(wish, [ladder])
    if output == "flash":
        return _plan_flash(chip, wish, ladder, options)
    if timeline and timeline.steady is None:
        options += fade_options(timeline, ladder, wish.full_ma, chip.pace)
    return choose(wish, options)


def _steps(chip: LP39542Spec, output: str) -> tuple[float, int]:
    """The mA of one step, and how many there are."""
    if output == "flash":
        return chip.limit_ma(output) / r.FLASH_TOP, r.FLASH_TOP
    return r.WLED_STEP_MA, r.WLED_TOP


@cached(64)
def _ladder(step_ma: float, steps: int, full_ma: float, most_ma: float) -> Ladder:
    settings = ((code, code * step_ma) for code in range(steps + 1))
    return Ladder.of(((code, ma) for code, ma in settings if ma <= most_ma + 1e-9), full_ma)


def _plan_flash(chip: LP39542Spec, wish: Wish, ladder: Ladder, torch: list[LightPlan | Refusal]) -> LightPlan:
    timeline = wish.timeline
    if wish.native_only:
        why = "the flash stays dark while the host sleeps, since nothing would limit its time"
        return choose(wish, torch).noting(why)
    pulses = list(pulse_options(chip, timeline, ladder)) if timeline else []
    if any(isinstance(pulse, LightPlan) for pulse in pulses) and not wish.engine:
        torch = [Refusal("static", "a pulse ends by itself even if the host does not end it")]
    if timeline and timeline.span > chip.torch_limit:
        error = _error_within_limit(chip, timeline, ladder)
        torch = [replace(plan, error=error) if isinstance(plan, LightPlan) else plan for plan in torch]
    plan = choose(wish, [*torch, *pulses])
    if isinstance(plan.content, Pulse) or (timeline and not _may_overheat(chip, timeline, ladder)):
        return plan
    return plan.noting(
        f"the torch goes out after {chip.torch_limit:g} s of light, unless it rests in between"
    )


def _may_overheat(chip: LP39542Spec, timeline: Timeline, ladder: Ladder) -> bool:
    return bool(ladder.code(timeline.peak[0])) and (timeline.duration or math.inf) > chip.torch_limit


def _error_within_limit(chip: LP39542Spec, timeline: Timeline, ladder: Ladder) -> float:
    """The error of a torch that starts cold, and is put out whenever it has been lit for too long."""
    import numpy as np

    from lumen.chips.measure import levels_at, target

    goal, heat = target(timeline), Heat(chip.torch_limit, chip.torch_cooldown)
    wanted = levels_at(timeline, (goal.times // FRAME + 0.5) * FRAME)[:, 0].tolist()
    shown, spent = [], False
    for t, rung in zip(goal.times.tolist(), map(ladder.rung, wanted), strict=True):
        spent = bool(rung) and (spent or heat.limit_at <= t)
        shown.append(ladder.levels[rung] if heat.allows(t) and not spent else 0.0)
        heat.note(shown[-1] > 0, t)
    return float(goal.channel_errors(np.array(shown)[:, None]).max())
