"""Backlights. The files' meanings are from Linux's sysfs-class-backlight, and levels' light from IEC 61966-2-1."""

import errno

import pytest
from click.testing import CliRunner

from lumen import InputError
from lumen.board import parse_board
from lumen.cli import main
from lumen.plugins.linux_leds import KernelLeds
from lumen.testing import open_rig
from tests.plugins.sysfs import Sysfs, in_real_time, on_both, writes_of

pytestmark = pytest.mark.anyio

PANEL = '{{ name = "panel", output = "out"{} }}'
LAMP = '{ name = "lamp", output = "lamp" }'


@pytest.fixture
def sysfs(tmp_path):
    return Sysfs(tmp_path)


def board(sysfs, keys="", light=""):
    return sysfs.board("", PANEL.format(keys and f", {keys}"), panel=(["out"], light))


@pytest.fixture
async def rig(sysfs):
    """On a panel of 1000 steps that is found at 500, beside an LED."""
    both = sysfs.board(LAMP, PANEL.format(", max_brightness = 1000"), panel=["out"], lamp=["lamp"])
    async with open_rig(both) as rig:
        sysfs.engine = rig.engine
        yield rig


def test_its_light_is_the_screen_whatever_its_name(sysfs):
    made = board(sysfs)
    assert (made.lights["panel"].role, made.groups) == ("screen", {"backlight": ("panel",)})
    assert board(sysfs, light='role = "keys"').lights["panel"].role == "keys"


def test_a_backlight_is_not_one_colour_of_three(sysfs):
    with pytest.raises(InputError, match="a backlight is not a colour"):
        sysfs.board(LAMP + ', { name = "b", output = "b" }', PANEL.format(""), mixed=["lamp", "b", "out"])


def test_a_screen_on_an_led_is_pointed_out(sysfs):
    assert "list it under backlights" in sysfs.board(LAMP, screen=["lamp"]).warnings[0]


@in_real_time
@on_both
@pytest.mark.parametrize(
    ("top", "scale", "keys", "brightnesses"),
    [
        (1023, "linear", "", [1023, 219, 11]),
        (1023, "unknown", "max_brightness = 255", [1023, 219, 11]),
        (1023, None, "min_brightness = 300", [1023, 300, 300]),
        (1000, "non-linear", "", [1000, 500, 100]),
        (1000, "unknown", 'scale = "non-linear"', [1000, 500, 100]),
        (400_000, "linear", "", [400_000, 85_616, 4000]),
        (9, "non-linear", "min_brightness = 0", [9, 4, 0]),
        (7, "linear", "", [7, 2, 1]),
        (1, "linear", "", [1, 1, 1]),
    ],
)
async def test_white_half_and_black(sysfs, top, scale, keys, brightnesses, simulate, anyio_backend):
    sysfs.backlight(max_brightness=top, scale=scale, brightness=1)
    async with sysfs.running(board(sysfs, keys), simulate):
        for level, brightness in zip((1, 0.5, 0), brightnesses, strict=True):
            await sysfs.play("panel", level, name="shown")
            assert int(sysfs["panel/brightness"]) == brightness


@in_real_time
@pytest.mark.parametrize("light", ["", 'on_exit = "keep"'])
async def test_a_backlight_that_nobody_claims_is_never_written(sysfs, light, anyio_backend):
    folder = sysfs.backlight()
    before = {file: file.stat().st_mtime_ns for file in folder.iterdir()}
    async with sysfs.running(board(sysfs, light=light), keep=True) as engine:
        engine.off()
        await engine.chips.settled()
        await engine.chips.suspend()
        engine.chips.resume()
        await engine.chips.settled()
        assert sysfs.health == "ok"
    assert {file: file.stat().st_mtime_ns for file in folder.iterdir()} == before


