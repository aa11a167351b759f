"""Shares a chip's current budget out among its lights."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from lumen.chips.plan import Wish

_LEAST_SHARE = 1e-6  # a gain must stay above 0, and at this one every output's nearest level is dark


class Share(NamedTuple):
    """A wish, dimmed if need be to fit the current budget, and then with a note for its plan."""

    wish: Wish
    notes: tuple[str, ...] = ()


def ceiling_ma(wish: Wish) -> float:
    """An upper bound on what a wish draws: every output that it ever lights, at full level."""
    count, timeline = len(wish.light.outputs), wish.timeline
    return wish.full_ma * (count if timeline is None else sum(level > 0 for level in timeline.peak[:count]))


def share_out(
    wishes: Sequence[Wish], budget_ma: float, demand_ma: Callable[[Wish], float] = ceiling_ma
) -> list[Share]:
    """Serve wishes in their order, the highest priority first, and dim whichever no longer fit.

    `demand_ma` is the most that a wish can draw. It may move in steps as the gain falls.
    """
    shares, left_ma = [], budget_ma
    for wish in wishes:
        share, granted = 1.0, wish
        while (wanted_ma := demand_ma(granted)) > left_ma + 1e-9 and share > _LEAST_SHARE:
            # Current comes in steps, so the exact ratio may still be too much. Then dim by at least 2 % a try.
            share = max(share * min(left_ma / wanted_ma, 1.0 if granted is wish else 0.98), _LEAST_SHARE)
            granted = replace(wish, gain=wish.gain * share)
        note = f"dimmed to {100 * share:.0f} % of its current, to keep within the boost's {budget_ma:g} mA"
        shares.append(Share(granted, () if granted is wish else (note,)))
        left_ma = max(left_ma - wanted_ma, 0.0)
    return shares
