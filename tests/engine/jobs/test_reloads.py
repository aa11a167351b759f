"""A reload leaves nothing behind, and no light, limit or account lapses while it happens."""

import asyncio
from contextlib import asynccontextmanager

import anyio
import pytest

from lumen import HardwareError
from tests.daemon.home import TWO_LIGHTS, channels, running, scene

pytestmark = pytest.mark.anyio

SLOW_TO_BEGIN = "await stage.after(2); stage.light('logo').{call}; await stage.forever()  # {version}"


async def through_a_reload(served, light, seconds, step=0.01):
    """Every current that the light has had, from the request on."""
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(served.client.reload)
        return set(await served.record(light, seconds, step))


async def edit_the_board(home, served):
    home.write("board.toml", (await served.client.board()).text.replace("max_ma = 10", "max_ma = 9"))


@pytest.mark.parametrize("changing", ["scene", "kept scene", "plugin", "parent", "parameter", "board"])
async def test_reloads_that_restart_a_job_leave_no_tasks_behind(home, changing):
    def write(version):
        body = "await stage.light('logo').play('red')"
        if changing == "parent":
            body = f"stage.start('charging'); stage.play('logo', 'blue', name='child'); {body}"
        comment = "" if changing in ("parameter", "board") else f"# {version}"
        base = "Plugin" if changing == "plugin" else "Scene"
        home.write("scenes/mine.py", scene("Mine", body, base, "number: int = 0") + comment)
        home.write("board.toml", TWO_LIGHTS.replace("8200", str(8200 + version * (changing == "board"))))
        if changing == "parameter":
            home.write("lumen.toml", f"[scenes.mine]\nnumber = {version}")

    write(0)
    async with home.serve(plugins=("mine",) if changing == "plugin" else ()) as served:
        if changing != "plugin":
            await served.client.start("mine", keep=changing == "kept scene")
        tasks = []
        for version in range(1, 41 if changing == "parameter" else 6):
            write(version)
            await served.client.reload()
            await anyio.sleep(1)
            tasks.append(len(asyncio.all_tasks()))
        assert "mine" in await running(served)
        assert max(tasks) == tasks[0]


async def test_the_screen_stays_lit_when_a_setting_of_auto_brightness_changes(home):
    home.write("lumen.toml", "[plugins.auto-brightness]")
    async with home.serve() as served:
        await anyio.sleep(10)
        (before,) = await served.ma("backlight")
        assert before > 0
        home.write("lumen.toml", "[plugins.auto-brightness]\ndark_lux = 5")
        assert min(await through_a_reload(served, "backlight", 4)) >= (0.9 * before,)


@pytest.mark.parametrize("changing", ["setting", "board"])
async def test_thermal_caps_hold_through_a_reload(home, served, changing):
    home.write("board.toml", (await served.client.board()).text.replace('"light"', '"temperature"'))
    thermal = "[plugins.thermal]\nwarm = 5\nhot = 10\n"  # so that the simulated room is hot
    home.write("lumen.toml", thermal)
    await served.client.reload()
    await served.client.play("backlight", "white")
    await anyio.sleep(30)
    capped = await served.ma("backlight")
    assert 0 < capped[0] < 6
    if changing == "setting":
        home.write("lumen.toml", f"{thermal}hysteresis = 3")
    else:
        await edit_the_board(home, served)
    assert max(await through_a_reload(served, "backlight", 1, step=0.0005)) == capped


@pytest.mark.parametrize("base", ["Scene", "Plugin"])
@pytest.mark.parametrize("call", ["show('blue')", "cap(0.2)", "dim(0.2)"])
async def test_a_restarted_job_keeps_its_light_and_limits_until_it_sets_them_again(home, base, call):
    home.write("board.toml", TWO_LIGHTS)
    home.write("scenes/mine.py", scene("Mine", SLOW_TO_BEGIN.format(call=call, version=1), base))
    async with home.serve(plugins=("mine",) if base == "Plugin" else ()) as served:
        await served.client.play("logo", "red", priority=-1)
        alone = await served.ma("logo")
        if base == "Scene":
            await served.client.start("mine")
        await anyio.sleep(3)
        assert (before := await served.ma("logo")) != alone
        home.write("scenes/mine.py", scene("Mine", SLOW_TO_BEGIN.format(call=call, version=2), base))
        assert await through_a_reload(served, "logo", 8, step=0.05) == {before}