@in_real_time
@pytest.mark.parametrize(("effect", "left"), [(0.5, "219"), ("black", "512"), ("blink(white)", "512")])
async def test_on_exit_a_level_stays_and_black_or_a_loop_is_undone(sysfs, effect, left, anyio_backend):
    sysfs.backlight()
    async with sysfs.running(board(sysfs)):
        await sysfs.play("panel", effect)
        assert sysfs["panel/brightness"] != "512"
    assert sysfs["panel/brightness"] == left


def test_off_direct_puts_out_the_leds_that_are_there_and_leaves_the_screen(sysfs, home):
    sysfs.backlight()
    sysfs.led("lamp", brightness=255)
    leds = '{ name = "gone", output = "gone" }, ' + LAMP
    home.write("board.toml", sysfs.text_of_board(leds, PANEL.format(""), a=["gone"], b=["lamp"], c=["out"]))
    result = CliRunner().invoke(main, ["off", "--direct"])
    assert (result.exit_code, "leds/gone: No such file" in result.output) == (1, True)
    assert (sysfs["lamp/brightness"], sysfs["panel/brightness"]) == ("0", "512")


async def test_nothing_that_ends_a_claim_darkens_the_screen(sysfs, rig):
    async def at_dimmer_0():
        rig.engine.dimmer = 0

    async def off():
        rig.engine.off()

    for ending in (lambda: rig.stop("shown"), lambda: rig.stop("shown", transition=1), off, at_dimmer_0):
        await rig.play("panel", 0.5, name="shown")
        await ending()
        await rig.skip(2)
        assert sysfs["panel/brightness"] == "214"


async def test_a_faint_or_dimmed_screen_can_still_be_read(sysfs, rig):
    rig.engine.dimmer = 0.001
    await rig.play("panel", "blink(white)")
    assert (await rig.record("panel", 2)).min() == pytest.approx(20 * 0.01)


async def test_a_fade_that_sleep_interrupts_stays_where_it_is_and_goes_on_afterwards(sysfs, rig):
    await rig.play("panel", "sequence(fade(0.5, 1, 2), 1)")
    await rig.skip(1)
    await rig.engine.chips.suspend()
    assert int(sysfs["panel/brightness"]) == pytest.approx(522, abs=20)  # level 0.75
    rig.engine.chips.resume()
    await rig.skip(2)
    assert sysfs["panel/brightness"] == "1000"


@pytest.mark.parametrize(("seconds", "most"), [(1, 61), (600, 128)])
async def test_a_fade_takes_a_bounded_number_of_writes_and_then_rests(sysfs, seconds, most):
    async with open_rig(board(sysfs, "max_brightness = 400000")) as rig:
        written = writes_of(rig.engine)
        await rig.play("panel", f"sequence(fade(0.1, 1, {seconds}), 1)")
        await rig.skip(seconds + 1)
        levels = [int(text) for _, text in written]
        assert levels == sorted(levels) and levels[-1] == 400_000 and 50 < len(levels) <= most
        rig.transfers.clear()
        await rig.skip(3600)
        assert not rig.transfers


@pytest.mark.parametrize(("file", "off", "on"), [("bl_power", 4, 0), ("brightness", 0, 700)])
async def test_a_screen_that_the_desktop_has_turned_off_is_left_until_it_is_on(sysfs, rig, file, off, on):
    written = writes_of(rig.engine)
    sysfs[f"panel/{file}"] = off
    await rig.play("panel", "sequence(fade(1, 0.5, 1), 0.5)")
    await rig.skip(10)
    assert rig.is_dark("panel") and not written
    sysfs[f"panel/{file}"] = on
    await rig.skip(1.1)
    assert written == [("brightness", "214")]


@in_real_time
async def test_bl_power_is_read_from_the_folder_and_never_written(sysfs, anyio_backend):
    sysfs.backlight(bl_power=4)
    async with sysfs.running(board(sysfs)):
        await sysfs.play("panel", "white")
    assert (sysfs["panel/brightness"], sysfs["panel/bl_power"]) == ("512", "4")


