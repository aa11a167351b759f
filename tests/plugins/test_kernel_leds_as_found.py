"""LEDs as devices have them. The files' meanings are from Linux's sysfs-class-led and sysfs-class-led-multicolor."""

import shutil

import pytest

from lumen import InputError
from lumen.board import Hardware
from lumen.board.readout import probe_chips
from lumen.testing import open_rig
from tests.needs import history
from tests.plugins.sysfs import Sysfs, in_real_time, on_both, rgb, writes_of

pytestmark = pytest.mark.anyio

RINGS = '{{ name = "rings", output = "ring", multicolor = true, {} }}'
PLAIN = '{ name = "lamp", output = "lamp" }'
SETUP = 'setup = [["enabled", "true"], ["effect", "monocolor"]]'


@pytest.fixture
def sysfs(tmp_path):
    return Sysfs(tmp_path)


def rings(sysfs, keys="full_ma = 5", **lights):
    return sysfs.board(RINGS.format(keys), **(lights or {"ring": rgb("ring")}))


def of_few_steps(sysfs, steps, **files):
    sysfs.led("lamp", max_brightness=steps, **files)
    return sysfs.board(f'{{ name = "lamp", output = "lamp", max_brightness = {steps} }}', status=["lamp"])


# Few steps


@in_real_time
@on_both
async def test_an_on_off_led_warns_of_a_low_battery_under_dim_0_3(sysfs, simulate, anyio_backend):
    async with sysfs.running(of_few_steps(sysfs, 1, trigger="[none] pattern"), simulate) as engine:
        engine.dimmer = 0.3
        job = engine.start("low-battery")
        await sysfs.until(lambda: sysfs.status.lights["status"].engine)
        await engine.chips.settled()
        assert job.running
        assert set(sysfs["lamp/pattern"].split()[::2]) == {"0", "1"}


@pytest.mark.parametrize("steps", [1, 2, 3, 7])
@pytest.mark.parametrize("triggers", ["[none]", "[none] pattern"], ids=["streamed", "pattern"])
async def test_an_led_of_few_steps_blinks_and_breathes_however_faint_or_dimmed(sysfs, steps, triggers):
    async with open_rig(of_few_steps(sysfs, steps, trigger=triggers)) as rig:
        for effect in ("blink(red, on=0.2, off=0.2)", "breathe(0.2, period=0.4)"):
            await rig.play("status", effect, name="shown")
            for rig.engine.dimmer in (1, 0.3, 0.001):
                await rig.settle()
                assert 0.3 < (await rig.record("status", 0.4, rate=100) > 0).mean() < 0.9
        rig.engine.dimmer = 0
        assert not (await rig.record("status", 0.5))[100:].any()


@pytest.mark.parametrize("dimmer", [1, 0.3, 0.01])
async def test_three_on_off_leds_make_one_light_of_seven_colours(sysfs, dimmer):
    leds = ", ".join(f'{{ name = "{it}", output = "{it}", max_brightness = 1 }}' for it in "rgb")
    async with open_rig(sysfs.board(leds, status=list("rgb"))) as rig:
        rig.engine.dimmer = dimmer
        for color, lit in {"#ff8800": "rg", "#301008": "r", "navy": "b", "teal": "gb", "0.1": "rgb"}.items():
            await rig.play("status", color, name="shown")
            assert rig.ma("status") == tuple(5 * (it in lit) for it in "rgb"), color
        await rig.play("status", "blink(magenta, on=0.25, off=0.75)", name="shown")
        assert (await rig.record("status", 1)).mean(axis=0) == pytest.approx([1.25, 0, 1.25], abs=0.1)


def test_a_limit_that_would_keep_an_on_off_led_dark_is_pointed_out(sysfs):
    board = sysfs.board('{ name = "a", output = "a", max_brightness = 1 }', power=(["a"], "max_ma = 2"))
    assert "lights.power.max_ma: is below the lowest step of a, 5 mA" in board.warnings[0]


@in_real_time
async def test_an_led_of_very_many_steps_reaches_its_top(sysfs, anyio_backend):
    async with sysfs.running(of_few_steps(sysfs, 100_000)):
        await sysfs.play("status", "white")
        assert sysfs["lamp/brightness"] == "100000"


# Channels. By IEC 61966-2-1, level 0x80 is 55/255 of the light.


