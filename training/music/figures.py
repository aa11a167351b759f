"""Short rhythmic figures that repeat by the bar, from which every pitched part is made."""

from collections.abc import Iterator
from typing import NamedTuple

from .chance import Chance
from .form import Bar, Form


class Stroke(NamedTuple):
    start: float  # in beats
    room: float  # the beats until the next stroke
    step: int  # within its bar
    velocity: float
    luck: (
        float  # from 0 to 1, and the same whenever the figure comes round, so that choices made by it repeat
    )


def repeat(
    chance: Chance, form: Form, bars: list[Bar], odds: str, *, changes: bool = False
) -> Iterator[Stroke]:
    """Draw a figure of one or two bars from `odds`, which are in the form's metre, and play it through `bars`.

    With `changes`, every change of chord gets a stroke, and an anticipated one is tied over the beat.
    """

    def draw() -> dict[int, float]:
        return {step: chance.random() for step in chance.steps(odds)}

    figure = [draw() for _ in range(chance.choice([1, 1, 2]))]
    freedom, stress = chance.choice([0, 0, 0.15, 0.4]), chance.uniform(0, 0.14)
    for bar in bars:
        lucks = draw() if chance.maybe(freedom + 0.3 * bar.last) else dict(figure[bar.number % len(figure)])
        if changes:
            for change in form.changes:
                step = round((change - bar.start) * form.per_beat)
                if step % form.per_beat:
                    lucks.pop(step + form.per_beat // 2, None)
                if 0 <= step < form.per_bar * form.per_beat:
                    lucks.setdefault(step, 0)
        steps = sorted(lucks)
        for step, following in zip(steps, [*steps[1:], form.per_bar * form.per_beat], strict=False):
            start, room = bar.start + step / form.per_beat, (following - step) / form.per_beat
            if changes and start % 1 and start in form.changes:
                room += 1
            weakness = (step > 0) + (step % form.per_beat > 0) + (step % form.per_beat % 2)
            yield Stroke(start, room, step, 0.95 - stress * weakness - 0.15 * lucks[step], lucks[step])
