"""The frame path's promises, on four chips that share one bus."""

import asyncio
from contextlib import asynccontextmanager
from itertools import pairwise

import anyio
import pytest

from lumen import Color, Scene, Signal, blink, fade, follow, rainbow
from lumen.board import parse_board
from lumen.bus.simulated import no_acknowledge
from lumen.bus.transfers import Write
from lumen.testing import open_rig

pytestmark = pytest.mark.anyio

BOARD = """
version = 1
[chips]
indicator = {{ type = "lp5521", bus = "i2c:1", bus_khz = {khz} }}
panel = {{ type = "lp39542", bus = "i2c:1", address = 0x54, bus_khz = {khz} }}
sides = {{ type = "lp3952", bus = "i2c:1", address = 0x55, bus_khz = {khz} }}
halo = {{ type = "lp55281", bus = "i2c:1", address = 0x4C, bus_khz = {khz} }}
[lights]
status = {{ chip = "indicator", outputs = ["r", "g", "b"] }}
logo = {{ chip = "panel", outputs = ["r1", "g1", "b1"] }}
left = {{ chip = "sides", outputs = ["r1", "g1", "b1"] }}
right = {{ chip = "sides", outputs = ["r2", "g2", "b2"] }}
ring = {{ chip = "halo", outputs = ["r1", "g1", "b1"] }}
"""
LIGHTS = {"status": 0x32, "logo": 0x54, "right": 0x55, "ring": 0x4C}
COLORS = [Color("red"), Color("green"), Color("blue")]


@asynccontextmanager
async def one_bus(khz=400, **options):
    """The rig's `posts` has the time and the addresses of each frame that the bus is handed."""
    async with open_rig(parse_board(BOARD.format(khz=khz)), **options) as rig:
        rig.bus, rig.posts = rig.engine.hardware.buses["halo"], []
        post = rig.bus.post

        def note(outboxes):
            rig.posts.append((anyio.current_time(), {outbox.address for outbox in outboxes}))
            post(outboxes)

        rig.bus.post = note
        yield rig


async def following(rig):
    """A signal that every light follows."""
    color = Signal(Color("white"))
    for light in LIGHTS:
        await rig.play(light, follow(color))
    await rig.skip(0.5)
    rig.transfers.clear()
    return color


def all_show(rig, color):
    return all(rig.shows(light, color) for light in LIGHTS)


async def timers_fired(rig, seconds):
    """How often the loop woke for anything but this wait."""
    loop, times = asyncio.get_running_loop(), set()
    turn = loop._run_once
    loop._run_once = lambda: (times.add(loop.time()), turn())
    await rig.skip(seconds)
    del loop._run_once
    return len(times) - 2  # its beginning and its end


async def test_all_that_moves_at_once_is_one_hand_over_made_at_once():
    async with one_bus() as rig:
        color, moments = await following(rig), []
        rig.bus.run = None  # no driver waits for a transfer
        for step in range(40):
            color.set(Color("#102030"))
            color.set(COLORS[step % 3])
            moments.append(anyio.current_time())
            await rig.skip(0.002)
            assert all_show(rig, COLORS[step % 3])
            await rig.skip(0.023)
        del rig.bus.run
        assert rig.posts == [(t, set(LIGHTS.values())) for t in moments]


async def test_a_block_that_follows_a_late_one_does_not_wait():
    async with one_bus() as rig:
        color, moments = await following(rig), []
        for step, gap in enumerate([0.025, 0.045, 0.005] * 5):
            color.set(COLORS[step % 3])
            moments.append(anyio.current_time())
            await rig.skip(gap)
        assert [t for t, _ in rig.posts] == moments


