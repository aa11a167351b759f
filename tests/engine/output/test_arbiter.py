from itertools import permutations

import anyio
import pytest

from lumen import InputError, Plugin, Scene, blink, breathe, fade, sequence
from tests.reference import srgb_share

pytestmark = pytest.mark.anyio


async def test_the_highest_priority_shows_and_the_newest_on_a_tie(rig):
    await rig.play("status", "red", priority=5)
    await rig.play("status", "green", priority=1)
    assert rig.shows("status", "red")
    await rig.play("status", "blue", priority=5)
    assert rig.shows("status", "blue")


@pytest.mark.parametrize("order", list(permutations(["red", "green", "blue"])))
async def test_overlapping_effects_may_end_in_any_order(rig, order):
    left = ["red", "green", "blue"]
    for priority, color in enumerate(left):
        await rig.play("status", color, priority=priority, name=color)
    for color in order:
        await rig.stop(color)
        left.remove(color)
        assert rig.shows("status", left[-1] if left else "black")


async def test_charging_light_returns_after_a_notification(rig):
    await rig.play("status", "amber")
    await rig.play("status", blink("blue", on=0.2, times=2), priority=10)
    await rig.skip(0.1)
    assert rig.shows("status", "blue")
    await rig.skip(0.8)
    assert rig.shows("status", "amber")


@pytest.mark.parametrize("light", ["status", "left", "ring1"])
async def test_a_hidden_fade_comes_back_where_it_has_got_to(rig, light):
    await rig.play(light, fade("black", "white", 100))
    await rig.play(light, "blue", priority=1, duration=70)
    await rig.skip(71)
    assert rig.shows(light, 0.71, within=0.08)
    await rig.skip(30)
    assert rig.is_dark(light)


@pytest.mark.parametrize("light", ["status", "left", "ring1", "keys"])
async def test_the_dimmer_does_not_send_an_effect_back_to_its_start(rig, light):
    await rig.play(light, sequence(blink("white", on=0.8, off=0.8, times=1), fade("white", "black", 1.6)))
    await rig.skip(1)
    rig.engine.dimmer = 0.5
    await rig.skip(0.3)
    assert rig.is_dark(light)
    await rig.skip(2.2)
    assert not rig.engine.jobs


async def test_a_hidden_effect_still_ends_on_time(rig):
    await rig.play("status", "red", priority=9)
    start = anyio.current_time()
    await (await rig.play("status", blink("blue", on=0.5, times=3))).wait()
    assert anyio.current_time() - start == pytest.approx(3, abs=0.01)


async def test_status_says_what_is_hidden_and_why(rig):
    await rig.play("status", "red", name="old")
    await rig.play("status", breathe("blue"), name="new")
    await rig.play("status", "green", name="low", priority=-1)
    status = rig.status().lights["status"]
    assert status.engine == "program"
    assert [(claim.owner, claim.hidden) for claim in status.claims] == [
        ("new", None),
        ("old", "new is newer, at the same priority"),
        ("low", "new has a higher priority (0)"),
    ]


async def test_current_is_the_decoded_level_times_max_ma_times_the_dimmer(rig):
    rig.engine.dimmer = 0.5
    await rig.play("status", (1, 0.5, 0))
    assert rig.ma("status") == pytest.approx(10 * 0.5 * srgb_share([1, 0.5, 0]), abs=0.02)


class Hold(Plugin):
    dim: float = 1
    cap: float = 1
    below: int | None = None

    async def run(self, stage):
        stage.light("status").dim(self.dim, below=self.below)
        stage.light("status").cap(self.cap, below=self.below)
        await stage.forever()


@pytest.mark.parametrize(("level", "ma"), [(1, 4), (0.5, 2.14)])
async def test_a_cap_touches_only_what_is_brighter(rig, level, ma):
    await rig.start(Hold(cap=0.4))
    await rig.play("status", level)
    assert rig.ma("status") == pytest.approx([ma] * 3, abs=0.02)


async def test_a_limit_lets_a_high_priority_through_and_ends_with_its_owner(rig):
    await rig.start(Hold(dim=0, below=50))
    await rig.play("status", "red")
    assert rig.is_dark("status")
    assert rig.status().lights["status"].claims[0].hidden == "held dark by hold"
    await rig.play("status", "blue", priority=50, duration=1)
    assert rig.shows("status", "blue")
    await rig.skip(2)
    await rig.stop("hold")
    assert rig.shows("status", "red")


async def test_one_effect_follows_another_with_no_glimpse_of_what_is_hidden(rig):
    class Chain(Scene):
        priority = 1

        async def run(self, stage):
            for _ in range(5):
                await stage.light("ring1").play(fade("red", "black", 0.2))

    await rig.play("ring1", "blue")
    await rig.start(Chain())
    assert not (await rig.record("ring1", 0.95, rate=20_000))[:, 2].any()


async def test_an_engine_that_cannot_be_forced_fails_only_its_own_effect(rig):
    await rig.play("ring1", "red")
    with pytest.raises(InputError, match="ring2 cannot use the program engine"):
        await rig.play("ring2", breathe(), engine="program")
    await rig.settle()
    assert rig.shows("ring1", "red")
