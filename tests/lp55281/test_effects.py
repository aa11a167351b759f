"""Effects through the whole engine, against what the simulator shows."""

import anyio
import numpy as np
import pytest

from lumen.chips import Wish
from lumen.effects.text import parse_effect
from lumen.testing import open_rig
from tests.lp55281.bench import board
from tests.needs import shared
from tests.reference import error_points

pytestmark = pytest.mark.anyio


async def shown_error(rig, light, timeline):
    """Note the currents at each transfer and when a start-up would end, as nothing changes in between."""
    simulator, port = rig.bench.simulators["halo"], rig.engine.hardware.drivers["halo"].port
    columns = [simulator.outputs.index(output) for output in light.outputs]
    job = await rig.play(light.name, timeline)
    start = anyio.current_time()
    changes = {start: simulator.currents(start)}

    def note(transfer):
        changes[transfer.t] = now = simulator.currents(transfer.t)
        if (later := simulator.currents(transfer.t + 0.02)) != now:
            changes[transfer.t + 0.02] = later

    port.taps.append(note)
    await rig.skip(timeline.span + 0.03)
    port.taps.remove(note)
    if job.running:
        await rig.stop(job.name)
    times = np.array(sorted(changes))
    rows = np.array([changes[t] for t in times])[:, columns]
    return error_points(
        timeline, lambda at: rows[np.searchsorted(times, start + at, "right") - 1], light.max_ma
    )


@pytest.mark.parametrize("name", ["ring2", "fun"])
async def test_each_plan_has_the_error_that_it_claims(name):
    halo = board()
    lines = shared("data/effects.txt").read_text().splitlines()
    for text in (line for line in lines if line and not line.startswith("#")):
        light, timeline = halo.lights[name], parse_effect(text)
        plan = halo.chip("halo").compile([Wish.of(light, timeline)]).lights[name]
        async with open_rig(halo) as rig:
            assert await shown_error(rig, light, timeline) == pytest.approx(plan.error, abs=0.05), text


async def test_a_rare_flash_sleeps_in_between_and_still_comes_whole():
    async with open_rig(board()) as rig:
        await rig.play("ring1", "blink(red, on=0.05, off=4.95)")
        await rig.skip(3)
        assert rig.bench.simulators["halo"].in_standby(anyio.current_time())
        lit = (await rig.record("ring1", 4))[:, 0] > 0
        assert lit.sum() == pytest.approx(50, abs=2) and lit.argmax() == pytest.approx(2000, abs=2)