async def test_timed_streams_that_began_apart_share_their_ticks():
    async with one_bus() as rig:
        for light in LIGHTS:
            await rig.play(light, rainbow(period=0.3), engine="stream")
            await rig.skip(0.004)
        rig.posts.clear()
        await rig.skip(2)
        gaps = [later[0] - earlier[0] for earlier, later in pairwise(rig.posts)]
        assert len(gaps) >= 119 and gaps == pytest.approx([1 / 60] * len(gaps))
        assert all(addresses == set(LIGHTS.values()) for _, addresses in rig.posts)


async def test_a_slow_stream_sleeps_until_a_code_changes_and_at_rest_nothing_ticks():
    async with one_bus() as rig:
        await rig.play("status", blink("red", on=2, off=3), engine="stream", name="slow")
        await rig.skip(1)
        assert await timers_fired(rig, 20) == len(rig.posts) == 8
        await rig.stop("slow")
        await following(rig)
        assert await timers_fired(rig, 50) == 0


async def test_a_slow_bus_drops_frames_and_the_last_value_lands():
    async with one_bus(khz=10) as rig:
        color = await following(rig)
        for step in range(120):
            color.set(COLORS[step % 3].scaled(1 if step % 2 else 0.4))
            await rig.skip(0.025)
        color.set(Color("cyan"))
        asked = anyio.current_time()
        await rig.skip(1)
        assert all_show(rig, "cyan")
        # A frame is about 50 bytes of 0.9 ms. One may be on the wire, and the last has to follow it.
        assert 30 < len(rig.posts) < 100 and rig.transfers[-1][1].t < asked + 0.12
        for t, _ in rig.posts:
            assert not any(
                t < each.t and each.t - 0.0009 * (2 + len(each.data)) < t - 1e-6 for _, each in rig.transfers
            )


@pytest.mark.parametrize("light", LIGHTS)
async def test_a_failed_frame_brings_its_chip_back_and_leaves_the_others_alone(light):
    async with one_bus() as rig:
        color = await following(rig)

        def fail_once(t, address, operation):
            if address == LIGHTS[light]:
                rig.bus.hooks.clear()
                raise no_acknowledge()

        rig.bus.hooks.append(fail_once)
        color.set(Color("blue"))
        await rig.skip(0.002)
        assert [each for each in LIGHTS if not rig.shows(each, "blue")] == [light]
        await rig.skip(0.3)
        assert all_show(rig, "blue")
        recovered = {
            name: runner.health.recoveries
            for name, runner in rig.engine.runners.items()
            if runner.health.recoveries
        }
        assert recovered == {rig.engine.board.lights[light].chip: 1}


async def test_a_frame_that_changes_rgb_sel_does_not_wake_a_chip_that_has_browned_out():
    async with one_bus(readings={"dark_when_stopped": False}) as rig:
        color, chip = Signal(Color("#404040")), rig.bench.simulators["sides"]
        await rig.play("left", follow(color))
        await rig.play("right", follow(Signal(Color("#404040"))))
        await rig.skip(0.5)
        chip.power_cycle(anyio.current_time())
        rig.transfers.clear()
        color.set(Color("red"))  # full duty, for which RGB1 goes over to the blink engine
        await rig.skip(0.002)
        assert [each[1:3] for _, each in rig.transfers] == [("read", 0x0B)]
        await rig.skip(0.3)
        assert rig.shows("left", "red")


async def test_a_chip_that_a_scene_holds_gets_no_frame_until_it_is_let_go():
    class Holder(Scene):
        async def run(self, stage):
            async with stage.chip("halo"):
                await anyio.sleep(1)

    async with one_bus() as rig:
        color = await following(rig)
        await rig.start(Holder())
        color.set(Color("blue"))
        await rig.skip(0.9)
        assert rig.shows("ring", "white") and rig.shows("status", "blue")
        await rig.skip(0.11)
        assert all_show(rig, "blue")


async def test_a_frame_wakes_a_chip_that_darkness_has_put_in_standby():
    async with one_bus() as rig:
        color, chips = (
            await following(rig),
            [rig.bench.simulators[name] for name in ("panel", "sides", "halo")],
        )
        color.set(Color("black"))
        await rig.skip(1.1)
        assert all(chip.in_standby(anyio.current_time()) for chip in chips)
        color.set(Color("red"))
        await rig.skip(0.03)
        assert all_show(rig, "red")


