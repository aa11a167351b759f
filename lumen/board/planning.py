"""How a board would show one effect, worked out without running anything."""

from dataclasses import replace

from lumen.board.layout import places_of
from lumen.board.model import Board
from lumen.boundary.owner import Owner
from lumen.chips import Plan, Wish
from lumen.chips.plan import ENGINES, TOLERANCE, EngineName
from lumen.effects import Effect
from lumen.effects.effect import choice
from lumen.effects.musical import Musical, in_step
from lumen.effects.passages import FIRST_PASSAGE
from lumen.effects.spread import share_at


def plan_effect(
    board: Board,
    light: str,
    effect: Effect,
    *,
    tolerance: float = TOLERANCE,
    engine: EngineName | None = None,
) -> dict[str, Plan]:
    """The plan of each chip that a light or group is on, by the chip's name, with its other lights dark."""
    engine = engine and choice("engine", engine, ENGINES)
    members = board.members(light)
    # A plugin's effect may be painted by a function of its own.
    shares = Owner("paint").call_or_refuse(
        "the effect failed", lambda: in_step([share_at(effect, place) for place in places_of(members)])
    )
    wishes = [
        Wish.of(
            member,
            share,
            tolerance=tolerance,
            engine=engine,
            tied=index > 0,
            byte_seconds=board.chips[member.chip].byte_seconds,
        )
        for index, (member, share) in enumerate(zip(members, shares, strict=True))
    ]
    plans = {
        chip: board.chips[chip].compile([wish for wish in wishes if wish.light.chip == chip])
        for chip in dict.fromkeys(member.chip for member in members)
    }
    for member, share in zip(members, shares, strict=True):
        if isinstance(share, Musical):
            plan = plans[member.chip]
            noted = plan.lights[member.name].noting(FIRST_PASSAGE)
            plans[member.chip] = replace(plan, lights={**plan.lights, member.name: noted})
    return plans
