"""The config folder, and reloading it."""

import anyio
import pytest

from lumen import HardwareError, InputError
from tests.daemon.home import ONE_CHIP, scene

pytestmark = pytest.mark.anyio

GLOW = scene("Glow", "await stage.light('status').play(self.color)", fields="color: Color = Color('red')")
RED, GREEN, BLUE, DARK = (10, 0, 0), (0, 10, 0), (0, 0, 10), (0, 0, 0)


async def test_the_folder_gives_board_scenes_parameters_names_and_plugins(home):
    home.write("board.toml", ONE_CHIP.replace("status", "lamp"))
    home.write("scenes/glow.py", GLOW)
    settings = '[lights]\nstatus = "Lamp"\n[scenes.glow]\ncolor = "blue"\n[Plugins.Notify]\n'
    (home.config / "lumen.toml").write_bytes(settings.replace("\n", "\r\n").encode("utf-16"))
    async with home.serve(scenes=("glow",)) as served:
        assert await served.ma("lamp") == BLUE
        await served.client.emit("call")
        assert await served.ma("lamp") == GREEN


async def test_every_mistake_in_the_settings_is_named_with_its_line(home):
    text = """\
        [audio]
        delay = 99
        source = "absent.wav"
        [lights]
        status = "lgoo"
        [scenes.charging]
        colour = "red"
        [plugins.nigth]
        [plugins.thermal]
        hot = "very"
    """
    home.write("lumen.toml", text)
    with pytest.raises(InputError) as raised:
        async with home.serve():
            pass
    faults = str(raised.value).splitlines()[1:]
    expected = [(2, "99"), (3, "absent.wav"), (5, '"logo"'), (6, '"color"'), (8, '"night"'), (9, '"very"')]
    assert len(faults) == len(expected)
    for fault, (line, word) in zip(faults, expected, strict=True):
        assert f"lumen.toml:{line}: " in fault
        assert word in fault


@pytest.mark.parametrize(
    "wrong", [{"scenes": ("candle", "nope")}, {"plugins": ("buttons",)}, {"audio": "no.wav"}]
)
async def test_a_mistake_on_the_command_line_comes_before_any_transfer(home, wrong):
    trace = home.folder / "trace"
    trace.touch()
    with pytest.raises(InputError):
        async with home.serve(trace=trace, **wrong):
            pass
    assert not trace.read_text()


async def test_a_plugin_whose_file_is_broken_keeps_nothing_else_from_starting(home):
    path = home.write("plugins/mine.py", "def (")
    home.write("lumen.toml", "[plugins.mine]\n[plugins.notify]")
    async with home.serve() as served:
        status = await served.client.status()
        assert list(status.jobs) == ["notify"]
        assert "SyntaxError" in status.failures[str(path)]
        home.write("plugins/mine.py", scene("Mine", "await stage.light('status').play('red')", "Plugin"))
        assert await served.client.reload() == {}
        assert await served.ma("status") == RED


async def test_a_reload_takes_new_code_and_settings_and_a_bad_edit_leaves_the_old(home):
    path = home.write("scenes/glow.py", GLOW)
    async with home.serve() as served:
        await served.client.start("glow", keep=True)
        home.write("scenes/glow.py", GLOW.replace("red", "blue"))
        await served.client.reload()
        assert await served.ma("status") == BLUE
        home.write("scenes/glow.py", "class Glow(")
        assert list(await served.client.reload()) == [str(path)]
        assert await served.ma("status") == BLUE
        home.write("lumen.toml", '[scenes.glow]\ncolor = "green"')
        await served.client.reload()
        assert await served.ma("status") == GREEN
    assert list(home.saved()["kept"]) == ["glow"]


async def test_a_reload_with_nothing_new_touches_no_chip(home):
    async with home.serve(scenes=("charging",), plugins=("notify",)) as served:
        await served.ma("status")
        before = await served.client.status()
        await served.client.reload()
        await anyio.sleep(1)
        assert await served.client.status() == before


