"""Cross-fades: where they begin, how they go, and where they end. Expected levels are worked out by hand."""

import asyncio
import contextvars

import anyio
import numpy as np
import pytest

from lumen import Scene, Signal, follow
from lumen.bus.clock import VirtualLoop
from lumen.chips.measure import encode
from lumen.engine.output.mixing.arbiter import MAX_FADES
from lumen.testing import open_rig
from tests.reference import breath

pytestmark = pytest.mark.anyio


async def levels(rig, seconds, light="status"):
    return encode(await rig.record(light, seconds) / rig.engine.board.lights[light].max_ma)


def largest_step(course):
    return np.abs(np.diff(course, axis=0)).max()


def without_loading(course):
    """An LP5521's output is dark while its engine is loaded, for under half a period of its PWM: two samples."""
    return np.median(np.lib.stride_tricks.sliding_window_view(course, 5, axis=0), axis=-1)


class Script(Scene):
    """Calls `act(light, stage)`, and stays."""

    def __init__(self, act, **parameters):
        super().__init__(**parameters)
        self.act = act

    async def run(self, stage):
        await self.act(stage.light("status"), stage)
        await stage.forever()


async def test_a_fade_between_two_colours_runs_on_the_chip(rig):
    await rig.play("status", "red", name="lamp")
    await rig.play("status", "blue", name="lamp", transition=2)
    assert rig.engine_of("status") == "program"
    await rig.skip(0.5)
    assert rig.shows("status", (0.75, 0, 0.25), within=0.05)
    shares = [(claim.share, claim.leaving) for claim in rig.status().lights["status"].claims]
    assert shares == [(pytest.approx(0.25, abs=0.02), False), (pytest.approx(0.75, abs=0.02), True)]
    await rig.skip(2)
    assert (rig.engine_of("status"), len(rig.status().lights["status"].claims)) == ("static", 1)
    assert rig.shows("status", "blue")


async def test_a_fade_from_one_native_loop_into_another_has_no_jump_at_either_end(rig):
    await rig.play("status", "breathe(red)", name="lamp")
    await rig.skip(3600.9)
    recorded = []

    async def record():
        recorded.append(await levels(rig, 4))

    async with anyio.create_task_group() as tasks:
        tasks.start_soon(record)
        await rig.skip(0.5)
        await rig.play("status", "breathe(blue)", name="lamp", transition=1.3)
    course = without_loading(recorded[0])
    assert largest_step(course) < 0.06
    t = np.arange(len(course)) / 1000 - 0.498
    assert np.abs(course[:, 2] - breath(t) * np.clip(t / 1.3, 0, 1)).max() < 0.06
    assert rig.engine_of("status") == "program"
    transfers = len(rig.transfers)
    await rig.skip(50)
    assert len(rig.transfers) == transfers


async def test_a_fade_begins_at_what_another_has_come_to(rig):
    await rig.play("ring1", "red", name="lamp")
    await rig.play("ring1", "green", name="lamp", transition=2)
    await rig.skip(1)
    await rig.play("ring1", "blue", name="lamp", transition=1)
    assert rig.shows("ring1", (0.5, 0.5, 0), within=0.05)
    await rig.skip(0.5)
    assert rig.shows("ring1", (0.125, 0.375, 0.5), within=0.05)


async def test_a_slow_fade_goes_on_under_a_notice(rig):
    await rig.play("status", "red", name="dawn", transition=60)
    await rig.skip(10)
    await rig.play("status", "blue", name="notice", priority=5, transition=0.5)
    await rig.skip(5)
    assert rig.engine_of("status") == "static"
    await rig.stop("notice", transition=0.5)
    await rig.skip(15)
    assert rig.shows("status", (0.5, 0, 0), within=0.04)


async def test_a_dragged_slider_is_followed_smoothly_with_few_fades_at_once(rig):
    async def drag(light, stage):
        async for step in stage.every(0.03):
            light.show((min(step / 40, 1), 0, 0), transition=0.5)
            assert len(rig.engine.arbiter.layers["status"].fades) <= MAX_FADES
            if step == 60:
                return

    await rig.start(Script(drag))
    course = await levels(rig, 2.5)
    assert largest_step(course) < 0.05
    assert course[-1] == pytest.approx((1, 0, 0), abs=0.01)


async def test_a_released_live_effect_fades_out_alive_and_then_lets_go_of_its_signal(rig):
    level = Signal(1.0)

    async def glow(light, stage):
        light.show(follow(level.map(lambda value: value / 2), "red"))

    await rig.play("status", "blue")
    await rig.start(Script(glow))
    await rig.stop("script", transition=1)
    level.set(2.0)
    await rig.skip(0.5)
    assert rig.shows("status", (0.5, 0, 0.5), within=0.04)
    await rig.skip(0.6)
    assert not level.heard
    assert rig.engine_of("status") == "static"