@in_real_time
@on_both
@pytest.mark.parametrize(
    ("index", "color", "intensities"),
    [
        ("rgb rgb rgb rgb", "red", f"{0xFF0000} " * 4),
        ("rgb rgb rgb rgb", "#0080ff", f"{0x0037FF} " * 4),
        ("red green blue " * 4, "red", "255 0 0 " * 4),
        ("blue blue red red green green", "#ff8000", "0 0 255 255 55 55"),
        ("white blue ir green amber red", "#ff8000", "0 0 0 55 0 255"),
        ("green red", "yellow", "255 255"),
        ("red lime blue", "green", "0 255 0"),
        ("amber white", "white", "0 255"),
        ("amber white", "amber", "255 0"),
        ("amber white", "red", "255 0"),
        ("yellow blue", "white", "255 255"),
        ("green amber", "green", "255 0"),
        ("white", "#000080", "55"),
    ],
)
async def test_a_colour_reaches_the_right_channels(sysfs, index, color, intensities, simulate, anyio_backend):
    sysfs.led("rings", multi_index=index)
    async with sysfs.running(rings(sysfs), simulate):
        await sysfs.play("ring", color)
        assert sysfs["rings/multi_intensity"] == intensities.strip()
        assert (sysfs["rings/brightness"], sysfs.health) == ("255", "ok")
    assert sysfs["rings/brightness"] == "0"


@in_real_time
@on_both
@pytest.mark.parametrize(
    ("index", "intensities"),
    [
        ("rgb rgb rgb rgb", f"{0xFF0000} 0 {0x0000FF} {0x00FF00}"),
        ("red green blue " * 4, "255 0 0 0 0 0 0 0 255 0 255 0"),
    ],
)
async def test_zones_are_lights_of_their_own(sysfs, index, intensities, simulate, anyio_backend):
    sysfs.led("rings", multi_index=index)
    board = rings(sysfs, "zones = 4", **{f"ring{zone}": rgb(f"ring{zone}") for zone in range(1, 5)})
    async with sysfs.running(board, simulate):
        for light, color in {"ring1": "red", "ring3": "blue", "ring4": "green"}.items():
            await sysfs.play(light, color)
        assert sysfs["rings/multi_intensity"] == intensities


async def test_a_zone_blinks_and_leaves_the_next_steady(sysfs):
    async with open_rig(rings(sysfs, "zones = 2", left=rgb("ring1"), right=rgb("ring2"))) as rig:
        await rig.play("left", "blink(red, on=0.5, off=0.5)")
        await rig.play("right", "blue")
        assert (await rig.record("left", 1)).mean(axis=0) == pytest.approx([2.5, 0, 0], abs=0.1)
        assert ((await rig.record("right", 1)) == [0, 0, 5]).all()


@in_real_time
async def test_a_kept_zone_stays_lit_on_exit_and_the_other_goes_out(sysfs, anyio_backend):
    sysfs.led("rings", multi_index="rgb rgb")
    board = rings(sysfs, "zones = 2", left=(rgb("ring1"), 'on_exit = "keep"'), right=rgb("ring2"))
    async with sysfs.running(board, keep=True):
        await sysfs.play("left", "red")
        await sysfs.play("right", "blue")
    assert (sysfs["rings/multi_intensity"], sysfs["rings/brightness"]) == (f"{0xFF0000} 0", "255")


@in_real_time
@on_both
async def test_a_white_channel_is_a_light_of_its_own(sysfs, simulate, anyio_backend):
    sysfs.led("rings", multi_index="red white green blue")
    board = rings(sysfs, 'channels = ["white"]', ring=rgb("ring"), lamp=["ring_white"])
    async with sysfs.running(board, simulate):
        await sysfs.play("ring", "blue")
        await sysfs.play("lamp", "#808080")
        assert sysfs["rings/multi_intensity"] == "0 55 0 255"


@in_real_time
@on_both
@pytest.mark.parametrize(
    ("index", "maxima", "keys", "intensities"),
    [
        ("red green blue", None, "max_brightness = 4", "4 1 0"),
        ("red green blue", "50 100 50", "max_brightness = 4", "50 22 0"),
        ("red green blue", None, "max_brightness = 4, max_intensity = 255", "255 55 0"),
        ("rgb", None, "max_brightness = 4", f"{0xFF3700}"),
        ("rgb", 0xFFFFFF, "max_brightness = 4", f"{0xFF3700}"),
    ],
)
async def test_intensities_go_up_to_their_own_maxima(
    sysfs, index, maxima, keys, intensities, simulate, anyio_backend
):
    sysfs.led("rings", multi_index=index, multi_max_intensity=maxima, max_brightness=4)
    async with sysfs.running(rings(sysfs, keys), simulate):
        await sysfs.play("ring", "#ff8000")
        assert (sysfs["rings/multi_intensity"], sysfs["rings/brightness"]) == (intensities, "4")


