import numpy as np
import pytest

from lumen import InputError
from lumen.board import parse_board
from lumen.engine.loading.catalog import Catalog
from lumen.testing import open_rig

pytestmark = pytest.mark.anyio

MONO = """
version = 1
chips.only = { type = "lp5521", bus = "sim" }
lights.status = { chip = "only", outputs = "g" }
"""
ON_OFF = """
version = 1
[chips.kernel]
type = "linux-leds"
bus = "sysfs"
leds = [{ name = "a", output = "a", max_brightness = 1 }, { name = "b", output = "b", max_brightness = 1 }]
[lights]
status = { chip = "kernel", outputs = "a" }
second = { chip = "kernel", outputs = "b" }
[groups]
row = ["status", "second"]
"""


def say(rig, name, value):
    rig.engine.signals.named(name).set(value)


@pytest.mark.parametrize(
    ("percent", "levels"),
    [
        (0, [0.2, 0, 0, 0]),
        (25, [1, 0, 0, 0]),
        (62.5, [1, 1, 0.5, 0]),
        (100, [1, 1, 1, 1]),
        (140, [1, 1, 1, 1]),
    ],
)
async def test_a_group_is_a_gauge_with_a_partly_lit_last_light(rig, percent, levels):
    say(rig, "battery", percent)
    await rig.start("battery-level", palette="blue")
    assert [rig.color(f"ring{n}").b for n in (1, 2, 3, 4)] == pytest.approx(levels, abs=0.03)
    await rig.skip(5.1)
    assert rig.is_dark()


@pytest.mark.parametrize("light", ["status", "ring"])
async def test_the_colour_follows_the_charge_and_costs_nothing_between(rig, light):
    await rig.start("battery-level", light=light, bar=False, duration=0)
    for percent, color in ((0, "red"), (50, "yellow"), (100, "green")):
        say(rig, "battery", percent)
        await rig.skip(1)
        rig.transfers.clear()
        await rig.skip(50)
        assert rig.shows(light, color)
        assert not [transfer for _, transfer in rig.transfers if transfer.op == "write"]
    say(rig, "battery.known", False)
    await rig.settle()
    assert rig.is_dark()


@pytest.mark.parametrize(
    ("board", "engine"), [(MONO, "program"), (ON_OFF, "pattern")], ids=["mono", "on-off"]
)
@pytest.mark.parametrize(("percent", "blinks"), [(0, 1), (21, 2), (60, 3), (100, 5)])
async def test_a_light_with_no_colours_counts_fifths_by_itself(board, engine, percent, blinks):
    async with open_rig(parse_board(board, chip_types=Catalog().chip_types)) as rig:
        say(rig, "battery", percent)
        await rig.start("battery-level", duration=0)
        await rig.skip(4)
        lit = (await rig.record("status", 5, rate=50))[:, 0] > 1
        assert (np.count_nonzero(lit[1:] & ~lit[:-1]), rig.engine_of("status")) == (blinks, engine)


async def test_a_new_reading_does_not_start_the_count_again():
    async with open_rig(parse_board(MONO)) as rig:
        say(rig, "battery", 45)
        await rig.start("battery-level", duration=0)
        await rig.skip(2)
        say(rig, "battery", 46)
        assert not (await rig.record("status", 2, rate=50)).any()


async def test_on_off_lights_show_even_an_empty_battery():
    async with open_rig(parse_board(ON_OFF, chip_types=Catalog().chip_types)) as rig:
        say(rig, "battery", 2)
        await rig.start("battery-level", light="row")
        assert (rig.is_dark("status"), rig.is_dark("second")) == (False, True)


async def test_it_says_what_it_needs(rig):
    with pytest.raises(InputError, match=r"add \[plugins.battery\]"):
        await rig.start("battery-level")
