import json
import os
import subprocess
import sys

import numpy as np
import pytest

from lumen.board import load_board
from lumen.engine.loading.catalog import Catalog
from lumen.testing import open_rig
from tests.needs import ROOT
from tests.rigs.umockdev import open_devices

EXAMPLES = ROOT / "examples"


def python(*arguments, **options):
    return subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, **options)


@pytest.mark.anyio
@pytest.mark.parametrize("name", ["raspberry-pi", "handheld"])
async def test_a_board_lights_up(name):
    async with open_rig(EXAMPLES / f"{name}.toml") as rig:
        await rig.start("boot")
        assert (await rig.record("status", 2)).max() > 1


def test_the_client_shows_how_a_command_ended(home):
    home.spawn()
    client = home.client()
    inner = "import sys, lumen.cli; lumen.cli.main(['status'], standalone_mode=False); sys.exit(3)"
    result = python(EXAMPLES / "client.py", sys.executable, "-c", inner)
    assert (result.returncode, "breathe(amber" in result.stdout) == (3, True)
    assert not any("breathe" in claim.effect for claim in client.status().lights["status"].claims)


def test_the_library_leaves_a_chip_breathing_through_real_smbus2():
    with open_devices(load_board(board := EXAMPLES / "raspberry-pi.toml")) as rig:
        assert "loaded in" in rig.run(sys.executable, EXAMPLES / "library.py", board).stdout
        simulator = rig.kernel.bench.simulators["indicator"]
        assert simulator.sample(rig.kernel.now() + np.arange(0, 4, 0.05))[:, 0].max() == pytest.approx(
            5, abs=0.1
        )
        assert not rig.broken_rules


@pytest.mark.anyio
async def test_the_live_demo_joins_sound_light_a_button_and_a_timer():
    async with open_rig(folders=[EXAMPLES / "scenes"]) as rig:
        rig.feed_audio("groove")
        await rig.start("live", change_every=12)

        async def peak():
            return (await rig.record("ring1", 2, rate=60)).max(axis=0)

        await rig.skip(2)
        bright = await peak()
        rig.set_lux(0)
        await rig.skip(4)
        assert 0 < (await peak())[0] < 0.7 * bright[0]
        await rig.press("power")
        assert bright[2] == 0 < (await peak())[2]  # from orange to pink
        await rig.skip(0.5)
        assert (await peak()).argmax() == 2  # and by the timer to blue


@pytest.mark.anyio
async def test_the_chime_strikes_the_hour():
    async with open_rig(folders=[EXAMPLES / "plugin-package"]) as rig:
        rig.set_time("2030-06-01 14:59:58")
        await rig.start("chime")
        red = (await rig.record("status", 10, rate=50))[:, 0]
        assert np.count_nonzero(np.diff(red) > 5) == 3


def test_the_plugin_package_is_found_once_installed(tmp_path):
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--no-compile"]
    python("-m", "pip", "install", *offline, "--target", tmp_path, EXAMPLES / "plugin-package", check=True)
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
    result = python("-m", "lumen", "compile", "status", "strike(red, 3)", "--json", env=environment)
    assert json.loads(result.stdout)["duration"] == pytest.approx(4.5, abs=0.01)
    assert "chime" not in Catalog().plugins
