"""What survives a restart, and what happens to a file that cannot be used."""

import errno
import os
import time
from pathlib import Path

import anyio
import pytest

from lumen import LumenError
from lumen.daemon.server import Options, open_daemon
from lumen.daemon.storage import state
from tests.daemon.home import ONE_CHIP, scene

pytestmark = pytest.mark.anyio

# As version 1 wrote it. Every later lumen has to read this very text.
VERSION_1 = """{"version": 1, "dimmer": 0.5, "memory": {"counter": {"runs": 4}}, "quarantine": [], "kept": {
"mine": {"play": {"light": "status", "effect": "solid(blue)", "priority": 30, "name": "mine", "keep": true}},
"charging": {"start": {"scene": "charging", "parameters": {"color": "red"}, "keep": true}}}}"""


@pytest.fixture(autouse=True)
def one_chip(home):
    home.write("board.toml", ONE_CHIP)
    home.state.mkdir(parents=True)


@pytest.fixture
def writes(monkeypatch):
    found, replace = [], state._replace
    monkeypatch.setattr(state, "_replace", lambda path, data: found.append(data) or replace(path, data))
    return found


async def test_the_dimmer_and_what_was_kept_come_back_in_their_order_and_nothing_else(home):
    async with home.serve() as served:
        await served.client.dim(0.5)
        await served.client.play("status", "red", keep=True)
        await served.client.play("status", "blue", keep=True)
        await served.client.play("status", "green")
        await served.client.play("status", "blink(red, times=1)", keep=True)
        await served.client.stop((await served.client.start("candle", keep=True)).name)
        await anyio.sleep(5)
    for _ in range(2):
        async with home.serve() as served:
            assert list((await served.client.status()).jobs) == ["status-1", "status-2"]
            assert await served.ma("status") == (0, 0, 5)


async def test_off_forgets_what_was_kept_and_so_does_replacing_it(home, served):
    await served.client.play("status", "red", keep=True, name="a")
    await served.client.play("status", "red", keep=True, name="b")
    await served.client.play("status", "blue", name="a")
    assert list(home.saved()["kept"]) == ["b"]
    await served.client.off()
    assert not home.saved()["kept"]


async def test_a_kept_effects_time_runs_on_while_the_daemon_is_down(home, monkeypatch):
    async with home.serve() as served:
        await served.client.play("status", "red", duration=1000, keep=True)
        await served.client.play("status", "blue", duration=100, keep=True)
    later = time.time() + 900
    monkeypatch.setattr(time, "time", lambda: later)
    async with home.serve() as served:
        assert await served.ma("status") == (10, 0, 0)
        await anyio.sleep(101)
        assert await served.ma("status") == (0, 0, 0)


async def test_row_16_a_file_of_version_1_is_read(home):
    (home.state / "state.json").write_text(VERSION_1)
    home.write("plugins/counter.py", scene("Counter", "stage.state['runs'] += 1", "Plugin"))
    async with home.serve(plugins=("counter",)) as served:
        assert await served.ma("status") == (0, 0, 5)
        assert "red" in (await served.client.status()).lights["status"].claims[1].effect
    assert home.saved()["memory"] == {"counter": {"runs": 5}}


@pytest.mark.parametrize(
    "damage",
    [
        b"",
        VERSION_1[:90].encode(),
        b"\0" * 512,
        b"[" * 9999,
        b'{"version": 2}',
        b'{"version": 1, "dimmer": 4}',
    ],
    ids=["empty", "cut short", "zeroes", "deep", "newer", "brighter than full"],
)
async def test_row_17_a_damaged_file_is_set_aside_and_never_overwritten(home, caplog, damage):
    (home.state / "state.json.damaged-1").write_text("an earlier one")
    (home.state / "state.json").write_bytes(damage)
    async with home.serve() as served:
        await served.client.play("status", "white", keep=True)
        assert await served.ma("status") == (10, 10, 10)
    assert "set aside as state.json.damaged-2" in caplog.text
    assert (home.state / "state.json.damaged-2").read_bytes() == damage
    assert (home.state / "state.json.damaged-1").read_text() == "an earlier one"


async def test_it_is_written_then_synced_then_renamed(home, served, monkeypatch):
    steps = []

    def fsync(descriptor):
        steps.append((Path(f"/proc/self/fd/{descriptor}").readlink(), [p.name for p in home.state.iterdir()]))

    monkeypatch.setattr(os, "fsync", fsync)
    await served.client.dim(0.5)
    assert steps == [(home.state / "state.json.new", ["state.json.new"]), (home.state, ["state.json"])]


async def test_a_slider_and_a_busy_plugin_write_seldom_and_lose_nothing(home, writes):
    home.write(
        "plugins/busy.py", scene("Busy", "async for n in stage.every(10): stage.state['n'] = n", "Plugin")
    )
    async with home.serve(plugins=("busy",)) as served:
        for step in range(300):
            await served.client.dim(step / 1000)
            await anyio.sleep(0.03)
        await anyio.sleep(10)
        assert home.saved()["dimmer"] == 0.299
        assert len(writes) <= 12
        await anyio.sleep(3600)
        assert len(writes) <= 18
    assert home.saved()["memory"]["busy"]["n"] == 361


async def test_a_daemon_that_changes_nothing_writes_nothing(home, writes):
    async with home.serve(scenes=("charging",)) as served:
        await served.client.off()
        await served.client.reload()
    assert not writes


async def test_a_full_disk_is_told_keeps_the_old_file_and_is_tried_again(home, served, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    await served.client.dim(0.5)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        with pytest.raises(LumenError, match=r"not kept.*No space"):
            await served.client.play("status", "red", keep=True)
    assert (home.saved()["dimmer"], home.saved()["kept"]) == (0.5, {})
    assert "No space" in str((await served.client.status()).failures)
    await anyio.sleep(601)
    assert list(home.saved()["kept"]) == ["status-1"]


async def test_a_second_daemon_does_not_write_over_the_firsts_state(home, served):
    await served.client.dim(0.5)
    async with open_daemon(home.folder / "other", Options(state=home.state)) as other:
        assert "another daemon" in str(other.status().failures)
        other.state.saved.dimmer = 0.1
    assert home.saved()["dimmer"] == 0.5


@pytest.mark.parametrize("value", ["object()", "'x' * 70_000"])
async def test_what_cannot_be_saved_fails_its_own_scene_only(home, value):
    home.write("scenes/hoard.py", scene("Hoard", f"stage.state['a'] = 1; stage.state['b'] = {value}"))
    async with home.serve() as served:
        with pytest.raises(LumenError, match=r'state\["b"\]'):
            await served.client.start("hoard")
    assert home.saved()["memory"] == {"hoard": {"a": 1}}
