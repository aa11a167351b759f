"""The backlight banks and their fades, through the whole engine."""

import anyio
import numpy as np
import pytest

from lumen import fade, sequence
from lumen.board import Hardware
from lumen.engine.core import open_engine
from lumen.errors import InputError
from lumen.testing import open_rig
from tests.chips.test_handheld_effects import shown_lap
from tests.lp3952.bench import in_standby, plans, register, writes
from tests.lp39542.bench import FLASH_MA, WIRED, board
from tests.reference import error_points, srgb_level, srgb_share

pytestmark = pytest.mark.anyio

FULL = {"backlight": "max_ma = 25.5"}
ANY = {"tolerance": 100}


def glide(a, b):
    return sequence(fade(a, b, 1.3), b)


def rests_at(rig, level):
    return rig.ma("backlight")[0] == pytest.approx(25.5 * srgb_share(level), abs=0.05)


def largest_step(rows):
    return abs(np.diff(np.concatenate(rows)[:, 0])).max()


async def test_the_two_banks_are_lights_of_their_own():
    async with open_rig(board(**FULL)) as rig:
        await rig.play("backlight", 0.5)
        await rig.play("keys", "white")
        assert [register(rig, at) for at in (0x08, 0x09, 0x0A)] == [0x03, round(255 * srgb_share(0.5)), 50]


async def test_a_large_display_is_one_light_of_six_leds():
    with pytest.raises(InputError, match="wled5_6"):
        board("large_display = true")
    async with open_rig(board("large_display = true\nbudget_ma = 60", keys=None, **FULL)) as rig:
        await rig.play("backlight", "white")
        assert register(rig, 0x08) == 0x06 and rig.ma("backlight") == pytest.approx([10])


@pytest.mark.parametrize(("seconds", "control"), [(1.3, 0x0A), (0.65, 0x2A)])
async def test_an_effect_with_the_chips_own_shape_goes_to_the_fade_engine_unasked(seconds, control):
    shares = np.linspace(0, 1, 33) ** 2
    frames = list(zip((shares * seconds).tolist(), srgb_level(shares).clip(0, 1).tolist(), strict=True))
    async with open_rig(board(**FULL)) as rig:
        await rig.play("backlight", f"keyframes({frames})")
        assert (rig.engine_of("backlight"), register(rig, 0x08)) == ("fade", control)


@pytest.mark.parametrize(("a", "b"), [(0.3, 0.6), (1, 0.2), (0, 1), (0.7, 0)])
async def test_a_fade_on_the_chip_starts_from_where_the_light_is_and_has_the_error_claimed(a, b):
    device, timeline = board(**FULL), glide(a, b)
    plan = plans(device, ANY, backlight=timeline.text)["backlight"]
    async with open_rig(device) as rig:
        await rig.play("backlight", a)
        before = rig.ma("backlight")
        await rig.play("backlight", timeline, **ANY)
        assert rig.engine_of("backlight") == "fade" and rig.ma("backlight") == before
        writes(rig)
        shown = await shown_lap(rig, device.lights["backlight"], timeline, 1.3, 0)
        assert error_points(timeline, shown, 25.5) == pytest.approx(plan.error, abs=0.1)
        assert b == 0 or writes(rig) == []
        await rig.skip(0.5)
        assert rests_at(rig, b) and in_standby(rig) == (b == 0)


def test_a_fade_that_the_chip_would_rush_is_streamed_unless_the_tolerance_allows_it():
    exact, rushed = (
        plans(board(), terms, backlight="fade(0.3, 0.6, 1.3)")["backlight"] for terms in ({}, ANY)
    )
    assert exact.engine == "stream" and "off by" in dict(exact.refusals)["fade"]
    assert rushed.engine == "fade" and "arrives after 0.06 s" in rushed.notes[0]


@pytest.mark.parametrize("levels", [(1, 0.3, 0.2), (1, 0.3, 0.9), (0.2, 1, 0.4), (1, 0.5, 0)])
async def test_a_fade_that_interrupts_another_goes_on_without_a_jump(levels):
    async with open_rig(board(**FULL)) as rig:
        await rig.play("backlight", glide(*levels[:2]), **ANY)
        rows = [await rig.record("backlight", 0.4)]
        rig.engine.play("backlight", glide(*levels[1:]), **ANY)
        rows.append(await rig.record("backlight", 1.25))
        assert largest_step(rows) < 0.11 and rests_at(rig, levels[2])


async def test_the_dimmer_does_not_send_a_fade_back_to_its_start():
    async with open_rig(board(**FULL)) as rig:
        await rig.play("backlight", glide(0, 1), **ANY)
        rows = [await rig.record("backlight", 0.3)]
        rig.engine.dimmer = 0.5
        rows.append(await rig.record("backlight", 1.5))
        assert largest_step(rows) < 0.11 and rows[1].max() == pytest.approx(12.75, abs=0.051)


async def test_a_fade_that_is_still_on_its_way_down_makes_room_for_the_flash():
    async with open_rig(board(WIRED, **FULL)) as rig:
        await rig.play("backlight", glide(1, 0.2), **ANY)
        await rig.skip(0.1)
        await rig.play("backlight", glide(0.2, 0.1), **ANY)
        assert rig.ma("backlight")[0] > 20
        await rig.play("flash", "solid(white, duration=0.2)", priority=-1)
        assert rig.ma("flash") == (FLASH_MA,) and 4 * rig.ma("backlight")[0] <= 300 - FLASH_MA


async def test_a_kept_backlight_stays_lit_between_runs_and_still_yields_to_the_flash():
    hardware = Hardware(board(WIRED, backlight='max_ma = 20\non_exit = "keep"'), simulate=True)

    def backlight_and_flash():
        return hardware.bench.simulators["chip"].currents(anyio.current_time())[6::2]

    async with open_engine(hardware, keep=True) as engine:
        engine.play("backlight", "white")
        await anyio.sleep(0.1)
    async with open_engine(hardware, keep=True) as engine:
        await anyio.sleep(0.1)
        assert backlight_and_flash() == [20, 0]
        engine.play("flash", "solid(white, duration=0.5)")
        await anyio.sleep(0.1)
        assert backlight_and_flash() == pytest.approx([1.2, FLASH_MA])
        await anyio.sleep(0.5)
    assert backlight_and_flash() == [20, 0]
