"""`lumen off --direct`: what it loads, and in which order it puts the chips out."""

import sys
from itertools import takewhile

import pytest

from lumen.board import parse_board
from lumen.boundary import watchdog
from lumen.daemon.server import Options
from lumen.daemon.system.darken import darken
from tests.boundary.unruly import Lamp
from tests.daemon.home import ONE_CHIP, until
from tests.rigs.umockdev import open_devices

# The flash is last in the file.
BOARD = (
    ONE_CHIP.replace('"sim"', '"i2c:1"')
    + """
[chips.panel]
type = "lp39542"
bus = "i2c:1"
r_rgb = 5600
flash_en_pin = "gpiochip0:5"
[lights.flash]
chip = "panel"
outputs = ["flash"]
"""
)

# Prints each module as it is loaded, and each device or LED as it is opened.
WATCHED = """
import sys

def tell(event, arguments):
    if event == "import" or (event == "open" and ("/dev/" in (name := str(arguments[0])) or "lamp" in name)):
        print(arguments[0])

sys.addaudithook(tell)
from lumen.cli import main
main(["off", "--direct"])
"""


@pytest.fixture
def devices():
    with open_devices(parse_board(BOARD)) as devices:
        yield devices
        assert not devices.broken_rules


@pytest.fixture
def lamp(home):
    lamp = Lamp(home.folder / "leds")
    (home.folder / "leds/lamp/brightness").write_text("255")
    return lamp


def darkening(devices):
    done = devices.run(sys.executable, "-c", WATCHED)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def test_after_a_crash_the_flash_goes_out_first_and_by_its_pin(home, devices, lamp):
    home.write("board.toml", BOARD + lamp.tables)
    daemon = devices.start(sys.executable, "-m", "lumen", "run")
    for light in ("status", "lamp", "flash"):
        home.client().play(light, "white")
    until(lambda: any(devices.currents("indicator")) and any(devices.currents("panel")) and lamp.lit())
    daemon.kill()
    daemon.wait()
    devices.calls.clear()

    steps = darkening(devices)
    assert not (any(devices.currents("indicator")) or any(devices.currents("panel")) or lamp.lit())
    assert list(home.folder.glob(f"{home.socket.name}.*0x54")), "the daemon left no record of the flash"
    addresses = [call[2] for call in devices.calls if call[0] in ("read", "write")]
    assert addresses == sorted(addresses, reverse=True) and set(addresses) == {0x54, 0x32}
    order = ["/dev/gpiochip0", "lumen.chips.lp5521.driver", "lumen.engine.loading.catalog"]
    assert [step for step in dict.fromkeys(steps) if step in order] == order


def test_with_no_record_of_the_flash_its_pin_is_pulsed_before_any_transfer(home, devices):
    home.write("board.toml", BOARD)
    darkening(devices)
    before = takewhile(lambda call: call[0] not in ("read", "write"), devices.calls)
    assert [call[1:] for call in before if call[0] == "drive"][:2] == [("gpiochip0:5", 1), ("gpiochip0:5", 0)]


def test_it_loads_no_engine_compiler_or_simulator(home, devices):
    home.write("board.toml", BOARD)
    steps = darkening(devices)
    assert "lumen.chips.lp39542.driver" in steps
    heavy = (
        "numpy",
        "lumen.audio",
        "lumen.engine.inputs",
        "lumen.engine.jobs",
        "lumen.engine.loading",
        "lumen.daemon.server",
    )
    assert [step for step in steps if step.startswith(heavy)] == []
    assert [step for step in steps if ".lp" in step and step.endswith((".compiler", ".simulator"))] == []


def test_a_plugins_chip_needs_no_scene_and_is_not_said_to_block_a_loop(home, lamp, monkeypatch, caplog):
    home.write("board.toml", f"version = 1\n{lamp.tables}")
    home.write("scenes/heavy.py", f"open({str(home.folder / 'loaded')!r}, 'w').close()")
    monkeypatch.setattr(watchdog, "SLOW", 0)  # as if every call were slow
    darken(Options(config=home.config))
    assert not lamp.lit()
    assert not (home.folder / "loaded").exists()
    assert "blocked the loop" not in caplog.text


def test_a_mistake_elsewhere_in_the_board_does_not_keep_the_chips_lit(home, devices):
    home.write("board.toml", BOARD + '[groups]\nall = ["stauts"]\n')
    done = devices.lumen("off", "--direct")
    assert (done.returncode, "stauts" in done.stderr) == (2, True)
    assert {call[2] for call in devices.calls if call[0] == "write"} >= {0x54}
