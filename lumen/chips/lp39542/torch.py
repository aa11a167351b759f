"""What the limits on current and heat make of an effect that the torch shows, for its plan to say."""

import math
from collections.abc import Iterator

from lumen.chips.ladder import Ladder
from lumen.chips.lp39542.heat import HAIR, Heat
from lumen.chips.lp39542.spec import LP39542Spec
from lumen.chips.streaming import FRAME
from lumen.effects import Timeline


def torch_notes(
    chip: LP39542Spec, timeline: Timeline | None, ladder: Ladder, quarters: int, wanted: int
) -> Iterator[str]:
    """`quarters` of full current are the effect's peak, and `wanted` what that would be but for `torch_ma`."""
    step_ma, seconds = chip.flash_step_ma, (timeline and timeline.duration) or math.inf
    peak_ma, steady = quarters * step_ma, timeline is not None and timeline.steady is not None
    if wanted * step_ma > chip.most_torch_ma + 1e-9:
        yield f"torch_ma holds the torch to {peak_ma:.0f} mA; only a pulse has the full {chip.flash_ma:.0f} mA"
    if quarters and seconds > chip.torch_limit:
        yield f"the torch goes out after {chip.torch_limit:g} s of light, unless it rests in between"
    if _may_average_too_much(chip, timeline, ladder, peak_ma):
        when = f"after {_seconds_of_charge(chip, peak_ma):.3g} s" if steady else "if it has to cool"
        yield (
            f"the torch goes out {when}: heat_ma allows an average of {chip.average_ma:.0f} mA "
            f"over any {chip.heat_window:g} s"
        )
    if quarters and chip.camera_strobe:
        yield (
            f"the camera can fire once each time that it lights, for at most {chip.longest_strobe:.2f} s; "
            f"it then stays dark until {chip.flash_cooldown:g} s after the effect has gone dark or been replaced"
        )


def limited_error(chip: LP39542Spec, timeline: Timeline, ladder: Ladder) -> float | None:
    """The error of a torch that starts cold and is held to its limits, or None if it cannot reach any."""
    peak_ma = ladder.code(timeline.peak[0]) * chip.flash_step_ma
    pauses = chip.camera_strobe and timeline.steady is None
    if not peak_ma or (
        timeline.span <= min(chip.torch_limit, _seconds_of_charge(chip, peak_ma)) and not pauses
    ):
        return None
    import numpy as np

    from lumen.chips.measure import target

    goal, heat = target(timeline), Heat(chip)
    shown, spent, was = [], False, 0
    for t, rung in zip(goal.times.tolist(), _rungs(timeline, ladder), strict=True):
        if heat.limit_at <= t + HAIR:
            heat.note(heat.account.ma, t)
        spent = bool(rung) and (spent or heat.limit_at <= t + HAIR)
        lit = rung if rung and not spent and (was or heat.ready_at(chip.strobe_charge) <= t + HAIR) else 0
        if lit != was:
            heat.note(ladder.codes[lit] * chip.flash_step_ma, t, unseen=chip.strobe_charge * bool(lit))
            if chip.camera_strobe and not lit:
                heat.rest(t + chip.flash_cooldown)
        shown.append(ladder.levels[was := lit])
    return float(goal.channel_errors(np.array(shown)[:, None]).max())


def _seconds_of_charge(chip: LP39542Spec, ma: float) -> float:
    return (chip.heat_budget - chip.strobe_charge) / ma


def _may_average_too_much(
    chip: LP39542Spec, timeline: Timeline | None, ladder: Ladder, peak_ma: float
) -> bool:
    if not peak_ma or timeline is None:
        return peak_ma > 0.95 * chip.average_ma
    lasts = _seconds_of_charge(chip, peak_ma)
    if timeline.steady is not None:
        return lasts < min(timeline.duration or math.inf, chip.torch_limit, chip.heat_window)
    if (timeline.duration or math.inf) <= lasts or lasts > 1.05 * chip.heat_window:
        return False
    if timeline.span > chip.heat_window / 10 or not (timeline.loop or timeline.finite) or chip.camera_strobe:
        return True  # its average need not be that of the worst window
    codes = [ladder.codes[rung] for rung in _rungs(timeline, ladder)]
    if timeline.finite:
        return sum(codes) / len(codes) * chip.flash_step_ma * timeline.span > chip.heat_budget
    lap = codes[int(len(codes) * timeline.intro.duration / timeline.span) :] or codes
    laps_ma = sum(lap) / len(lap) * chip.flash_step_ma
    return laps_ma * 1.02 * chip.heat_window + peak_ma * timeline.span > chip.heat_budget


def _rungs(timeline: Timeline, ladder: Ladder) -> Iterator[int]:
    """What a stream asks for at each of the moments by which the timeline is judged."""
    from lumen.chips.measure import levels_at, target

    return map(
        ladder.rung, levels_at(timeline, (target(timeline).times // FRAME + 0.5) * FRAME)[:, 0].tolist()
    )
