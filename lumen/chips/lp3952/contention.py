"""The error of a host-written light that has to share the generator with lights of higher priority.

It depends on what they show at the same moment. Effects are taken to have begun together, and a live light to
take every level equally often.
"""

import numpy as np

from lumen.chips.caches import cached
from lumen.chips.lp3952 import restarts
from lumen.chips.lp3952.engines import CURVES
from lumen.chips.lp3952.mixer import mix
from lumen.chips.lp3952.registers import source
from lumen.chips.lp3952.serving import duties
from lumen.chips.lp3952.setup import Held, Setup
from lumen.chips.measure import Array, encode, levels_at, target
from lumen.chips.streaming import FRAME
from lumen.effects import Timeline

_SAMPLES = 256  # of a light that has no times of its own


@cached(64)
def shared_error(setup: Setup, pace: float, dark_seconds: float) -> float:
    """The error of the last of the setup's held lights. Each restart of the generator takes `dark_seconds`."""
    held = setup.held[-1]
    goal = target(held.effect) if isinstance(held.effect, Timeline) and held.codes is None else None
    times = goal.times if goal else (np.arange(_SAMPLES) + 0.5) * _longest(setup, pace) / _SAMPLES
    wanted = [_levels(light, times) for light in setup.held]
    codes, intensities = _mixed(setup, wanted, held)
    shown = encode(codes * _dips(setup, times / pace) / [sink.full_code for sink in held.sinks])
    errors = (
        goal.channel_errors(shown)
        if goal
        else 100 * abs(shown - wanted[-1][:, : len(held.sinks)]).mean(axis=0)
    )
    if goal and all(isinstance(light.effect, Timeline) for light in setup.held):
        errors += restarts.added(goal, shown, restarts.changes(intensities), dark_seconds)
    return float(errors.max())


@cached(64)
def restart_error(setup: Setup, dark_seconds: float) -> float:
    """What the restarts for a second light's timed stream add to the error of the first, which is dark in each."""
    first, second = setup.held
    assert isinstance(second.effect, Timeline)
    times = target(second.effect).times
    wanted = [_levels(light, times) for light in setup.held]
    with_it, without = (
        restarts.changes(_mixed(setup, [wanted[0], levels], first)[1])
        for levels in (wanted[1], 0 * wanted[1])
    )
    lost = wanted[0][with_it].sum(axis=0) - wanted[0][without].sum(axis=0)
    return max(float(100 * lost.max() * dark_seconds / second.effect.span), 0.0)


def _longest(setup: Setup, pace: float) -> float:
    spans = [
        held.effect.span for held in setup.held if isinstance(held.effect, Timeline) and held.codes is None
    ]
    return max([*spans, setup.pattern.seconds() * pace if setup.pattern else 0.0]) or 1.0


def _levels(held: Held, times: Array) -> Array:
    if isinstance(held.effect, Timeline):
        return levels_at(held.effect, (np.floor(times / FRAME + 1e-9) + 0.5) * FRAME)
    # Lights that mirror the music in the same way move together. Any others are unrelated.
    stride = (2 if held.effect else held.sinks[0].output + 10.5) ** 0.5
    return np.repeat((np.arange(len(times)) * stride % 1)[:, None], 3, axis=1)


def _mixed(setup: Setup, wanted: list[Array], light: Held) -> tuple[Array, Array]:
    """One light's codes, and the generator's intensities while it is on that. Each frame is mixed once."""
    columns = [
        np.asarray(ladder.codes)[np.searchsorted(ladder.edges, levels[:, channel], side="right")]
        if held.codes is None
        else np.full(len(levels), held.codes[channel])
        for held, levels in zip(setup.held, wanted, strict=True)
        for channel, ladder in enumerate(held.ladders)
    ]
    frames = np.stack(columns, axis=1)
    changes = np.concatenate([[True], np.diff(frames, axis=0).any(axis=1)])
    distinct, which = np.unique(frames[changes], axis=0, return_inverse=True)
    rows = []
    for frame in map(iter, distinct.tolist()):
        mixed = mix(setup, [[next(frame) for _ in held.sinks] for held in setup.held])
        sinks = light.sinks
        exposed = any(source(mixed.pairing, sink.output) == "pattern" for sink in sinks)
        rows.append(
            [*(mixed.codes.get(sink.output, 0) for sink in sinks), *(i * exposed for i in mixed.intensities)]
        )
    table = np.array(rows, np.float64)[which.ravel()][changes.cumsum() - 1]
    return table[:, :-3], table[:, -3:]


def _dips(setup: Setup, times: Array) -> Array:
    """For each output of the last light, the share of its lane's peak that a pattern lets through."""
    sinks, pattern = setup.held[-1].sinks, setup.pattern
    shares = np.ones((len(times), len(sinks)))
    if pattern:
        lanes = duties(pattern, times) / [CURVES[pattern.log][peak] or 1 for peak in pattern.peaks]
        for column, sink in enumerate(sinks):
            if source(setup.pairing or 0, sink.output) == "pattern":
                shares[:, column] = lanes[:, sink.lane]
    return shares
