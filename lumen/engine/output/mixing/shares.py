"""What each light shows of an effect that is asked of a group."""

import time
from collections.abc import Callable, Sequence

import anyio.lowlevel

from lumen.board.layout import places_of
from lumen.boundary.owner import Owner, current_owner
from lumen.chips import Wiring
from lumen.effects import AudioSync, Effect, Follow, Place, Program, Timeline
from lumen.effects.live import Drawn
from lumen.effects.musical import Musical, in_step
from lumen.effects.spread import Spread, share_at
from lumen.errors import InputError

_SLICE = 0.001  # seconds of work on a painted loop, between two turns of the event loop


def shares_of(effect: Effect, lights: Sequence[Wiring]) -> list[Effect]:
    """What each light of a group shows. An effect that is malformed fails here, in the code that asks for it.

    Of an effect that takes long to work out, these are the shares of its draft until `refine` has done so.
    """
    if not isinstance(effect, Spread):
        return [_checked(effect)] * len(lights)
    places = places_of(lights)
    if all(map(effect.is_ready, places)):
        return _lowered(effect, places)

    def drafts() -> list[Effect]:
        return [_checked(share_at(effect.draft, place)) for place in places]

    return drafts() if current_owner() else Owner("paint").call_or_refuse("paint's function failed", drafts)


def refine(
    effect: Effect,
    lights: Sequence[Wiring],
    owner: Owner,
    wanted: Callable[[], bool],
    done: Callable[[list[Effect]], None],
) -> None:
    """If `shares_of` gives only drafts, work out the real shares in a task of the owner's, and hand them to `done`.

    The work is dropped as soon as it is no longer `wanted`.
    """
    if not isinstance(effect, Spread) or all(map(effect.is_ready, places := places_of(lights))):
        return

    async def work() -> None:
        pause_at = 0.0
        for place in places:
            for _ in effect.prepare(place):
                if time.monotonic() >= pause_at:
                    await anyio.lowlevel.checkpoint()
                    if not wanted():
                        return
                    pause_at = time.monotonic() + _SLICE
            _checked(effect.on(place))
        done(shares_of(effect, lights))

    if owner.stopped:  # it is saying goodbye, and can start no task
        done(_lowered(effect, places))
    else:
        owner.spawn(work)


def worked_out(timeline: Timeline) -> Timeline:
    """The timeline, with all in its cache that the loop will ask of it. For a large one, call this in a thread."""
    _ = hash(timeline), timeline.span, timeline.peak, timeline.steady, timeline.size
    return timeline


def _lowered(effect: Spread, places: Sequence[Place]) -> list[Effect]:
    return in_step([_checked(effect.on(place)) for place in places])


def _checked(share: Effect) -> Effect:
    if not isinstance(share, Timeline | Program | AudioSync | Follow | Drawn | Musical):
        raise InputError(
            f"{type(share).__name__} is no effect that lumen can show; build one with keyframes() or follow()"
        )
    return worked_out(share) if isinstance(share, Timeline) else share
