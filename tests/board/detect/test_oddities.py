"""`lumen board` on chips of lumen's own, odd names, broken trees, and files that are in the way."""

import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.board.detect.reading import board_of, detected, devices, lumen, prose, switched_on
from tests.board.detect.sysfs import POWER, RGB, VOLUME, Sysfs


@pytest.fixture
def sys(tmp_path):
    return Sysfs(tmp_path / "copy")


@pytest.fixture
def phone(sys):
    sys.led("rgb:status", colors=RGB)
    return sys


def test_a_chip_that_a_driver_holds_is_used_through_its_leds(sys):
    chip = sys.client(
        "i2c", "2-0033", sys.node("i2c/led@33", "national,lp5521", 0x33), "lp5521", name="lp5521"
    )
    for number in range(3):
        sys.led(f"front:channel{number}", on=chip)
    board = board_of(switched_on(text := detected(sys.root)))
    assert devices(board, "status") == ["front:channel0", "front:channel1", "front:channel2"]
    assert list(board.chips) == ["kernel"]
    assert "driver lp5521 holds an LP5521 at 0x33 on i2c:2, so lumen drives it as front:channel0" in prose(
        text
    )


def test_chips_that_no_driver_holds_are_offered_with_bus_and_address(phone):
    phone.client("i2c", "i2c-3", phone.node("i2c@1", "arm,i2c"), name="adapter")
    phone.client("i2c", "3-0032", phone.node("i2c@1/led@32", "national,lp5521", 0x32), name="lp5521")
    phone.node("i2c@1/led@35", "national,lp5521", 0x35)  # disabled, so that Linux makes no device
    phone.node("i2c@1/led@55", "acme,glow\0ti,lp39542", 0x55)
    phone.node("i2c@1/led@34", "national,lp5523", 0x34)
    phone.client("spi", "spi1.0", phone.node("spi/led@0", "ti,lp55281"), "spidev")
    phone.node("spi@2/led@1", "ti,lp55281", 1)
    phone.link(
        "bus/i2c/devices/i2c-TXNW3952:00", phone.device("pci/i2c-7/i2c-TXNW3952:00", name="TXNW3952:00")
    )
    text = detected(phone.root)
    assert list(board_of(text).chips) == ["kernel"]
    chips = list(board_of(switched_on(text).replace("spi:N", "spi:2")).chips.values())[1:]
    assert sorted((chip.TYPE, chip.bus, chip.address) for chip in chips) == [
        ("lp3952", "i2c:7", 0x54),
        ("lp39542", "i2c:3", 0x55),
        ("lp5521", "i2c:3", 0x32),
        ("lp5521", "i2c:3", 0x35),
        ("lp55281", "spi:1.0", 0),
        ("lp55281", "spi:2.1", 0),
    ]


def test_with_no_light_it_says_what_there_is_and_writes_nothing(sys, tmp_path):
    sys.led("input3::capslock", 1)
    sys.led("torch", 1)
    sys.node("i2c@1/led@54", "ti,lp3952", 0x54)
    result = lumen("board", "--detect", "--root", sys.root, "-o", tmp_path / "board.toml")
    assert (result.exit_code, result.stdout, (tmp_path / "board.toml").exists()) == (1, "", False)
    assert "has no LED or backlight that lumen can use" in result.stderr
    for words in ("input3::capslock", "no torch mode", "an LP3952 at 0x54", "Linux has no bus for it"):
        assert words in prose(result.stderr)


def test_an_empty_machine_and_a_wrong_folder_are_told_apart(sys, tmp_path):
    assert lumen("board", "--detect", "--root", sys.root).exit_code == 1
    (tmp_path / "loop").symlink_to("loop")
    for wrong in (tmp_path / "absent", tmp_path / "loop", sys.root / "sys"):
        result = lumen("board", "--detect", "--root", wrong)
        assert (result.exit_code, "give the folder that holds a copy of /sys" in result.stderr) == (2, True)


def test_a_flash_with_no_torch_mode_is_only_offered(phone):
    phone.led("white:flash", 1)
    assert list(board_of(text := detected(phone.root)).lights) == ["status"]
    assert board_of(switched_on(text)).lights["white-flash"].role == "flash"


def test_a_flash_is_known_by_its_files_and_is_never_the_status_light(sys):
    sys.flash("led:front", 15)
    board = board_of(detected(sys.root))
    assert (list(board.lights), "status" in board.groups) == (["flash"], False)


def test_an_led_is_the_screen_if_there_is_no_backlight(sys):
    sys.led("lcd-backlight")
    folder = sys.root / "sys/class/leds/lcd-backlight"
    board = board_of(detected(sys.root))
    assert (list(board.lights), board.lights["backlight"].role) == (["backlight"], "screen")
    assert [(chip := board.chips["kernel"]).leds, *map(chip.folder, chip.backlights)] == [(), folder]


def test_of_two_raw_backlights_the_one_whose_connector_is_in_use_is_taken(sys):
    sys.backlight("amdgpu_bl0", 255, on=sys.device("card0-eDP-1", enabled="disabled"))
    sys.backlight("intel_backlight", 96_000, on=sys.device("card1-eDP-2", enabled="enabled"))
    assert devices(board_of(detected(sys.root)), "backlight") == ["intel_backlight"]


def test_an_led_that_the_kernel_drives_yields_to_an_idle_one(sys):
    (sys.led("amber:user") / "trigger").write_text(f"none {'cpu100 ' * 1000}[battery-charging]")
    sys.led("green:user")
    board = board_of(detected(sys.root))
    assert (list(board.lights), devices(board, "status")) == (["status"], ["green:user"])


