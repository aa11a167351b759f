"""A raw program's clock runs while it is hidden, as any effect's does."""

import anyio
import pytest

from tests.daemon.home import channels, running, scene

pytestmark = pytest.mark.anyio

TWO_SECONDS = "program(r='40FF 7F00 7F00 C800')"  # full, two waits of 0.98 s, and an end that goes dark


@pytest.mark.parametrize(("light", "seen_on"), [("status", "status"), ("logo", "logo"), ("ring", "ring3")])
async def test_a_finite_program_that_is_hidden_from_its_start_ends_on_time(served, light, seen_on):
    await served.client.play(light, "blue", priority=9, name="cover")
    await served.client.play(light, TWO_SECONDS, name="mine")
    await anyio.sleep(1.5)
    assert await running(served) == {"cover", "mine"}
    await anyio.sleep(1)
    assert await running(served) == {"cover"}
    await anyio.sleep(3600)
    await served.client.stop("cover")
    assert await channels(served, seen_on) == ""


async def test_a_finite_program_ends_on_time_with_the_dimmer_at_0(served):
    await served.client.dim(0)
    await served.client.play("status", TWO_SECONDS)
    await anyio.sleep(2.5)
    assert await running(served) == set()


async def test_a_program_that_is_uncovered_halfway_plays_only_what_is_left(served):
    await served.client.play("status", "solid(blue, 1)", priority=9)
    await served.client.play("status", TWO_SECONDS)
    await anyio.sleep(1.5)
    assert await channels(served, "status") == "r"
    await anyio.sleep(0.9)
    assert (await channels(served, "status"), await running(served)) == ("", set())


async def test_a_scene_that_awaits_a_hidden_program_goes_on(home):
    body = f"await stage.light('status').play({TWO_SECONDS}); await stage.light('ring').play('green')"
    home.write("scenes/mine.py", scene("Mine", body))
    async with home.serve() as served:
        await served.client.play("status", "blue", priority=9)
        await served.client.start("mine")
        await anyio.sleep(2.5)
        assert await channels(served, "ring1") == "g"
