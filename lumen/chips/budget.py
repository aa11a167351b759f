"""Shares a chip's current budget out among its lights."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from lumen.chips.plan import Wish, tiers

Demand: TypeAlias = Callable[[Wish], float]

_LEAST_SHARE = 1e-6  # a gain must stay above 0, and under this ceiling every output is dark
_HAIR = 1e-9  # mA


class Share(NamedTuple):
    """A wish, dimmed if need be to fit the current budget, and then with a note for its plan."""

    wish: Wish
    notes: tuple[str, ...] = ()


def ceiling_ma(wish: Wish) -> float:
    """An upper bound on what a wish draws: every output that it ever lights, at its ceiling."""
    count, timeline = len(wish.light.outputs), wish.timeline
    return wish.most_ma * (count if timeline is None else sum(level > 0 for level in timeline.peak[:count]))


def share_out(
    wishes: Sequence[Wish],
    budget_ma: float,
    demand_ma: Demand = ceiling_ma,
    whole: Callable[[Wish], bool] = lambda _: False,
) -> list[Share]:
    """Serve wishes in their order, the highest priority first, and dim whichever no longer fit. Equals dim alike.

    `demand_ma` is the most that a wish can draw. It may move in steps as the gain and the ceiling fall. A wish
    that is `whole` is of no use with a part of that, so if it fits it is served as asked, ahead of its equals.
    """
    if sum(map(demand_ma, wishes)) <= budget_ma + _HAIR:
        return [Share(wish) for wish in wishes]
    shares: dict[Wish, Share] = {}
    left_ma = budget_ma
    for tier in tiers(wishes):
        for wish in tier:
            if whole(wish) and demand_ma(wish) <= left_ma + _HAIR:
                shares[wish], left_ma = Share(wish), max(left_ma - demand_ma(wish), 0.0)
        rest = [wish for wish in tier if wish not in shares]
        share = _fitting_share(rest, left_ma, demand_ma)
        note = f"dimmed to {100 * share:.0f} % of its current, to keep within the budget of {budget_ma:g} mA"
        for wish in rest:
            granted = _dimmed(wish, share) if demand_ma(wish) else wish
            shares[wish] = Share(granted, (note,) if granted.gain < wish.gain else ())
            left_ma = max(left_ma - demand_ma(granted), 0.0)
    return list(_rounded_up(wishes, [shares[wish] for wish in wishes], left_ma, demand_ma))


def _dimmed(wish: Wish, share: float) -> Wish:
    """The wish at a share of its current, and with no leave to round up beyond that."""
    return replace(wish, gain=wish.gain * share, ceiling=min(wish.ceiling, wish.gain * share))


def _fitting_share(tier: Sequence[Wish], left_ma: float, demand_ma: Demand) -> float:
    share = 1.0
    while share > _LEAST_SHARE:
        if (wanted_ma := sum(demand_ma(_dimmed(wish, share)) for wish in tier)) <= left_ma + _HAIR:
            break
        # Current comes in steps, so the exact ratio may still be too much. Then dim by at least 2 % a try.
        share = max(share * min(left_ma / wanted_ma, 1.0 if share == 1 else 0.98), _LEAST_SHARE)
    return share


def _rounded_up(
    asked: Sequence[Wish], shares: list[Share], left_ma: float, demand_ma: Demand
) -> Iterator[Share]:
    """Spend what is left on the ceilings of lights that fit, whose nearest or lowest step may be above their aim."""
    for wish, (granted, notes) in zip(asked, shares, strict=True):
        ceiling, had_ma = granted.ceiling if notes else wish.ceiling, demand_ma(granted)
        while ceiling > max(granted.ceiling, _LEAST_SHARE):
            if (
                more_ma := demand_ma(raised := replace(granted, ceiling=ceiling)) - had_ma
            ) <= left_ma + _HAIR:
                granted, left_ma = raised, left_ma - more_ma
                break
            ceiling /= 2
        yield Share(granted, notes)
