"""Profiles under the daemon: through reloads and restarts, and from the command line."""

import asyncio
import json
import subprocess
import sys

import anyio
import pytest
from click.testing import CliRunner

from lumen.cli import main
from tests.cli.test_completion import offered
from tests.daemon.home import TWO_LIGHTS, channels

BARE = "[plugins.profiles]\n"
FILM = BARE + 'custom.film = { mute = ["*"] }\n'


async def choose(served, name):
    await served.client.emit("profile", {"name": name})
    await anyio.sleep(0.1)


async def signal(served, name="profile"):
    await anyio.sleep(0.1)
    return (await served.client.status()).signals.get(name)


def writes(trace):
    lines = map(json.loads, trace.read_text().splitlines())
    return [(line["register"], line["data"]) for line in lines if line["op"] == "write"]


@pytest.mark.anyio
@pytest.mark.parametrize("by_rule", [False, True], ids=["by-hand", "by-rule"])
async def test_after_a_restart_the_chip_is_told_nothing_of_what_is_muted(home, tmp_path, by_rule):
    """The trace is that of a daemon which has nothing to show."""
    (supply := tmp_path / "power/BAT0").mkdir(parents=True)
    for name, text in {"type": "Battery", "status": "Discharging", "capacity": "23"}.items():
        (supply / name).write_text(text)
    home.write("board.toml", TWO_LIGHTS)
    async with home.serve(trace=tmp_path / "dark"):
        await anyio.sleep(20)
    rule = f'rules = [{{ profile = "silent", battery = 20 }}]\n[plugins.battery]\nroot = "{supply.parent}"\n'
    home.write("lumen.toml", BARE + rule * by_rule)
    async with home.serve() as served:
        await served.client.play("status", "red", keep=True)
        await served.client.start("charging", {"lights.status": "logo"}, keep=True)
        assert await channels(served, "status") == "r"
        await (served.client.signal("battery", 20) if by_rule else choose(served, "silent"))
        assert await signal(served) == "silent"
    async with home.serve(trace=tmp_path / "muted") as served:
        await anyio.sleep(20)
        assert await signal(served) == "silent"
    assert writes(tmp_path / "muted") == writes(tmp_path / "dark")


@pytest.mark.anyio
async def test_a_rule_that_held_lapses_if_the_battery_never_tells(home, caplog):
    home.write("board.toml", TWO_LIGHTS)
    home.write("lumen.toml", BARE + 'rules = [{ profile = "saver", charger = false }]')
    async with home.serve() as served:
        await served.client.signal("charger", False)
        assert await signal(served) == "saver"
    async with home.serve() as served:
        assert await signal(served) == "saver"
        await anyio.sleep(11)
        assert (await signal(served), "add [plugins.battery]" in caplog.text) == ("normal", True)


@pytest.mark.anyio
@pytest.mark.parametrize("board", [TWO_LIGHTS, TWO_LIGHTS.replace("8200", "9100")], ids=["same", "new-board"])
async def test_a_reload_lets_no_light_through(home, tmp_path, board):
    home.write("board.toml", TWO_LIGHTS)
    home.write("lumen.toml", BARE)
    async with home.serve() as served:
        await choose(served, "silent")
        await served.client.play("status", "red")
        home.write("board.toml", board)
        home.write("lumen.toml", FILM)
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(served.client.reload)
            rows = await served.record("status", 0.2, step=0.0002) + await served.record(
                "status", 6, step=0.1
            )
        assert (set(rows), await signal(served)) == ({(0, 0, 0)}, "silent")
        assert "film" in await signal(served, "profile.names")
        await choose(served, "normal")
        assert await channels(served, "status") == "r"
        wrong = BARE + "saver.dim.rnig = 0"
        for text, name in ((wrong, "normal"), ("", None), (wrong, None), (BARE, "normal")):
            home.write("lumen.toml", text)
            await served.client.reload()
            assert await signal(served) == name


