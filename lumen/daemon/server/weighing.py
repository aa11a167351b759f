"""The memory that a client's effect takes on its lights. One that is far too much is refused before it is built."""

from collections.abc import Sequence

from lumen.board.layout import places_of
from lumen.chips import Wiring, Wish
from lumen.daemon.server.budget import MAX_JOB_BYTES, MIB
from lumen.effects import Effect, Program
from lumen.effects.footprint import footprint
from lumen.effects.spread import Spread, size_of
from lumen.engine.output.mixing.shares import shares_of
from lumen.errors import LimitError

MAX_PROGRAMS = 16  # different ones in one effect; each is run to its end or its loop, to find its timeline

_QUICK_RAMPS = 400  # on all of its lights together
_RAMPS_FOR_A_SHARE = 10  # making a light's own timeline takes as long as weighing this many
_SAMPLE = 4  # lights, from whose shares those of a large group are estimated
_WORTH_ESTIMATING = 10_000  # ramps, on all of its lights together


def is_painted(effect: Effect) -> bool:
    """Whether its shares come from a plugin's function, which can be interrupted only if it runs on the loop."""
    return isinstance(effect, Spread) and effect.draft is not effect


def is_quick_to_weigh(effect: Effect, lights: Sequence[Wiring]) -> bool:
    """Whether `weigh` may be called on the loop."""
    ramps = size_of(effect) + _RAMPS_FOR_A_SHARE * isinstance(effect, Spread)
    return ramps * len(lights) <= _QUICK_RAMPS and not _programs(shares_of(effect, lights))


def weigh(effect: Effect, lights: Sequence[Wiring]) -> int:
    """The bytes that it takes on these lights. All that the loop will ask of it is worked out on the way."""
    if isinstance(effect, Spread):
        _refuse_far_too_much(effect, lights)
    shares = shares_of(effect, lights)
    if (programs := len(_programs(shares))) > MAX_PROGRAMS:
        raise LimitError(f"an effect may hold {MAX_PROGRAMS} different programs, and this has {programs}")
    timelines = [Wish.of(light, share).timeline for light, share in zip(lights, shares, strict=True)]
    return footprint(effect, *shares, *filter(None, timelines)) + len(effect.text)


def _refuse_far_too_much(effect: Spread, lights: Sequence[Wiring]) -> None:
    """Judges by what a few more lights add, since the first also pays for all that the shares have in common."""
    if len(lights) <= 4 * _SAMPLE or effect.size * len(lights) < _WORTH_ESTIMATING or is_painted(effect):
        return
    first, *others = places_of(lights)
    alone = footprint(effect, effect.on(first))
    each = (footprint(effect, *map(effect.on, others[:_SAMPLE])) - alone) / _SAMPLE
    if (size := alone + each * len(others)) > MAX_JOB_BYTES:
        raise LimitError(
            f"on {len(lights)} lights this would take about {size / MIB:.0f} MiB of memory, and clients' scenes and "
            f"effects have {MAX_JOB_BYTES // MIB} MiB in all; simplify it, or show it on fewer lights"
        )


def _programs(shares: Sequence[Effect]) -> set[Program]:
    return {share for share in shares if isinstance(share, Program)}