async def test_a_plugin_that_is_taken_out_of_the_settings_stops(home):
    home.write("plugins/mine.py", scene("Mine", "await stage.light('status').play('red')", "Plugin"))
    home.write("lumen.toml", "[plugins.mine]")
    async with home.serve() as served:
        assert await served.ma("status") == RED
        home.write("lumen.toml", "")
        await served.client.reload()
        assert await served.ma("status") == DARK


async def test_a_new_board_takes_over_what_was_playing_with_the_time_that_was_left(home):
    home.write("board.toml", ONE_CHIP)
    async with home.serve() as served:
        await served.client.dim(0.5)
        await served.client.play("status", "red")
        await served.client.play("status", "blue", duration=100, name="brief")
        await anyio.sleep(60)
        home.write("board.toml", ONE_CHIP.replace("max_ma = 10", "max_ma = 4"))
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(served.client.wait, "brief")
            await served.client.reload()
            assert await served.ma("status") == (0, 0, 2)
        assert anyio.current_time() == pytest.approx(served.began + 100, abs=0.5)
        assert await served.ma("status") == (2, 0, 0)


async def test_what_a_new_board_has_no_light_for_is_named_and_comes_back_if_it_was_kept(home, served):
    await served.client.play("ring1", "red", keep=True, name="halo")
    board = home.write("board.toml", ONE_CHIP)
    await served.client.reload()
    assert "ring1" in (await served.client.status()).failures["halo"]
    board.unlink()
    await served.client.reload()
    assert (await served.ma("ring1"))[0] > 0
    assert not (await served.client.status()).failures


@pytest.mark.parametrize(
    ("name", "text", "error", "advice"),
    [
        ("board.toml", ONE_CHIP.replace("max_ma = 10", "max_ma = 40"), InputError, "25.5"),
        ("board.toml", ONE_CHIP[:50], InputError, "board.toml"),
        (
            "board.toml",
            ONE_CHIP.replace('"sim"', '"i2c:9999"'),
            HardwareError,
            "/dev/i2c-9999 does not exist",
        ),
        ("lumen.toml", "[plugins.nigth]", InputError, "night"),
    ],
    ids=["too much current", "cut short", "no such bus", "settings"],
)
async def test_row_16_a_bad_reload_leaves_the_old_in_use_and_status_says_why(
    home, monkeypatch, name, text, error, advice
):
    async def absent(*_):
        raise HardwareError("/dev/i2c-9999 does not exist")

    monkeypatch.setattr("lumen.bus.i2c.I2cBus.run", absent)  # its thread would not hold virtual time back
    home.write("board.toml", ONE_CHIP)
    async with home.serve() as served:
        await served.client.play("status", "red")
        home.write(name, text)
        with pytest.raises(error, match=advice):
            await served.client.reload()
        assert await served.ma("status") == RED
        assert advice in (await served.client.status()).failures["reload"]
        assert (await served.client.board()).text == ONE_CHIP


async def test_a_system_daemon_refuses_a_folder_that_others_can_write_to(home):
    home.write("scenes/glow.py", GLOW).parent.chmod(0o777)
    with pytest.raises(InputError, match="other users can write"):
        async with home.serve(system=True):
            pass


async def test_a_plugin_that_cannot_be_made_is_set_aside_and_one_that_was_stopped_returns_on_reload(home):
    home.write("plugins/odd.py", scene("Odd", "pass", "Plugin", "def __init__(self): 1 / 0"))
    async with home.serve(plugins=("odd", "notify")) as served:
        await served.client.stop("notify")
        assert not (await served.client.status()).jobs
        await served.client.reload()
        await served.ma("status")
        status = await served.client.status()
    assert list(status.jobs) == ["notify"]
    assert "ZeroDivisionError" in status.failures["odd"]


async def test_a_reload_sets_and_lifts_the_cap_on_flashing(home):
    async with home.serve() as served:
        await served.client.play("status", "blink(red, on=0.05)")
        for text, notes in [("max_flashes = 3", ["softened, to keep within max_flashes = 3"]), ("", [])]:
            home.write("lumen.toml", text)
            await served.client.reload()
            await served.ma("status")
            assert list((await served.client.status()).lights["status"].notes) == notes
