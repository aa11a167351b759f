"""What each output of a light can show: the steps of its LED, and the colours that it lacks."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from lumen import Timeline
from lumen.chips import Ladder, Wiring, Wish

from .channels import Layout
from .kernel import layout_of

if TYPE_CHECKING:
    from ..linux_leds import KernelLeds, Led

_MOST_RUNGS = 4096
_FEW_STEPS = 32  # with fewer, even the lowest is bright


class Output(NamedTuple):
    name: str
    led: "Led"
    steps: int  # its highest code; 0 if the LED has nothing to show it with
    layout: Layout | None = None


def outputs_of(chip: "KernelLeds", light: Wiring) -> list[Output]:
    outputs: dict[str, Output] = {}
    for led in set(map(chip.led_of, light.outputs)):
        layout = layout_of(chip, led) if led.multicolor else None
        steps = zip(led.outputs, layout.steps if layout else [led.max_brightness], strict=True)
        outputs |= {name: Output(name, led, most, layout) for name, most in steps}
    return [outputs[name] for name in light.outputs]


def ladder_of(led: "Led", steps: int, wish: Wish) -> Ladder:
    """An LED of few steps is lit wherever the effect is above half its peak, however faint or dimmed that is.

    So a breath becomes a blink on an LED that is only on or off, and a mixed colour keeps its main channels.
    """
    settings = ((code, code and led.full_ma * code / steps) for code in _codes(steps))
    ladder = Ladder.of(settings, wish.full_ma, wish.most_ma)
    peak = max(timeline.peak) if (timeline := wish.timeline) else 1.0
    return replace(ladder, faintest=peak / 2) if steps < _FEW_STEPS and peak else ladder


def _codes(steps: int) -> Iterable[int]:
    """All of them or, of very many, some that lie closer together where the light is faint."""
    if steps <= _MOST_RUNGS:
        return range(steps + 1)
    return sorted({round(steps * (rung / _MOST_RUNGS) ** 2) for rung in range(_MOST_RUNGS + 1)})


def shortcomings(outputs: list[Output], timeline: Timeline | None) -> Iterator[str]:
    """Notes on colours that the effect has and its LED lacks."""
    peaks = timeline.peak if timeline else (1, 1, 1)
    for output, peak in zip(outputs, peaks, strict=False):
        for color in output.layout.lacks if output.layout and peak else ():
            if output.name.endswith(f"_{color[0]}"):
                instead = (
                    "the nearest colour that it has stands in" if output.steps else "that part stays dark"
                )
                yield f"{output.led.name} has no {color}, so {instead}"
