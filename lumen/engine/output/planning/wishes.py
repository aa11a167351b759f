"""What one chip's compiler is asked for: a wish for each cue, in the order in which the lights are served."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Literal, TypeAlias

from lumen.bus.pace import Pace
from lumen.chips import Chip, Wish
from lumen.chips.plan import EngineName
from lumen.effects import Timeline
from lumen.engine.output.mixing.claims import Claim
from lumen.engine.output.mixing.cues import Cue, CuedPlan
from lumen.engine.output.mixing.limits import Visible

SyncRole: TypeAlias = Callable[[Claim], Literal["lead", "follow"] | None]

_LEAST_GAIN = 1e-6  # every light is on its lowest step by then


class Wishes:
    def __init__(self, chip: Chip, pace: Pace, sync_role: SyncRole) -> None:
        self._chip = chip
        self._pace = pace
        self._sync_role = sync_role

    def precedence(self, visible: Visible) -> tuple[int, bool]:
        """By priority and never by age, so that what shows does not depend on the order of asking.

        Among equals a flash goes first: it is brief, and of little use with a part of its current.
        """
        claim = visible.top
        return -claim.terms.priority, claim.light.outputs[0] not in self._chip.BURNING_OUTPUTS

    def of(
        self, cues: Mapping[str, Cue], shown: Mapping[str, Visible], before: CuedPlan, *, native_only: bool
    ) -> list[Wish]:
        """`cues` are in the order of their `precedence`, and follow the plan `before`."""
        wishes, last_place, byte_seconds = [], None, self._pace.byte_seconds
        for name, cue in cues.items():
            claim, visible = cue.claim, shown[name]
            place = self.precedence(visible)
            wish = Wish.of(
                claim.light,
                cue.effect,
                gain=max(visible.gain, _LEAST_GAIN),
                ceiling=visible.ceiling,
                tied=place == last_place,
                tolerance=claim.terms.tolerance,
                engine=forced_engine(cue),
                native_only=native_only,
                running=before.plan.lights[name].engine if before.cues.get(name) is cue else None,
                sync=self._sync_role(claim),
                byte_seconds=byte_seconds,
            )
            wishes.append(wish)
            last_place = place
        return wishes


def forced_engine(cue: Cue) -> EngineName | None:
    """An engine is forced for an effect, and so neither for a mix nor for the colour at which the effect rests."""
    forced = cue.claim.terms.engine
    at_rest = isinstance(cue.effect, Timeline) and cue.effect.steady is not None
    if cue.by_the_clock or (forced == "stream" and not at_rest):
        return "stream"
    return forced if cue.alone and (cue.effect is cue.claim.group.effect or not at_rest) else None


def same_wishes(wishes: Sequence[Wish], others: Sequence[Wish]) -> bool:
    """Whether they differ at most in the engines that they find running."""
    return len(wishes) == len(others) and all(
        replace(wish, running=other.running) == other for wish, other in zip(wishes, others, strict=True)
    )