async def test_a_pattern_stays_within_a_brightness_of_fewer_steps_than_the_intensities(sysfs):
    sysfs.led("rings", multi_index="red green blue", multi_max_intensity="50 50 50", trigger="[none] pattern")
    async with open_rig(rings(sysfs, "max_brightness = 4")) as rig:
        await rig.play("ring", "blink('#ff8000', on=0.5, off=0.5)")
        assert rig.engine_of("ring") == "pattern"
        assert (await rig.record("ring", 1)).max(axis=0) == pytest.approx([5, 5 * 11 / 50, 0])


@pytest.mark.parametrize(
    ("index", "note"),
    [("red green", "rings has no blue, so that part stays dark"), ("amber white", "stands in")],
)
async def test_status_names_a_colour_that_the_led_lacks(sysfs, index, note):
    sysfs.led("rings", multi_index=index)
    async with open_rig(rings(sysfs)) as rig:
        await rig.play("ring", "blink(blue)")
        assert note in " ".join(rig.status().lights["ring"].notes)


@in_real_time
@pytest.mark.parametrize(
    ("files", "keys", "fault"),
    [
        ({}, "zones = 1", "rings has no multi_index; remove multicolor"),
        ({"multi_index": "ir multicolor"}, "zones = 1", '"ir multicolor", of which none can show the light'),
        ({"multi_index": "rgb rgb rgb"}, "zones = 2", "not 2 zones; write zones = 3"),
        ({"multi_index": "red red green blue"}, "zones = 2", "not 2 zones; remove zones"),
        ({"multi_index": "red green blue"}, 'channels = ["white"]', "and so no white"),
        ({"multi_index": "rgb rgb", "multi_max_intensity": "255 255"}, "zones = 1", "cuts each to 255"),
        ({"multi_index": "red green", "multi_max_intensity": "7"}, "zones = 1", '"7" in multi_max_intensity'),
    ],
)
async def test_a_layout_that_cannot_be_served_is_named(sysfs, files, keys, fault, anyio_backend):
    sysfs.led("rings", **files)
    board = rings(sysfs, keys, ring=rgb("ring1" if keys == "zones = 2" else "ring"))
    with Hardware(board) as hardware:
        assert fault in (await probe_chips(hardware))["kernel"]
    async with sysfs.running(board):
        await sysfs.play("ring", "red")
        assert fault in sysfs.health


@in_real_time
@pytest.mark.parametrize(("found", "left"), [("0 0 0", "255 255 255"), ("0 9 0", "0 9 0")])
async def test_a_multicolour_led_that_the_board_calls_plain_gives_light(sysfs, found, left, anyio_backend):
    sysfs.led("lamp", multi_index="red green blue", multi_intensity=found)
    async with sysfs.running(sysfs.board(PLAIN, lamp=["lamp"])):
        await sysfs.play("lamp", "white")
        assert (sysfs["lamp/multi_intensity"], sysfs["lamp/brightness"]) == (left, "255")


# Set-up files


@in_real_time
@on_both
async def test_setup_is_written_in_order_at_each_bring_up_and_after_sleep(sysfs, simulate, anyio_backend):
    sysfs.led("rings", multi_index="red green blue", enabled="false", effect="rainbow")
    setup = [("enabled", "true"), ("effect", "monocolor")]
    async with sysfs.running(rings(sysfs, SETUP), simulate) as engine:
        assert (sysfs["rings/enabled"], sysfs["rings/effect"]) == ("true", "monocolor")
        written = writes_of(engine)
        await sysfs.play("ring", "white")
        engine.chips.check()
        await engine.chips.settled()
        assert not set(setup) & set(written)

        written.clear()
        await engine.chips.suspend()
        engine.chips.resume()
        await engine.chips.settled()
        assert written == [*setup, ("multi_intensity", "255 255 255"), ("brightness", "255")]

        written.clear()
        sysfs["rings/brightness"] = 0
        engine.chips.check()
        await sysfs.until(lambda: engine.runners["kernel"].health.recoveries)
        assert written[:2] == setup

        sysfs["rings/effect"] = "rainbow"
        engine.chips.check()
        await engine.chips.settled()
        assert sysfs["rings/effect"] == "monocolor"


@pytest.mark.parametrize(
    "file",
    ["../other/brightness", "/etc/passwd", "device/unbind", "subsystem", "..", "", "uevent", "trigger"],
)
def test_setup_names_only_settings_in_the_leds_own_folder(sysfs, file):
    with pytest.raises(InputError, match=f'rings: setup has "{file}"'):
        rings(sysfs, f'setup = [["{file}", 1]]')


