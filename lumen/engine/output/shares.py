"""What each light shows of an effect that is asked of a group."""

from collections.abc import Sequence

from lumen.chips import Wiring
from lumen.effects import AudioSync, Chase, Effect, Follow, Program, Timeline
from lumen.effects.compose import share_of
from lumen.effects.live import Drawn
from lumen.errors import InputError


def shares_of(effect: Effect, lights: Sequence[Wiring]) -> list[Effect]:
    """What each light of a group shows. An effect that is malformed fails here, in the code that asks for it."""
    if not isinstance(effect, Timeline | Chase | Program | AudioSync | Follow | Drawn):
        raise InputError(
            f"{type(effect).__name__} is no effect that lumen can show; build one with keyframes() or follow()"
        )
    shares = [share_of(effect, index, len(lights)) for index in range(len(lights))]
    return [worked_out(share) if isinstance(share, Timeline) else share for share in shares]


def worked_out(timeline: Timeline) -> Timeline:
    """The timeline, with all in its cache that the loop will ask of it. For a large one, call this in a thread."""
    _ = hash(timeline), timeline.span, timeline.peak, timeline.steady, timeline.size
    return timeline


def ends(effect: Effect) -> bool:
    """Whether it comes to an end by itself, on every light."""
    timeline = effect.timeline if isinstance(effect, Chase) else effect
    return isinstance(timeline, Timeline) and timeline.finite
