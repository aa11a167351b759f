"""A forced engine is refused only if the light could never use it. Otherwise the effect plays as best it can."""

import anyio
import pytest

from lumen import InputError
from tests.daemon.home import running, scene

pytestmark = pytest.mark.anyio

# A light, an effect, its engine, and a request that takes that engine away.
CASES = {
    "dimmer": ("fun", "audio_sync()", "audio-sync", ("dim", {"level": 0.3})),
    "cap": ("fun", "audio_sync()", "audio-sync", ("start", {"scene": "rival", "parameters": {"cap": True}})),
    "another scene": ("left", "audio_sync()", "audio-sync", ("start", {"scene": "rival"})),
    "one generator": ("left", "breathe(red)", "pattern", ("start", {"scene": "rival"})),
}
each_case = pytest.mark.parametrize(("light", "effect", "engine", "obstacle"), CASES.values(), ids=CASES)

RIVAL = """
    from lumen import *
    class Rival(Scene):
        priority = 50
        cap: bool = False
        async def run(self, stage):
            if self.cap:
                stage.light('fun').cap(0.3)
            await stage.light('right').play(breathe('blue', period=3))
"""


@pytest.fixture(autouse=True)
def _rival(home):
    home.write("scenes/rival.py", RIVAL)


async def plan_of(served, light):
    await anyio.sleep(0.2)
    return (await served.client.status()).lights[light]


async def assert_it_falls_back_and_returns(served, light, engine):
    plan = await plan_of(served, light)
    assert "mine" in await running(served)
    assert plan.engine not in (None, engine)
    assert any(engine in note for note in plan.notes), plan.notes
    await served.client.dim(1)
    if "rival" in await running(served):
        await served.client.stop("rival")
    assert (await plan_of(served, light)).engine == engine


@each_case
async def test_a_scene_whose_engine_is_taken_away_plays_on(home, light, effect, engine, obstacle):
    body = f"await stage.light({light!r}).play({effect!r}, engine={engine!r})"
    home.write("scenes/mine.py", scene("Mine", body))
    async with home.serve() as served:
        await served.client.start("mine")
        assert (await plan_of(served, light)).engine == engine
        await served.client.call(obstacle[0], **obstacle[1])
        await assert_it_falls_back_and_returns(served, light, engine)


@each_case
async def test_an_engine_that_is_out_of_reach_just_now_is_not_refused(
    served, light, effect, engine, obstacle
):
    await served.client.call(obstacle[0], **obstacle[1])
    await served.client.play(light, effect, engine=engine, name="mine")
    await assert_it_falls_back_and_returns(served, light, engine)


async def test_a_kept_effect_with_a_forced_engine_starts_again_under_the_saved_dimmer(home):
    async with home.serve() as served:
        await served.client.play("fun", "audio_sync()", engine="audio-sync", name="mine", keep=True)
        await served.client.dim(0.3)
    async with home.serve() as served:
        await assert_it_falls_back_and_returns(served, "fun", "audio-sync")


@pytest.mark.parametrize(
    ("method", "params"),
    [("play", {"light": "status", "effect": "blue", "priority": 9}), ("dim", {"level": 0})],
    ids=["hidden", "dimmed out"],
)
async def test_an_engine_that_the_light_lacks_is_refused_even_if_it_would_not_show_yet(
    served, method, params
):
    await served.client.call(method, **params)
    with pytest.raises(InputError, match="cannot use the pattern engine"):
        await served.client.play("status", "blink(red)", engine="pattern")
