"""Which lights a wire between chips keeps in step."""

from collections.abc import Iterable
from typing import Literal

from lumen.chips import Chip
from lumen.engine.output.arbiter import Arbiter
from lumen.engine.output.claims import Claim
from lumen.engine.output.cueing import is_alone


def sync_role(claim: Claim, chips: Iterable[Chip], arbiter: Arbiter) -> Literal["lead", "follow"] | None:
    """A wire keeps one group in step: the strongest loop that shows on two or more of its working `chips`."""
    shown = [arbiter.visible(light.name) for chip in chips for light in chip.lights]
    alone = [each.top for each in shown if each and is_alone(each.mix) and not each.top.turned]
    loops = [each for each in alone if each.timeline and each.timeline.loop]
    for strongest in sorted(loops, key=lambda loop: loop.rank, reverse=True):
        names = list(dict.fromkeys(loop.light.chip for loop in loops if loop.group is strongest.group))
        if len(names) > 1:
            if claim.group is not strongest.group or claim not in loops:
                return None
            return "lead" if claim.light.chip == names[0] else "follow"
    return None
