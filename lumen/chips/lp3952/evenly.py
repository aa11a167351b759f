"""Streams two moving lights of one priority, with intensities that lie between what each would have alone.

If one went first, it would leave the other four steps of current: at full duty beside a pattern, and else at an
intensity that changes from frame to frame.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from lumen.chips.lp3952.contention import shared_error
from lumen.chips.lp3952.drafts import Draft
from lumen.chips.lp3952.mixer import ladder
from lumen.chips.lp3952.restarts import dark_seconds
from lumen.chips.lp3952.setup import Held, Setup
from lumen.chips.lp3952.sinks import sinks_of
from lumen.chips.lp3952.spec import LP3952Spec
from lumen.chips.plan import LightPlan, Refusal, Wish, choose
from lumen.chips.streaming import host_options

_STARVES = Refusal("pattern", "it would leave the other light only the four steps of current")


def may_share_evenly(wishes: Sequence[Wish]) -> bool:
    """Whether these equals are two that move in a way that is known ahead, and may be streamed."""
    return len(wishes) == 2 and all(
        wish.timeline
        and wish.timeline.steady is None
        and wish.engine in (None, "stream")
        and not (wish.native_only or wish.exact)
        for wish in wishes
    )


def even_drafts(chip: LP3952Spec, wishes: Sequence[Wish], solos: Sequence[LightPlan]) -> Iterator[Draft]:
    """One for each of the generator's curves. `solos` are the lights' plans alone."""
    for log in (1, 0):
        setup, streams, held = Setup(None, log), [], []
        for wish in wishes:
            sinks = tuple(sink._replace(even=True) for sink in sinks_of(chip, wish))
            still, stream = host_options(wish, [ladder(setup, sink) for sink in sinks])
            assert isinstance(stream, LightPlan)
            streams.append((still, stream))
            held.append(Held(wish.light.name, sinks, stream.ladders, wish.timeline, None))
        plans = []
        for wish, (still, stream), own_last in zip(wishes, streams, (held[::-1], held), strict=True):
            shared = replace(setup, held=tuple(own_last))
            error = shared_error(shared, chip.pattern_pace, dark_seconds(chip, wish))
            plans.append(choose(wish, [still, *[_STARVES] * (not wish.engine), replace(stream, error=error)]))
        forgone = tuple(solo.engine != "stream" for solo in solos)
        yield Draft(
            replace(setup, held=tuple(held)), tuple(plans), forgone, tuple(plan.error for plan in plans)
        )