async def test_the_count_of_bytes_takes_in_the_frames():
    async with one_bus() as rig:
        color, seen = await following(rig), []
        ports = [driver.port for driver in rig.engine.hardware.drivers.values()]
        before = sum(port.bytes_moved for port in ports)
        rig.bus.hooks.append(lambda t, address, operation: seen.append(operation))
        for step in range(6):
            color.set(COLORS[step % 3].scaled(1 if step % 2 else 0.4))
            await rig.skip(0.025)
        on_the_wire = sum(2 + len(each.data) if isinstance(each, Write) else 3 + each.length for each in seen)
        assert sum(port.bytes_moved for port in ports) - before == on_the_wire > 0
        assert len(rig.transfers) == len(seen)


class Flashes(Scene):
    """Twelve streamed flashes on every light, one each half second."""

    async def run(self, stage):
        for step in range(12):
            for light in LIGHTS:
                stage.light(light).show(fade(COLORS[step % 3], "black", 0.3), engine="stream")
            await anyio.sleep(0.5)
        await stage.forever()


def asleep(rig):
    return [chip.in_standby(anyio.current_time()) for chip in rig.bench.simulators.values()]


async def test_a_run_of_flashes_starts_each_on_all_chips_in_one_frame_and_then_rests():
    async with one_bus() as rig:
        start = anyio.current_time()
        await rig.start(Flashes())
        for step in range(3, 12):
            await anyio.sleep_until(start + step / 2 - 0.1)
            assert rig.is_dark() and not any(asleep(rig))
            rig.posts.clear()
            await rig.skip(0.105)
            assert rig.posts == [(pytest.approx(start + step / 2, abs=1e-3), set(LIGHTS.values()))]
            assert all(rig.shows(light, COLORS[step % 3], within=0.06) for light in LIGHTS)
        await rig.skip(1.4)
        assert all(asleep(rig)) and await timers_fired(rig, 50) == 0


async def test_between_two_flashes_the_chips_still_go_into_standby_for_the_hosts_sleep():
    async with one_bus() as rig:
        await rig.start(Flashes())
        await rig.skip(2.35)
        assert not any(asleep(rig))
        await rig.engine.chips.suspend()
        assert all(asleep(rig))


@pytest.mark.parametrize("chip", ["indicator", "panel", "sides", "halo"])
async def test_a_chip_that_resets_during_a_run_of_flashes_is_brought_back(chip):
    async with one_bus() as rig:
        await rig.start(Flashes())
        await rig.skip(2.1)
        rig.bench.simulators[chip].power_cycle(anyio.current_time())
        await rig.skip(1.95)
        assert rig.engine.runners[chip].health.recoveries == 1 and not any(map(rig.is_dark, LIGHTS))


@pytest.mark.parametrize("part", ["lp55281", "lp3952"])
async def test_two_streams_that_swap_their_shares_of_the_budget_never_exceed_it(part):
    board = f"""
    version = 1
    chips.chip = {{ type = "{part}", bus = "sim", budget_ma = 55 }}
    lights.one = {{ chip = "chip", outputs = ["r1", "g1", "b1"] }}
    lights.two = {{ chip = "chip", outputs = ["r2", "g2", "b2"] }}
    """
    async with open_rig(parse_board(board)) as rig:
        white, totals = follow(Signal(Color("white"))), []
        await rig.play("one", white)
        await rig.play("two", white, priority=1)
        before, chip = sum(rig.ma("one")), rig.bench.simulators["chip"]
        rig.engine.hardware.buses["chip"].watchers.append(lambda t: totals.append(sum(chip.currents(t))))
        await rig.play("one", white, priority=2)
        assert sum(rig.ma("one")) > 3 * before and 0 < max(totals) <= 55
