"""Which lights a wire between chips keeps in step."""

from collections.abc import Iterable
from typing import Literal

from lumen.chips import Chip
from lumen.engine.output.arbiter import Arbiter
from lumen.engine.output.claims import Claim


def sync_role(claim: Claim, chips: Iterable[Chip], arbiter: Arbiter) -> Literal["lead", "follow"] | None:
    """A wire keeps one group in step: the strongest loop that shows on two or more of its working `chips`."""
    winners = [arbiter.winner(light.name) for chip in chips for light in chip.lights]
    loops = [winner for winner in winners if winner and winner.timeline and winner.timeline.loop]
    for strongest in sorted(loops, key=arbiter.rank, reverse=True):
        names = list(dict.fromkeys(loop.light.chip for loop in loops if loop.group is strongest.group))
        if len(names) > 1:
            if claim.group is not strongest.group:
                return None
            return "lead" if claim.light.chip == names[0] else "follow"
    return None
