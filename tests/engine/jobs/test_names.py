"""A light's name is mapped once, and a scene answers to every spelling of its name."""

import anyio
import pytest

from tests.daemon.home import TWO_LIGHTS, channels, running, scene

pytestmark = pytest.mark.anyio

SWAP = '[lights]\nstatus = "logo"\nlogo = "status"\n'
BOARD = TWO_LIGHTS + '[buttons.power]\npin = "gpiochip0:20"\n'


@pytest.fixture(autouse=True)
def _small_board(home):
    home.write("board.toml", BOARD)


async def lit(served):
    return {light for light in ("status", "logo") if await channels(served, light)}


async def test_a_notification_for_status_shows_on_the_light_that_it_is_swapped_with(home):
    home.write("lumen.toml", f"{SWAP}[plugins.notify]")
    async with home.serve() as served:
        await anyio.sleep(1)
        await served.client.emit("call")
        await anyio.sleep(0.1)
        assert await lit(served) == {"logo"}


@pytest.mark.parametrize(
    ("config", "parameters", "expected"),
    [(SWAP, {}, "logo"), (SWAP, {"lights.status": "status"}, "status")],
    ids=["for all scenes", "undone for this one"],
)
async def test_stage_play_uses_the_same_light_as_stage_light(home, config, parameters, expected):
    home.write("lumen.toml", config)
    body = "stage.light('status').show('red'); stage.play('status', 'blue', name='x'); await stage.forever()"
    home.write("scenes/mine.py", scene("Mine", body))
    async with home.serve() as served:
        await served.client.start("mine", parameters)
        assert await lit(served) == {expected}


@pytest.mark.parametrize("spelling", ["find_me", "Find_Me"])
async def test_a_button_starts_and_then_stops_a_scene_however_it_is_spelt(home, spelling):
    home.write("lumen.toml", f'[plugins.buttons.presses]\npower = "{spelling}"')
    async with home.serve() as served:
        for expected in ({"buttons", "find-me"}, {"buttons"}):
            await anyio.sleep(1)
            await served.client.sim(press="power")
            assert await running(served) == expected


async def test_a_scene_can_see_and_stop_another_by_the_spelling_that_started_it(home):
    body = "stage.start('find_me'); assert stage.is_running('find_me'); stage.stop('FIND_ME'); await stage.forever()"
    home.write("scenes/mine.py", scene("Mine", body))
    async with home.serve() as served:
        await served.client.start("mine")
        assert await running(served) == {"mine"}


async def test_a_client_can_wait_for_a_scene_by_the_spelling_that_started_it(home):
    async with home.serve() as served:
        await served.client.start("find_me", {"duration": 3})
        began = anyio.current_time()
        await served.client.wait("find_me")
        assert anyio.current_time() - began == pytest.approx(3, abs=0.1)


async def test_an_effect_can_be_stopped_by_the_name_that_it_was_given_or_the_one_in_the_answer(home):
    async with home.serve() as served:
        for by_answer in (False, True):
            started = await served.client.play("status", "red", name="My_Light")
            await served.client.stop(started.name if by_answer else "My_Light")
            assert await running(served) == set()


async def test_the_rig_stops_a_scene_by_the_spelling_that_started_it(rig):
    await rig.start("find_me")
    await rig.stop("find_me")
    assert rig.is_dark()
