"""A user's copy of any scene or plugin that a release bundled still runs. The copies come from git's history."""

import socket
from contextlib import asynccontextmanager
from pathlib import Path

import pytest

from lumen.board import parse_board
from lumen.testing import open_rig
from tests.needs import ROOT, history
from tests.released.listing import RELEASES, parse

pytestmark = pytest.mark.anyio

HANDHELD = (ROOT / "lumen/board/handheld.toml").read_text()


def bundled(kind):
    """Each release, with the name of each scene or plugin that its listing has."""
    return [
        pytest.param(release, name, id=f"{release.name}-{name}")
        for release in RELEASES
        for owner in parse((release / "python.txt").read_text())
        if owner.startswith(f"lumen.{kind}.") and ":" not in owner
        for name in [owner.rpartition(".")[2].replace("_", "-")]
    ]


@pytest.fixture
def open_copy(release, name, tmp_path):
    """Like `open_rig`, with the released file in the user's folder."""
    commit, file = (release / "commit").read_text().strip(), f"{name.replace('-', '_')}.py"
    git = history(commit)
    paths = git("ls-tree", "-r", "--name-only", commit).decode().splitlines()
    (path,) = (one for one in paths if one.removeprefix("lumen/") in (f"scenes/{file}", f"plugins/{file}"))
    (copy := tmp_path / file).write_bytes(git("show", f"{commit}:{path}"))

    @asynccontextmanager
    async def opened(board=None):
        async with open_rig(board, folders=[tmp_path]) as rig:
            catalog = rig.engine.catalog
            assert not catalog.failures
            kind = {**catalog.scenes, **catalog.plugins}[name]
            own_code = (kind.chips[0].compile if getattr(kind, "chips", ()) else kind.run).__code__
            assert Path(own_code.co_filename) == copy
            yield rig

    return opened


@pytest.mark.parametrize(("release", "name"), bundled("scenes"))
async def test_a_copy_of_a_scene_makes_light(name, open_copy):
    async with open_copy() as rig:
        rig.feed_audio("groove")
        job = await rig.start(name, **{"sunrise": {"duration": 2}}.get(name, {}))
        for _ in range(400):
            await rig.skip(0.05)
            if not rig.is_dark():
                break
        assert not rig.is_dark()
        await rig.skip(2.5)
        job.stop()
        await rig.skip(1)
        assert rig.is_dark()


async def auto_brightness(open_copy, folder):
    async with open_copy() as rig:
        await rig.start("auto-brightness")
        await rig.skip(10)
        (by_day,) = rig.ma("backlight")
        rig.set_lux(1)
        await rig.skip(30)
        (by_night,) = rig.ma("backlight")
        await rig.emit("brightness", level=0.9)
        await rig.skip(5)
        assert 0 < by_night < by_day < rig.ma("backlight")[0]


async def battery(open_copy, folder):
    (supply := folder / "power_supply/BAT0").mkdir(parents=True)
    for file, text in {"type": "Battery", "status": "Charging", "capacity": "50"}.items():
        (supply / file).write_text(text)
    kernel, events = socket.socketpair()
    with kernel, events:
        async with open_copy() as rig:
            rig.engine.catalog.plugins["battery"].kernel_events = lambda self: events
            await rig.start("battery", root=supply.parent, every=10)
            assert "charging" in rig.status().jobs
            (supply / "status").write_text("Full")
            await rig.skip(11)
            assert rig.shows("status", "green")


async def buttons(open_copy, folder):
    async with open_copy() as rig:
        await rig.start("buttons", presses={"power": "torch level=1"})
        for dark in (False, True):
            await rig.press("power")
            await rig.skip(1)
            assert rig.is_dark("flash") == dark


async def linux_leds(open_copy, folder):
    (board := folder / "board.toml").write_text(
        'version = 1\n[chips.kernel]\ntype = "linux-leds"\nbus = "sysfs"\n'
        'leds = [{ name = "green:power", output = "power" }]\n'
        '[lights.power]\nchip = "kernel"\noutputs = ["power"]\n'
    )
    async with open_copy(board) as rig:
        await rig.play("power", "blink(white, on=0.5, off=0.5)")
        assert rig.engine_of("power") == "pattern"
        assert (await rig.record("power", 2)).mean() == pytest.approx(2.5, abs=0.1)


async def night(open_copy, folder):
    async with open_copy() as rig:
        rig.set_time("2030-01-01 21:59")
        await rig.start("night")
        await rig.play("status", "red")
        assert rig.shows("status", "red")
        await rig.skip(120)
        assert rig.is_dark("status")


async def notify(open_copy, folder):
    async with open_copy() as rig:
        await rig.start("notify", events={"build": {"effect": "red"}})
        await rig.emit("build")
        assert rig.shows("status", "red")
        await rig.emit("dismiss")
        assert rig.is_dark()


async def thermal(open_copy, folder):
    async with open_copy(parse_board(HANDHELD.replace('ase = "light"', 'ase = "temperature"'))) as rig:
        await rig.start("thermal")
        await rig.play("backlight", "white")
        await rig.skip(5)
        (cool,) = rig.ma("backlight")
        rig.set_temperature(60)
        await rig.skip(15)
        assert rig.ma("backlight")[0] == pytest.approx(cool / 4, rel=0.05)


TRIALS = {
    trial.__name__: trial for trial in (auto_brightness, battery, buttons, linux_leds, night, notify, thermal)
}


@pytest.mark.parametrize(("release", "name"), bundled("plugins"))
async def test_a_copy_of_a_plugin_does_its_work(name, open_copy, tmp_path):
    await TRIALS[name.replace("-", "_")](open_copy, tmp_path)
