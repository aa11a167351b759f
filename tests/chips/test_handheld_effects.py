"""What `lumen compile` claims for each effect on each kind of light, against what the simulators show."""

import json
from contextlib import contextmanager

import anyio
import numpy as np
import pytest
from click.testing import CliRunner

from lumen.board import load_board
from lumen.cli.compile import compile_effect
from lumen.effects import parse_effect
from lumen.testing import open_rig
from tests.lp3952.bench import one_catalog  # noqa: F401
from tests.needs import shared
from tests.reference import error_points

pytestmark = pytest.mark.anyio

KINDS = ["status", "backlight", "flash", "logo", "right", "ring1", "fun"]
LATER = 20  # laps after which a period that is off by 0.1 % has slipped by 2 % of itself


def claimed(light, text):
    result = CliRunner().invoke(compile_effect, [light, text, "--json"], catch_exceptions=False)
    return json.loads(result.stdout)


@contextmanager
def sampling(rig, light, times):
    """Fills a list with the light's currents at `times`, each taken before anything can change the chip."""
    simulator, rows = rig.bench.simulators[light.chip], []
    columns = [simulator.outputs.index(output) for output in light.outputs]
    taken = 0

    def catch_up(t, *_):
        nonlocal taken
        if (end := times.searchsorted(t)) > taken:
            rows.append(simulator.sample(times[taken:end])[:, columns])
            taken = end

    hooks = [rig.engine.hardware.buses[light.chip].hooks]
    hooks += [each for wire in rig.bench.wires.values() for each in (wire.listeners, wire.hooks)]
    for each in hooks:
        each.insert(0, catch_up)
    yield rows
    catch_up(np.inf)
    for each in hooks:
        each.remove(catch_up)


async def lap_error(rig, light, timeline, span, lap):
    """The light's error in a lap that takes `span`.

    Under a stream a pattern generator is dark for a part of a millisecond at a frame, which one grid of milliseconds
    would always hit or always miss. There the error is the mean of several grids.
    """
    restarts = rig.engine_of(light.name) == "stream" and hasattr(
        rig.engine.board.chips[light.chip], "pattern_pace"
    )
    grids = await shown_on_grids(rig, light, timeline, span, lap, 16 if restarts and span < 10 else 1)
    return np.mean([error_points(timeline, shown, light.max_ma, span) for shown in grids])


async def shown_lap(rig, light, timeline, span, lap):
    """The currents at the moments that `error_points` asks about, in a lap that takes `span`."""
    return (await shown_on_grids(rig, light, timeline, span, lap, 1))[0]


async def shown_on_grids(rig, light, timeline, span, lap, grids):
    count = max(round(timeline.span * 1000), 1)
    moments = np.arange(0, count, count // 60_000 | 1) / 1000 * (span / timeline.span if span else 1)
    times = rig.engine.runners[light.chip].shown_at + lap * span + moments
    times = (times[:, None] + np.arange(grids) / grids / 1000).ravel()
    await anyio.sleep_until(times[0])
    with sampling(rig, light, times) as pieces:
        await rig.skip(times[-1] + 1e-4 - anyio.current_time())
    rows = np.concatenate(pieces)

    def on_grid(grid):
        return lambda asked: rows[grid::grids][moments.searchsorted(asked - 1e-7)]

    return list(map(on_grid, range(grids)))


async def departure(board, light, timeline, claim, span):
    """How the light departs from the claim, if it takes `span` for the effect's span."""
    async with open_rig(board) as rig:
        await rig.play(light.name, timeline)
        if (engine := rig.engine_of(light.name)) != claim["engine"]:
            return f"runs on {engine}"
        later = LATER if claim["native"] else 3
        for lap in [0, later] if timeline.loop and engine not in ("static", "stream") else [0]:
            error = await lap_error(rig, light, timeline, span, lap)
            if abs(error - claim["error"]) > 0.1:
                return f"is off by {error:.2f} points in lap {lap} of {span:.4f} s"
    return None


async def faults_of(board, name, text):
    light, timeline, claim = board.lights[name], parse_effect(text), claimed(name, text)
    if claim["error"] > 5 and not any("cannot show the effect well" in note for note in claim["notes"]):
        return [f"{text}: a poor plan is not reported"]
    # The claim does not say whether the chip runs slow or fast.
    spans = sorted({timeline.span * (1 + way * claim["period_error"] / 100) for way in (1, -1)})
    faults = []
    for span in spans:
        if not (fault := await departure(board, light, timeline, claim, span)):
            return []
        faults.append(f"{text}: claims {claim['engine']} at {claim['error']} points, but {fault}")
    return faults


@pytest.mark.parametrize("light", KINDS)
async def test_every_effect_shows_with_the_engine_error_and_period_that_compile_names(light):
    board, lines = load_board(None), shared("data/effects.txt").read_text().splitlines()
    effects = [line for line in lines if line and not line.startswith("#")]
    assert effects
    assert [fault for text in effects for fault in await faults_of(board, light, text)] == []


async def test_a_recording_is_smooth_although_the_interrupt_line_is_watched(rig):
    await rig.play("status", timeline := parse_effect("fade(black, white, duration=1)"))
    rows = await rig.record("status", 1)
    assert error_points(timeline, lambda _: rows, 10) < 0.5
