"""`lumen run` through unmodified smbus2 on umockdev, with strict simulators behind the device files."""

import errno
import signal
import sys
import time

import pytest

from lumen.board import load_board
from tests.daemon.home import ONE_CHIP, PATIENCE, until
from tests.rigs.umockdev import open_devices

BOARD = (
    ONE_CHIP.replace('"sim"', '"i2c:1"')
    + """
[chips.panel]
type = "lp39542"
bus = "i2c:1"
r_rgb = 5600
[lights.backlight]
chip = "panel"
outputs = ["wled1_4"]
on_exit = "keep"
"""
)


@pytest.fixture
def devices(home):
    with open_devices(load_board(home.write("board.toml", BOARD))) as devices:
        yield devices
        assert not devices.broken_rules


def run(devices, *arguments, **more):
    return devices.start(sys.executable, "-m", "lumen", "run", *arguments, **more)


def backlight(devices):
    return devices.currents("panel")[devices.simulators["panel"].outputs.index("wled1_4")]


def test_row_9_it_plays_a_scene_holds_its_chips_and_stops_them_on_sigterm(home, devices):
    daemon = run(devices, "--scene", "charging")
    client = home.client()
    until(lambda: devices.currents("indicator")[0] > 0.1)
    assert client.status().lights["status"].engine == "program"
    rival = devices.lumen("run", env={"LUMEN_SOCKET": home.folder / "other", "XDG_STATE_HOME": home.folder})
    assert (rival.returncode, f"in use by process {daemon.pid}" in rival.stderr) == (1, True)
    daemon.send_signal(signal.SIGHUP)
    client.reload()
    assert client.status().chips["indicator"].recoveries == 0
    daemon.terminate()
    assert daemon.wait(PATIENCE) == 0
    assert devices.currents("indicator") == (0, 0, 0)
    assert devices.in_standby("indicator")
    assert devices.in_standby("panel")


def test_after_a_crash_the_lights_go_out_but_the_backlight_never_does(home, devices):
    daemon = run(devices)
    with home.client() as client:
        client.play("status", "red")
        client.play("backlight", "0.8", keep=True)
    until(lambda: devices.currents("indicator")[0] > 9 and backlight(devices) > 1)
    time.sleep(0.05)
    lit, seen = backlight(devices), set()
    devices.hooks.append(lambda *_: seen.add(backlight(devices)))
    daemon.kill()
    daemon.wait(PATIENCE)
    assert devices.lumen("off", "--direct").returncode == 0
    assert devices.in_standby("indicator")

    daemon = run(devices)
    client = home.client()
    until(lambda: client.status().lights["backlight"].engine)
    daemon.send_signal(signal.SIGINT)
    assert daemon.wait(PATIENCE) == 0
    assert seen | {backlight(devices)} == {lit}


def test_row_15_a_chip_that_is_absent_at_the_start_is_marked_and_taken_up_when_it_comes(home, devices):
    hook = devices.fail(errno.EREMOTEIO, "read", "write")
    daemon = run(devices)
    client = home.client()
    client.play("status", "red")
    assert "no answer" in client.status().chips["indicator"].health
    devices.hooks.remove(hook)
    until(lambda: devices.currents("indicator")[0] > 9)
    daemon.terminate()
    assert "Traceback" not in daemon.communicate(timeout=PATIENCE)[1]
