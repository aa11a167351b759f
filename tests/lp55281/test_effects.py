"""Effects through the whole engine, against what the simulator shows."""

import anyio
import pytest

from lumen.testing import open_rig
from tests.lp55281.bench import board

pytestmark = pytest.mark.anyio


async def test_a_rare_flash_sleeps_in_between_and_still_comes_whole():
    async with open_rig(board()) as rig:
        await rig.play("ring1", "blink(red, on=0.05, off=4.95)")
        await rig.skip(3)
        assert rig.bench.simulators["halo"].in_standby(anyio.current_time())
        lit = (await rig.record("ring1", 4))[:, 0] > 0
        assert lit.sum() == pytest.approx(50, abs=2) and lit.argmax() == pytest.approx(2000, abs=2)
