"""What a user sees with `max_flashes = 3`."""

import subprocess
import sys

import anyio
import pytest

from lumen import InputError, Scene, Signal, blink, follow
from lumen.testing import open_rig
from tests.flashing import counter

pytestmark = pytest.mark.anyio

STROBE = "blink(red, on=0.05)"
SOFTENED = "softened, to keep within max_flashes = 3"


@pytest.fixture
async def capped():
    async with open_rig(max_flashes=3) as rig:
        yield rig


async def shares(rig, light, seconds):
    return await rig.record(light, seconds) / rig.engine.board.lights[light].max_ma


def notes(rig, light):
    return rig.status().lights[light].notes


async def is_quiet(rig):
    before = len(rig.transfers)
    await rig.skip(5)
    return len(rig.transfers) == before


class Cutter(Scene):
    """Makes a strobe out of hard cuts for three seconds, and ends on teal."""

    way: str

    async def run(self, stage):
        light, signal = stage.light("status"), Signal(1.0)
        light.show(follow(signal, "red") if self.way == "signal" else "red")
        cut = {
            "show": lambda on: light.show("red" if on else "black"),
            "release": lambda on: light.show("red") if on else light.release(),
            "dim": lambda on: light.dim(1 if on else 0.01),
            "cap": lambda on: light.cap(1 if on else 0.01),
            "signal": signal.set,
        }[self.way]
        for step in range(61):
            cut(1 - step % 2)
            await anyio.sleep(0.05)
        signal.set("teal") if self.way == "signal" else light.show("teal")
        await stage.forever()


@pytest.mark.parametrize(("light", "engine"), [("status", "program"), ("left", "blink"), ("ring1", "stream")])
async def test_a_strobe_is_softened_and_keeps_its_engine(capped, light, engine):
    await capped.play(light, STROBE)
    seen = await shares(capped, light, 3)
    assert 2 <= counter.flashes(seen) <= 3
    assert seen.mean(axis=0) == pytest.approx([0.5, 0, 0], abs=0.1)
    assert capped.engine_of(light) == engine
    assert notes(capped, light) == (SOFTENED,)


async def test_a_raw_program_is_softened_and_still_runs_on_the_chip(capped):
    await capped.play("status", "program(r='40FF460040004600')")
    assert 2 <= counter.flashes(await shares(capped, "status", 3)) <= 3
    assert capped.engine_of("status") == "program"
    assert await is_quiet(capped)


async def test_effects_within_the_cap_make_the_very_same_transfers():
    effects = {
        "status": "program(r='037F4D0003FF6000')",
        "left": "blink(red)",
        "logo": "breathe(teal, 2)",
        "ring1": "heartbeat(amber)",
        "keys": "fade(black, white, 1)",
        "flash": "solid(white, 0.2)",
    }
    seen = []
    for cap in (None, 3):
        async with open_rig(max_flashes=cap) as rig:
            for light, effect in effects.items():
                await rig.play(light, effect)
            await rig.skip(2)
            rig.engine.dimmer = 0.5
            await rig.skip(1)
            assert not any("max_flashes" in note for light in effects for note in notes(rig, light))
            seen.append(sorted(((chip, each[1:]) for chip, each in rig.transfers), key=lambda pair: pair[0]))
    assert seen[0] == seen[1]


@pytest.mark.parametrize("way", ["show", "release", "dim", "cap", "signal"])
async def test_hard_cuts_are_softened_and_the_last_one_lands(capped, way):
    await capped.start(Cutter(way=way))
    seen = await shares(capped, "status", 2.82)
    assert counter.flashes(seen) <= 3
    assert counter.flashes(seen[1500:]) >= 2
    assert notes(capped, "status") == (SOFTENED,)
    await capped.skip(3)
    assert capped.shows("status", "teal")
    assert capped.engine_of("status") == ("stream" if way == "signal" else "static")
    assert notes(capped, "status") == ()
    assert await is_quiet(capped)


async def test_darkness_is_never_held_back(capped):
    await capped.start(Cutter(way="show"))
    await capped.skip(2)
    assert not capped.is_dark()
    capped.engine.off()
    await capped.settle()
    assert capped.is_dark()


async def test_a_loop_that_follows_a_strobe_goes_back_to_the_chip(capped):
    await capped.start(Cutter(way="show"))
    await capped.skip(1)
    await capped.play("status", blink("blue", 0.2), priority=90)
    assert capped.engine_of("status") == "stream"
    assert counter.flashes(await shares(capped, "status", 5)) <= 3
    assert capped.engine_of("status") == "program"


async def test_audio_sync_goes_through_the_mirror(capped):
    capped.feed_audio("groove")
    await capped.play("left", "audio_sync(speed='fastest')")
    assert 1 <= counter.flashes(await shares(capped, "left", 3)) <= 3
    assert capped.engine_of("left") == "stream"


async def test_a_neighbour_cannot_make_a_light_flash_through_the_budget(tmp_path):
    (board := tmp_path / "board.toml").write_text(
        'version = 1\n[chips.one]\ntype = "lp55281"\nbus = "sim"\nr_rgb = 8200\nbudget_ma = 10\n'
        '[lights.status]\nchip = "one"\noutputs = ["r1"]\nmax_ma = 10\n'
        '[lights.other]\nchip = "one"\noutputs = ["r2"]\nmax_ma = 10\n'
    )
    counts = []
    for cap in (None, 3):
        async with open_rig(board, max_flashes=cap) as rig:
            await rig.play("other", "white", priority=-1)
            await rig.start(Cutter(way="release"))
            counts.append(counter.flashes(await shares(rig, "other", 3)))
    assert counts[0] > 9
    assert counts[1] <= 3


async def test_a_strobe_stays_softened_while_the_host_sleeps(capped):
    await capped.play("status", STROBE)
    await capped.play("left", "blink(white, on=0.3, off=0.17)")
    await capped.skip(1)
    assert capped.engine_of("left") == "stream"
    await capped.engine.chips.suspend()
    before = len(capped.transfers)
    for light in ("status", "left"):
        assert 1 <= counter.flashes(await shares(capped, light, 3)) <= 3
    assert len(capped.transfers) == before


async def test_the_cap_can_be_set_and_lifted_while_an_effect_plays(rig):
    await rig.play("status", STROBE)
    for cap, low, high in [(3, 2, 3), (1, 0.5, 1), (None, 10, 11)]:
        rig.engine.max_flashes = cap
        await rig.settle()
        assert low <= counter.flashes(await shares(rig, "status", 4)) <= high
    with pytest.raises(InputError, match="max_flashes is 0, but must be from 1 to 30"):
        rig.engine.max_flashes = 0


def test_it_is_not_even_imported_unless_it_is_set():
    code = "import sys, lumen.daemon.server.daemon; sys.exit(any('flashing' in name for name in sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