@pytest.mark.anyio
async def test_a_choice_that_the_config_has_lost_comes_back_with_it(home):
    home.write("board.toml", TWO_LIGHTS)
    home.write("lumen.toml", FILM)
    async with home.serve() as served:
        await choose(served, "film")
    home.write("lumen.toml", BARE)
    async with home.serve() as served:
        assert await signal(served) == "normal"
        assert '"film" was chosen' in await signal(served, "profile.reason")
    home.write("lumen.toml", FILM)
    async with home.serve() as served:
        assert await signal(served) == "film"


@pytest.mark.anyio
async def test_the_last_of_many_choices_is_on_the_disk_when_it_is_answered(home):
    home.write("board.toml", TWO_LIGHTS)
    home.write("lumen.toml", BARE)
    async with home.serve() as served:
        with served.daemon.events.subscribe("profile.answer") as answers:
            for name in ["saver", "normal"] * 8 + ["silent"]:
                await served.client.emit("profile", {"name": name})
                await anext(answers)
        assert home.saved()["memory"]["profiles"] == {"chosen": "silent"}


@pytest.mark.anyio
async def test_at_rest_it_sets_no_timer(rig):
    await rig.start("profiles", rules=[{"profile": "saver", "battery": 20}])
    await rig.emit("profile", name="silent")
    await rig.skip(60)
    assert not [timer for timer in asyncio.get_running_loop()._scheduled if not timer.cancelled()]


def lumen(*words):
    result = CliRunner().invoke(main, words)
    return result.exit_code, result.output


def test_the_command_chooses_lists_and_outlasts_a_kill(home):
    home.write("board.toml", TWO_LIGHTS)
    daemon, client = home.spawn(), home.client()
    code, output = lumen("profile", "silent")
    assert (code, "add the line [plugins.profiles]" in output, offered("lumen profile ")) == (1, True, [])

    home.write("lumen.toml", BARE + 'saver.run = ["candel"]')
    client.reload()
    code, output = lumen("profile")
    assert (code, 'no scene called "candel"' in output) == (1, True)

    home.write("lumen.toml", FILM)
    client.reload()
    assert lumen("profile") == (0, "* normal  it is the default\n  silent\n  saver\n  film\n")
    assert offered("lumen profile s") == ["silent", "saver"]
    choices = "choose from normal, silent, saver, film or auto"
    assert lumen("profile", "quiet") == (2, f'lumen: no profile called "quiet"; {choices}\n')
    assert lumen("profile", "silent") == (0, "silent: chosen by hand\n")
    daemon.kill()
    daemon.wait()

    home.spawn()
    client = home.client()
    assert json.loads(lumen("profile", "--json")[1]) == {
        "profile": "silent",
        "reason": "chosen by hand",
        "chosen": "silent",
        "profiles": ["normal", "silent", "saver", "film"],
    }
    assert client.play("status", "red").hidden == {"status": "muted by the profile silent"}

    (home.state / "state.json.new").mkdir()  # the name under which the next state is written
    command = [sys.executable, "-X", "importtime", "-m", "lumen", "profile", "saver"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, "saver is in force, but will not survive a restart" in done.stderr) == (1, True)
    assert ("lumen.cli.options" in done.stderr, "numpy" in done.stderr, "lumen.engine" in done.stderr) == (
        1,
        0,
        0,
    )


@pytest.mark.anyio
async def test_silent_has_no_gap_when_a_reload_brings_a_slip_in_another_profile(home):
    home.write("lumen.toml", "[plugins.profiles]")
    async with home.serve() as served:
        await served.client.emit("profile", {"name": "silent"})
        await served.client.play("status", "red")
        home.write("lumen.toml", '[plugins.profiles.custom.film]\nmute = ["notfy"]')
        await served.client.reload()
        assert not any(map(any, await served.record("status", 8, step=0.05)))
        assert (await served.client.status()).signals["profile"] == "silent"