@pytest.mark.parametrize(
    ("new_body", "then", "gone_after"),
    [
        ("await stage.forever()", None, 5.1),
        ("await stage.after(1); await stage.light('status').play('red')", None, 1.1),
        ("await stage.forever()", ("stop", {"name": "mine"}), 0),
        ("await stage.forever()", ("off", {}), 0),
    ],
    ids=["never shows", "shows elsewhere", "stop", "off"],
)
async def test_the_old_light_of_a_restarted_job_does_not_linger(home, new_body, then, gone_after):
    home.write("board.toml", TWO_LIGHTS)
    home.write("scenes/mine.py", scene("Mine", "await stage.light('logo').play('blue')"))
    async with home.serve() as served:
        await served.client.start("mine")
        home.write("scenes/mine.py", scene("Mine", new_body))
        await served.client.reload()
        assert await channels(served, "logo") == "b"
        if then:
            await served.client.call(then[0], **then[1])
        await anyio.sleep(gone_after)
        assert await channels(served, "logo") == ""


@asynccontextmanager
async def under_a_cap(home):
    """A daemon whose `logo` is red under a plugin's cap, and the currents that this leaves it."""
    home.write("board.toml", TWO_LIGHTS)
    home.write("plugins/mine.py", scene("Mine", SLOW_TO_BEGIN.format(call="cap(0.2)", version=1), "Plugin"))
    async with home.serve(plugins=("mine",)) as served:
        await served.client.play("logo", "red")
        await anyio.sleep(3)
        yield served, await served.ma("logo")


async def test_a_cap_holds_across_a_change_of_board(home):
    async with under_a_cap(home) as (served, capped):
        home.write("board.toml", TWO_LIGHTS.replace("ring", "both"))
        assert max(await through_a_reload(served, "logo", 4)) == capped


async def seconds_until_the_torch_goes_out(served):
    began = anyio.current_time()
    await anyio.sleep(0.5)
    with anyio.fail_after(3600):
        while any(await served.ma("flash")):
            await anyio.sleep(0.5)
    return anyio.current_time() - began


async def test_a_torch_that_has_to_cool_stays_out_across_a_change_of_board(home, served):
    await served.client.play("flash", "white")
    assert await seconds_until_the_torch_goes_out(served) > 10
    await edit_the_board(home, served)
    await served.client.reload()
    assert set(await served.record("flash", 5, step=0.1)) == {(0,)}


async def test_a_change_of_board_gives_a_lit_torch_no_more_time(home):
    async with home.serve() as served:
        await served.client.play("flash", "white")
        limit = await seconds_until_the_torch_goes_out(served)
    await anyio.sleep(3600)
    async with home.serve() as served:
        await served.client.play("flash", "white")
        await anyio.sleep(limit / 2)
        await edit_the_board(home, served)
        await served.client.reload()
        assert await seconds_until_the_torch_goes_out(served) == pytest.approx(limit / 2, abs=2)


async def test_a_childs_light_stays_while_its_restarted_parent_is_slow_to_start_it_again(home):
    parent = (
        "stage.light('status').show('{}'); await stage.after(1); stage.start('child'); await stage.forever()"
    )
    home.write("board.toml", TWO_LIGHTS)
    home.write("scenes/child.py", scene("Child", "await stage.light('logo').play('blue')"))
    home.write("scenes/parent.py", scene("Parent", parent.format("red")))
    async with home.serve(scenes=("parent",)) as served:
        await anyio.sleep(2)
        before = await served.ma("logo")
        home.write("scenes/parent.py", scene("Parent", parent.format("green")))
        assert any(before) and await through_a_reload(served, "logo", 8, step=0.05) == {before}
        assert await channels(served, "status") == "g"


async def test_a_cap_outlasts_the_first_failures_of_a_plugins_new_code(home):
    home.write("board.toml", TWO_LIGHTS)
    home.write(
        "plugins/mine.py", scene("Mine", "stage.light('logo').cap(0.2); await stage.forever()", "Plugin")
    )
    async with home.serve(plugins=("mine",)) as served:
        await served.client.play("logo", "red")
        capped = await served.ma("logo")
        home.write("plugins/mine.py", scene("Mine", "1 / 0", "Plugin"))
        assert await through_a_reload(served, "logo", 4) == {capped}
        await anyio.sleep(2)
        assert await served.ma("logo") > capped


async def test_a_played_effect_moves_with_the_map_of_lights(home):
    home.write("board.toml", TWO_LIGHTS)
    async with home.serve() as served:
        await served.client.play("status", "blue")
        home.write("lumen.toml", '[lights]\nstatus = "logo"')
        await served.client.reload()
        assert (await channels(served, "status"), await channels(served, "logo")) == ("", "b")


async def test_a_cap_holds_across_a_board_that_is_refused(home, monkeypatch):
    async def absent(*_):
        raise HardwareError("/dev/i2c-9999 does not exist")

    monkeypatch.setattr("lumen.bus.i2c.I2cBus.run", absent)  # its thread would not hold virtual time back
    async with under_a_cap(home) as (served, capped):
        home.write("board.toml", TWO_LIGHTS.replace('"sim"', '"i2c:9999"'))
        with pytest.raises(HardwareError):
            await served.client.reload()
        assert await served.ma("logo") == capped
