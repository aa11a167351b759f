"""Steady colours that start on a beat, judged by the simulator's light."""

import anyio
import pytest

from lumen import solid
from tests.lp55281.bench import Halo
from tests.on_time import Player

pytestmark = pytest.mark.anyio


async def player(seed=None):
    halo = Halo(seed=seed)
    await halo.driver.bring_up()
    return Player(halo.driver, halo.simulator, halo.hardware.buses["halo"])


@pytest.mark.parametrize("seed", [None, 1, 2])
async def test_a_colour_comes_on_its_beat_from_standby_and_then_takes_one_write(seed):
    play = await player(seed)
    beats = await play.beats([{"ring2": solid(color)} for color in ("red", "black") * 2], gaps=[0.5, 3] * 2)
    for beat in beats[::2]:
        assert 0 <= play.first_light(beat.at - 0.1) - beat.at < 0.002
    assert [len(beat.transfers) for beat in beats[1:]] == [1] * 3


async def test_the_chip_goes_into_standby_when_the_beats_stop_or_the_light_leaves_them():
    play = await player()
    await play.beats([{"ring1": solid("black")}], gaps=[9])
    assert play.simulator.in_standby(anyio.current_time())
    await play.beats([{"ring1": solid("black")}])
    assert not play.simulator.in_standby(anyio.current_time())
    await play.show({"ring1": solid("black")})
    assert play.simulator.in_standby(anyio.current_time())
