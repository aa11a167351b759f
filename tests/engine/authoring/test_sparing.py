"""What a policy needs in order to hide others' light and answer for it."""

import pytest

from lumen import Plugin
from lumen.daemon.blocking import NoDaemonError
from tests.daemon.conftest import home  # noqa: F401


@pytest.mark.anyio
async def test_a_mute_spares_the_jobs_that_it_is_told_to_and_their_children(rig):
    class Hush(Plugin):
        async def run(self, stage):
            stage.mute("*", spare=("hush", "My_Lamp"))
            stage.play("left", "blue", name="child")
            await stage.forever()

    await rig.start(Hush())
    await rig.play("right", "red", name="my_lamp")
    await rig.play("status", "red")
    assert [rig.is_dark(light) for light in ("left", "right", "status")] == [False, False, True]


@pytest.mark.anyio
async def test_a_limit_may_give_its_own_reason(rig):
    class Dark(Plugin):
        async def run(self, stage):
            stage.light("left").dim(0, because="the film")
            stage.light("left").cap(0)
            stage.light("right").cap(0, because="the heat")
            await stage.forever()

    await rig.start(Dark())
    await rig.play("all", "red")
    reasons = [rig.status().lights[light].claims[0].hidden for light in ("left", "right")]
    assert reasons == ["held dark by the film, dark", "held dark by the heat"]


@pytest.mark.anyio
async def test_the_stage_names_scenes_and_plugins_that_do_not_run(rig):
    class Curious(Plugin):
        async def run(self, stage):
            names.extend(stage.names)

    names = []
    await rig.start(Curious())
    assert {"low-battery", "night"} <= set(names)


def test_a_watch_may_give_up_on_silence(home):  # noqa: F811
    home.spawn()
    with pytest.raises(NoDaemonError, match=r"not answered for 0\.2 s"):
        next(home.client().watch("events", timeout=0.2))