def test_a_separate_multicolour_led_does_not_hide_three_plain_ones(sys):
    sys.led("rgb:status", colors=RGB, on=sys.device("1-0032", "lp5521"))
    for color in RGB.split():
        sys.led(f"{color}:indicator", 1)
    assert [len(devices(board := board_of(detected(sys.root)), "status")), len(board.lights)] == [1, 2]


@pytest.mark.parametrize(
    "steps", [b"", b"0\n", b"-1\n", b"many\n", b"\xff\xfe", b"9" * 5000, "absent", "folder"]
)
def test_a_device_with_no_sound_maximum_is_left_out_by_name(phone, steps):
    for folder in (phone.led("white:logo"), phone.backlight("panel", 255)):
        (folder / "max_brightness").unlink()
        if steps == "folder":
            (folder / "max_brightness").mkdir()
        elif steps != "absent":
            (folder / "max_brightness").write_bytes(steps)
    assert list(board_of(text := detected(phone.root)).lights) == ["status"]
    assert "white:logo and panel: each has no max_brightness that can be read" in prose(text)


def test_it_does_without_every_other_attribute(sys):
    sys.led("white:status")
    sys.backlight("panel", 255)
    sys.iio("als", "1-0048", in_illuminance_raw=1)
    sys.keys("gpio-keys", VOLUME)
    sys.supply("battery")
    for folder, _, files in os.walk(sys.root):
        for file in set(files) - {"max_brightness", "in_illuminance_raw"}:
            Path(folder, file).unlink()
    sys.link("class/leds/gone", sys.root / "nowhere")
    (sys.root / "sys/class/leds/loop").symlink_to("loop")
    board = board_of(detected(sys.root))
    assert (set(board.lights), board.sensors, board.buttons) == ({"status", "backlight"}, {}, {})


def test_odd_names_come_through_as_they_are(tmp_path):
    sys = Sysfs(tmp_path / 'a "copy" \\ é')
    names = [
        'say "hi"',
        "back\\slash",
        "two\nlines",
        "grün",
        "状态",
        "no\N{NO-BREAK SPACE}break",
        "\x1b[2J",
        "x" * 255,
    ]
    names += ["all", "Logo", "logo", "logo ", "logo_r", "logo1", "]\n[chips.evil]", "-"]
    for name in names:
        sys.led(name)
    sys.led("logo:", colors="rgb rgb")
    sys.led(".hidden")
    sys.led(os.fsdecode(b"latin\xe9"))
    sys.model("A\n[chips.evil]")
    sys.keys('my "keys"\n#', [POWER])
    sys.iio("a\\b", "1-0048", in_illuminance_input=1)
    sys.supply("BAT\n0")
    path = tmp_path / "board.toml"
    assert lumen("board", "--detect", "--root", sys.root, "-o", path).exit_code == 0
    assert lumen("check", "--board", path).exit_code == 0
    board = board_of(text := path.read_text())
    assert sorted(led.name for led in board.chips["kernel"].leds) == sorted([*names, "logo:"])
    assert (board.buttons["power"].device, board.sensors["light"].iio) == ('my "keys"\n#', "a\\b")
    assert "each has a name that a board file cannot hold" in prose(text)
    assert text.replace("\n", "").isprintable()


WORDS = "red green blue r g b rgb status ring kb flash backlight power all lp5521 1 2 _ - : é"


@settings(max_examples=25, deadline=None)
@given(
    st.dictionaries(
        st.lists(st.sampled_from(WORDS.split()), min_size=1, max_size=3).map("".join),
        st.sampled_from([None, RGB, "rgb rgb", "amber white", "rgb " * 40]),
        max_size=8,
    )
)
def test_any_leds_make_a_valid_board_also_with_all_that_is_offered(leds):
    with tempfile.TemporaryDirectory() as folder:
        (sys := Sysfs(Path(folder))).led("blue:user")
        for name, colors in leds.items():
            sys.led(name, colors=colors)
        text = detected(sys.root)
    assert board_of(text).members("status")
    board_of(switched_on(text))


def test_a_keyboard_with_an_led_for_each_key_does_not_crowd_out_the_rest(phone):
    for number in range(20):
        phone.led(f"rgb:kbd_backlight_{number}", colors="rgb " * 32)
    assert "status" in board_of(text := detected(phone.root)).lights
    assert "would make more than" in prose(text)


def test_a_file_that_differs_is_replaced_only_by_force_and_then_kept(phone, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = Path("new/board.toml")
    command = ["board", "--detect", "--root", "copy", "-o", path]
    assert [lumen(*command).stderr.split()[0] for _ in range(2)] == ["wrote", "kept"]
    assert path.read_text() == detected(phone.root)
    path.write_text("mine")
    assert (lumen(*command).exit_code, path.read_text()) == (2, "mine")
    assert lumen(*command, "--force").exit_code == 0
    assert (path.read_text(), Path("new/board.toml.old").read_text()) == (detected(phone.root), "mine")
    assert "cannot be written" in lumen(*command[:-1], path / "inside").stderr


def test_the_service_can_read_the_file_whatever_the_umask(phone, tmp_path):
    before = os.umask(0o077)
    try:
        lumen("board", "--detect", "--root", phone.root, "-o", path := tmp_path / "etc/board.toml")
    finally:
        os.umask(before)
    assert (path.parent.stat().st_mode & 0o777, path.stat().st_mode & 0o777) == (0o755, 0o644)


def test_without_detect_it_says_which_board_is_in_use(phone, home):
    assert f"lumen run has no {home.config}/board.toml" in lumen("board").stdout
    home.write("board.toml", detected(phone.root))
    assert "board.toml, with the lights status." in lumen("board").stdout
    home.write("board.toml", "version = 1")
    assert "lumen run cannot use" in lumen("board").stdout
    assert lumen("board", "-o", "board.toml").exit_code == 2
