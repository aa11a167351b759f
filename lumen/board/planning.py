"""How a board would show one effect, worked out without running anything."""

from lumen.board.model import Board
from lumen.chips import Plan, Wish
from lumen.chips.plan import ENGINES, TOLERANCE, EngineName
from lumen.effects import Effect
from lumen.effects.compose import share_of
from lumen.effects.effect import choice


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
    wishes = [
        Wish.of(
            member,
            share_of(effect, index, len(members)),
            tolerance=tolerance,
            engine=engine,
            tied=index > 0,
            byte_seconds=board.chips[member.chip].byte_seconds,
        )
        for index, member in enumerate(members)
    ]
    return {
        chip: board.chips[chip].compile([wish for wish in wishes if wish.light.chip == chip])
        for chip in dict.fromkeys(member.chip for member in members)
    }