async def test_a_hard_cut_by_the_same_scene_ends_its_fade(rig):
    async def impatient(light, stage):
        light.show("red")
        light.show("green", transition=10)
        await stage.after(1)
        light.show("blue")

    await rig.start(Script(impatient))
    await rig.skip(0.99)
    assert rig.shows("status", (0.9, 0.1, 0), within=0.06)
    await rig.skip(0.05)
    assert rig.shows("status", "blue")


async def test_a_scene_fades_in_with_its_flashes_left_crisp(rig):
    async def flashes(light, stage):
        async for _ in stage.every(0.5):
            light.show("blink(red, on=0.1, times=1)")

    await rig.start(Script(flashes, transition=2))
    await rig.skip(0.55)
    for level in (0.025, 0.275, 0.525, 0.775, 1, 1):
        assert rig.shows("status", (level, 0, 0), within=0.04)
        await rig.skip(0.1)
        assert rig.is_dark("status")
        await rig.skip(0.4)


async def test_a_scene_that_starts_as_another_is_stopped_fades_from_it(rig):
    async def lamp(light, stage):
        light.show("blue")

    await rig.play("status", "red", name="old")
    rig.engine.stop("old")
    await rig.start(Script(lamp, transition=1))
    await rig.skip(0.5)
    assert rig.shows("status", (0.5, 0, 0.5), within=0.05)


async def test_a_fade_out_of_a_dimmed_claim_into_one_that_is_not_has_no_jump(rig):
    async def night(light, stage):
        light.dim(0.1, below=50)

    await rig.start(Script(night))
    await rig.play("status", "red")
    await rig.play("status", "red", priority=60, name="call", transition=1)
    assert rig.ma("status")[0] == pytest.approx(1, abs=0.2)
    assert largest_step(await levels(rig, 1.2)) < 0.04
    assert rig.ma("status")[0] == pytest.approx(10, abs=0.1)


async def test_a_raw_program_goes_back_to_its_own_words_after_a_fade(rig):
    await rig.play("status", "program(r='037F4D0003FF6000')", transition=0.7)
    await rig.skip(10)
    shown = rig.engine.runners["indicator"].shown
    assert (shown.plan.lights["status"].engine, str(shown.wishes[0].effect)) == (
        "program",
        "program(r='037F4D0003FF6000')",
    )


async def test_sleep_cuts_a_fade_short(rig):
    await rig.play("ring1", "blue", transition=60)
    await rig.engine.rack.suspend()
    assert rig.shows("ring1", "blue")


@pytest.mark.parametrize("names", [["flood"] * 30, [f"flood{number}" for number in range(30)]])
async def test_a_flood_of_slow_fades_is_bounded_and_leaves_a_stronger_claim_alone(rig, names):
    await rig.play("status", "blue", priority=5, name="call", transition=2)
    for name in names:
        await rig.play("status", "black", name=name, transition=1e6)
        await rig.stop(name, transition=1e6)
    await rig.skip(1 - (anyio.current_time() - rig.engine.arbiter.winner("status").clock.origin))
    assert rig.shows("status", (0, 0, 0.5))
    assert len(rig.status().lights["status"].claims) <= 2 * MAX_FADES


async def test_chips_on_one_wire_come_back_into_step_after_a_fade_and_never_wait_for_a_mixed_one(tmp_path):
    chips = "".join(
        f'[chips.{name}]\ntype = "lp5521"\nbus = "sim"\naddress = {address}\ntrig = "wire"\n'
        f'[lights.{name}]\nchip = "{name}"\noutputs = ["r", "g", "b"]\n'
        for name, address in (("one", 0x32), ("two", 0x33))
    )
    (board := tmp_path / "board.toml").write_text(f"version = 1\n{chips}")
    async with open_rig(board) as rig:

        def roles():
            return [runner.shown.wishes[0].sync for runner in rig.engine.runners.values()]

        await rig.play("all", "breathe(red)", transition=1.3)
        await rig.skip(6)
        assert roles() == ["lead", "follow"]
        assert rig.shows("all", "red")
        await rig.play("one", "blue", opacity=0.5, name="tint")
        await rig.skip(20)
        assert roles() == [None, None]
        assert (await levels(rig, 4, "two"))[:, 0].max() > 0.98
        await rig.stop("tint")
        await rig.skip(5)
        assert roles() == ["lead", "follow"]


async def test_a_slow_fade_is_not_given_to_a_generator_that_would_jump_at_its_ends(rig):
    await rig.play("logo", "red", name="lamp")
    await rig.play("logo", "blue", name="lamp", transition=10)
    await rig.skip(0.1)
    assert rig.shows("logo", "red")
    await rig.skip(9.8)
    assert rig.shows("logo", "blue")


def test_timers_work_on_a_loop_that_anyio_did_not_start():
    """This bites where sniffio is installed, as it is beside the oldest anyio."""

    async def main():
        async with open_rig() as rig:
            half_gone = anyio.current_time() + 1.25
            await rig.play("ring1", "red", duration=1, transition=0.5)
            await anyio.sleep_until(half_gone)
            assert rig.shows("ring1", (0.5, 0, 0), within=0.05)

    with asyncio.Runner(loop_factory=VirtualLoop) as runner:
        runner.run(main(), context=contextvars.Context())