@in_real_time
@pytest.mark.parametrize(("link", "fault"), [(True, "is a link"), (False, "enabled: No such file")])
async def test_setup_follows_no_link_and_makes_no_file(sysfs, link, fault, anyio_backend):
    enabled = sysfs.led("rings", multi_index="rgb") / "enabled"
    (elsewhere := sysfs.folder / "elsewhere").write_text("as it was")
    if link:
        enabled.symlink_to(elsewhere)
    async with sysfs.running(rings(sysfs, SETUP)):
        assert fault in sysfs.health
    assert (elsewhere.read_text(), enabled.exists()) == ("as it was", link)


# Triggers, and what is missing


@in_real_time
async def test_an_led_is_taken_from_a_kernel_trigger_unless_no_light_is_on_it(sysfs, anyio_backend):
    driven = f"none {'cpu0 ' * 900}[heartbeat]"
    for name in ("lamp", "spare"):
        sysfs.led(name, trigger=driven, brightness=255)
    board = sysfs.board(PLAIN + ', { name = "spare", output = "spare" }', lamp=["lamp"])
    async with sysfs.running(board) as engine:
        assert (sysfs["lamp/trigger"], sysfs["lamp/brightness"]) == ("none", "0")
        await sysfs.play("lamp", "white")
        sysfs["lamp/trigger"] = driven
        engine.chips.check()
        await sysfs.until(lambda: engine.runners["kernel"].health.recoveries)
        assert (sysfs["lamp/trigger"], sysfs["lamp/brightness"]) == ("none", "255")
    assert (sysfs["spare/trigger"], sysfs["spare/brightness"]) == (driven, "255")


@in_real_time
async def test_an_led_with_nothing_but_a_brightness_blinks(sysfs, anyio_backend):
    folder = sysfs.led("lamp", trigger=None, max_brightness=None)
    async with sysfs.running(sysfs.board(PLAIN, lamp=["lamp"])):
        await sysfs.play("lamp", "blink(white, on=0.04, off=0.04)")
        for brightness in ("255", "0", "255"):
            await sysfs.until(lambda brightness=brightness: sysfs["lamp/brightness"] == brightness)
        assert (sysfs.health, sysfs.status.lights["lamp"].engine) == ("ok", "stream")
    assert [file.name for file in folder.iterdir()] == ["brightness"]


async def test_a_level_that_reads_back_otherwise_is_written_again_and_is_no_fault(sysfs):
    async with open_rig(sysfs.board(PLAIN, lamp=["lamp"])) as rig:
        await rig.play("lamp", "white")
        rig.bench.simulators["kernel"].files("lamp")["brightness"] = "248"
        rig.engine.chips.check()
        await rig.settle()
        assert (rig.ma("lamp"), rig.status().chips["kernel"].recoveries) == ((5,), 0)


@in_real_time
async def test_an_led_that_comes_late_or_goes_away_leaves_the_others_at_work(sysfs, anyio_backend):
    sysfs.led("lamp")
    board = sysfs.board(f"{PLAIN}, {RINGS.format(SETUP)}", lamp=["lamp"], ring=rgb("ring"))
    async with sysfs.running(board) as engine:
        for color, packed in (("red", 0xFF0000), ("blue", 0x0000FF)):
            await sysfs.play("ring", color, name="ring")
            await sysfs.until(lambda: engine.runners["kernel"].up and sysfs.health != "ok")
            await sysfs.play("lamp", "white")
            await sysfs.until(lambda: sysfs.status.lights["lamp"].engine == "static")
            assert (sysfs["lamp/brightness"], sysfs.status.lights["ring"].engine) == ("255", None)
            assert "leds/rings: No such file" in sysfs.health

            folder = sysfs.led("rings", multi_index="rgb", enabled="false", effect="rainbow")
            await sysfs.until(lambda: sysfs.health == "ok")
            assert (sysfs["rings/multi_intensity"], sysfs["rings/enabled"]) == (str(packed), "true")
            assert sysfs["lamp/brightness"] == "255"
            shutil.rmtree(folder)


async def test_a_copy_of_the_plugin_from_before_it_had_backlights_still_works(sysfs, tmp_path):
    commit = "ad5f54f"
    (tmp_path / "linux_leds.py").write_bytes(history(commit)("show", f"{commit}:plugins/linux_leds.py"))
    text = sysfs.text_of_board(RINGS.format("full_ma = 5"), ring=rgb("ring")).replace("backlights = []", "")
    (board := tmp_path / "board.toml").write_text(text)
    async with open_rig(board, folders=[tmp_path]) as rig:
        assert not hasattr(rig.engine.board.chips["kernel"], "backlights")
        await rig.play("ring", "blink(red, on=0.5, off=0.5)")
        assert (await rig.record("ring", 1)).mean(axis=0) == pytest.approx([2.5, 0, 0], abs=0.1)