@in_real_time
async def test_a_backlight_needs_only_a_brightness_and_is_lit_if_it_is_found_at_0(sysfs, anyio_backend):
    sysfs.backlight(brightness=0, max_brightness=None, bl_power=None, scale=None)
    async with sysfs.running(board(sysfs, "max_brightness = 15")):
        await sysfs.play("panel", "white")
        assert sysfs["panel/brightness"] == "15"


async def test_what_the_user_sets_stays_until_lumen_wants_something_else(sysfs, rig):
    await rig.play("panel", 0.5, name="shown")
    sysfs["panel/brightness"] = 900
    await rig.skip(5)
    rig.engine.chips.check()
    await rig.play("lamp", "white")
    assert sysfs["panel/brightness"] == "900"
    await rig.play("panel", 1, name="shown")
    assert sysfs["panel/brightness"] == "1000"


async def test_a_panel_that_refuses_a_write_fails_alone_and_is_tried_again(sysfs, rig):
    def refuse(_, __, operation):
        if chip.file_at(operation.register)[0].name == "panel" and hasattr(operation, "data"):
            raise OSError(errno.EIO, "Input/output error")

    chip, hooks = rig.engine.board.chips["kernel"], rig.engine.hardware.buses["kernel"].hooks
    hooks.append(refuse)
    await rig.play("lamp", "white")
    await rig.play("panel", "white")
    assert (await rig.record("lamp", 2)).min() == 5 and "Input/output error" in sysfs.health
    hooks.clear()
    await rig.skip(5)
    assert (sysfs["panel/brightness"], sysfs.health) == ("1000", "ok")


@in_real_time
@pytest.mark.parametrize(
    ("files", "keys", "fault"),
    [
        ({"max_brightness": 0}, "", 'panel has "0" in max_brightness'),
        ({"brightness": None}, "", 'panel has "" in brightness'),
        ({}, "min_brightness = 2000", "panel goes up to 1023; lower its min_brightness"),
    ],
)
async def test_a_backlight_that_cannot_be_driven_is_named(sysfs, files, keys, fault, anyio_backend):
    sysfs.backlight(**files)
    async with sysfs.running(board(sysfs, keys)):
        await sysfs.play("panel", "white")
        assert fault in sysfs.health


async def test_auto_brightness_follows_the_room_and_leaves_the_screen_lit_when_it_stops(sysfs):
    text = sysfs.text_of_board("", PANEL.format(", max_brightness = 1000"), screen=["out"])
    text += '[chips.eye]\ntype = "lp39542"\nbus = "sim"\nase = "light"\n'
    async with open_rig(parse_board(text, chip_types=[KernelLeds])) as rig:
        rig.set_lux(300)
        job = await rig.start("auto-brightness")
        await rig.skip(10)
        assert rig.shows("screen", 0.63)
        rig.set_lux(3)
        await rig.skip(30)
        assert rig.shows("screen", 0.2)
        job.stop()
        await rig.skip(1)
        assert rig.shows("screen", 0.2)


def test_it_renders(sysfs, tmp_path):
    (file := tmp_path / "board.toml").write_text(sysfs.text_of_board("", PANEL.format(""), panel=["out"]))
    arguments = [
        "render",
        "panel",
        "blink(white)",
        "--duration",
        "2",
        "--board",
        file,
        "-o",
        tmp_path / "ma.csv",
    ]
    assert CliRunner().invoke(main, list(map(str, arguments))).exit_code == 0
    ma = [float(line.split(",")[1]) for line in (tmp_path / "ma.csv").read_text().splitlines()[1:]]
    assert (min(ma), max(ma)) == pytest.approx((20 * 3 / 255, 20), abs=0.001)


def test_a_rehearsed_bring_up_does_not_take_the_lit_screen_for_a_bridge(sysfs, tmp_path):
    file = tmp_path / "board.toml"
    file.write_text(sysfs.text_of_board(LAMP, PANEL.format(""), lamp=["lamp"], panel=["out"]))
    result = CliRunner().invoke(main, ["bringup", "--simulate", "--json", "--board", str(file)])
    assert (result.exit_code, result.output.count("each output lights what the board file says")) == (0, 2)
