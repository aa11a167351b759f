"""The board file's keys and light sensor."""

import json
import re
from pathlib import Path

import pytest
from click.testing import CliRunner

from lumen.board import Hardware, parse_board
from lumen.bus.keycodes import CODES
from lumen.cli import main
from lumen.errors import InputError
from tests.rigs.inputs import CHIP

HEADER = Path("/usr/include/linux/input-event-codes.h")


@pytest.mark.parametrize(
    ("written", "name", "code"),
    [
        ('"KEY_VOLUMEUP"', "KEY_VOLUMEUP", 115),
        ('" key_VolumeUp "', "KEY_VOLUMEUP", 115),
        ('"volumeup"', "KEY_VOLUMEUP", 115),
        ('"south"', "BTN_SOUTH", 0x130),
        ('"btn_a"', "BTN_SOUTH", 0x130),
        ('"a"', "KEY_A", 30),
        ('"102nd"', "KEY_102ND", 86),
        ('"KEY_1"', "KEY_1", 2),
        ("1", "KEY_ESC", 1),
        ('"116"', "KEY_POWER", 116),
        ('"0x2c0"', "BTN_TRIGGER_HAPPY1", 0x2C0),
        ("766", "766", 766),
    ],
)
def test_a_key_is_a_name_in_any_spelling_or_a_code(written, name, code):
    button = parse_board(f"{CHIP}buttons.go.key = {written}").buttons["go"]
    assert (button.key, button.code) == (name, code)


@pytest.mark.skipif(not HEADER.exists(), reason="needs the kernel's headers: apt-get install linux-libc-dev")
def test_the_names_agree_with_the_kernels_header():
    defined = dict(re.findall(r"^#define\s+((?:KEY|BTN)_\w+)\s+(\w+)", HEADER.read_text(), re.M))
    theirs = {name: int(defined.get(value, value), 0) for name, value in defined.items() if name in CODES}
    assert len(theirs) > 550
    assert theirs == {name: CODES[name] for name in theirs}


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ('buttons.go.key = "volume_up"', 'not the name of a key; did you mean "KEY_VOLUMEUP"?'),
        ('buttons.go.key = ""', 'write one such as "KEY_POWER"'),
        ('buttons.go.key = "1"', 'write "KEY_1" for that digit'),
        ("buttons.go.key = 0", "the codes of keys are 1 to 767"),
        ("buttons.go.key = 768", "the codes of keys are 1 to 767"),
        ("buttons.go.key = 1.5", "must be a whole number"),
        ("buttons.go.key = true", "is true, which is not the name of a key"),
        ('buttons.go.key = ["up"]', "is a list of 1, which is not the name of a key"),
        ('buttons.go = { key = "up", pin = "gpiochip0:1" }', "go.pin is for a button on a GPIO line"),
        ('buttons.go = { key = "up", active_low = false }', "go.active_low is for a button on a GPIO line"),
        ('buttons.go = { pin = "gpiochip0:1", device = "pad" }', "go.device is for a key of the kernel"),
        ('buttons.go = { key = "up", devise = "pad" }', 'did you mean "device"?'),
        ("buttons.go.hold = 1", 'or key = "KEY_POWER"'),
        ('buttons = { a.key = "power", b.key = 116 }', "b.key is KEY_POWER, as is buttons.a.key"),
        ("sensors.light.factor = 2", "sensors.light.iio is missing"),
        ('sensors.ligth.iio = "als"', 'did you mean "light"?'),
        ('sensors.light = "als"', "must be a table"),
        ('sensors.light = { iio = "als", factor = 0 }', "factor is 0, but must be a number, above 0"),
        ('sensors.light = { iio = "als", channel = "../name" }', 'channel is "../name", but must be'),
        ('sensors.light = { iio = "als", root = "a\\u0000" }', "sensors.light.root is"),
    ],
)
def test_a_mistake_is_one_fault_that_names_its_line(line, fault):
    with pytest.raises(InputError, match=rf"^board.toml:5: .*{re.escape(fault)}"):
        parse_board(CHIP + line)


@pytest.mark.parametrize("line", ['buttons.go.key = "power"', 'sensors.light.iio = "als"'])
def test_a_part_of_the_kernel_makes_the_board_a_real_one(line):
    assert Hardware(parse_board(CHIP)).simulated
    assert not Hardware(parse_board(CHIP + line)).simulated
    assert Hardware(parse_board(CHIP + line), simulate=True).simulated


def test_check_shows_both(tmp_path):
    (path := tmp_path / "board.toml").write_text(
        CHIP + 'buttons.up = { key = "volumeup", device = "gpio-keys" }\nsensors.light.iio = "stk3310"'
    )
    text = CliRunner().invoke(main, ["check", "--board", str(path)]).stdout
    assert 'button up: key="KEY_VOLUMEUP" device="gpio-keys" hold=0.8' in text
    assert 'sensor light: iio="stk3310" factor=1.0' in text
    data = json.loads(CliRunner().invoke(main, ["check", "--json", "--board", str(path)]).stdout)
    assert (data["buttons"]["up"]["key"], data["sensors"]["light"]["iio"]) == ("KEY_VOLUMEUP", "stk3310")
