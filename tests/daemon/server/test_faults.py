"""Chips that fail, vanish and reset. The numbered rows are those of the field reports."""

import gc
import itertools
import random
import sys
from functools import partial

import anyio
import pytest

from lumen.bus.simulated import no_acknowledge
from lumen.chips.conditions import Conditions
from lumen.engine.loop.virtual import run_virtual
from tests.daemon.home import ONE_CHIP, Raw
from tests.unkind.prototype import SEEDS

pytestmark = pytest.mark.anyio

RED, BLUE, DARK = (10, 0, 0), (0, 0, 10), (0, 0, 0)
LIGHTS = ("status", "backlight", "keys", "logo", "left", "right", "ring1", "ring2", "fun")


@pytest.fixture(autouse=True, params=[None, *SEEDS[3::30]])
def bench(request, home):
    """Each test runs on the kind bench, and on an unkind one for each 30 of LUMEN_UNKIND_SEEDS."""
    home.serve = partial(home.serve, conditions=Conditions(request.param))


def hook_all(served, hook):
    for bus in served.buses.values():
        bus.hooks.append(hook)


async def busy_round(served):
    """Each kind of work on each chip: programs, blinkers, fades, streams, dimming, and a bring-up."""
    client = served.client
    served.brown_out()
    served.daemon.resume()
    await client.play("status", "blink(red, on=0.05, off=0.05)", name="a")
    await client.play("left", "blink(blue, on=0.1, off=0.9)", name="b")
    await client.play("ring1", "blink(green, on=0.05, off=0.05)", name="c")
    await client.play("backlight", "0.6", name="d")
    await anyio.sleep(0.15)
    await client.play("status", "blue", name="a")
    await client.play("ring1", "red", name="c")
    await client.stop("b")
    await client.play("right", "white", name="b")
    await anyio.sleep(0.5)
    shown = {light: served.ma_now(light) for light in LIGHTS}
    await client.off()
    await anyio.sleep(0.5)
    return shown, {light: served.ma_now(light) for light in LIGHTS}


async def test_row_15_whichever_transfer_of_a_busy_run_fails_the_lights_end_right(served):
    """Each chip has a bus of its own here, so one round fails the same-numbered transfer of each."""
    counts, doomed, failed = {}, None, []

    def fail_one(t, address, operation):
        counts[address] = counts.get(address, 0) + 1
        if counts[address] == doomed:
            failed.append(address)
            raise no_acknowledge()

    await busy_round(served)
    hook_all(served, fail_one)
    lit, dark = await busy_round(served)
    assert (lit["status"], lit["left"], lit["ring1"][1:]) == (BLUE, DARK, (0, 0))
    assert all(lit[light][0] > 1 for light in ("backlight", "right", "ring1"))
    assert not any(map(any, dark.values()))
    transfers = dict(counts)
    assert sum(transfers.values()) > 80
    for doomed in range(1, max(transfers.values()) + 1):  # noqa: B007 - the hook reads it
        counts.clear()
        await anyio.sleep(31)  # the back-off starts over
        assert await busy_round(served) == (lit, dark)
    assert all(failed.count(address) >= count for address, count in transfers.items())


@pytest.mark.parametrize("doomed", range(1, 6))
async def test_a_transfer_that_fails_on_the_way_down_leaves_no_light_on(home, doomed):
    home.write("board.toml", ONE_CHIP)
    numbers = itertools.count(1)

    def fail_one(*_):
        if next(numbers) == doomed:
            raise no_acknowledge()

    async with home.serve() as served:
        await served.client.play("status", "blink(red, on=1, off=0.1)")
        assert await served.ma("status") == RED
        hook_all(served, fail_one)
    assert served.ma_now("status") == DARK
    assert served.bench.simulators["indicator"].in_standby(anyio.current_time())


async def test_row_15_a_chip_that_vanishes_is_marked_retried_seldom_and_restored(served, caplog):
    tries = []

    def absent(t, *_):
        tries.append(t)
        raise no_acknowledge()

    served.buses["indicator"].hooks.append(absent)
    await served.client.play("status", "red")
    await served.client.play("ring1", "red")
    await anyio.sleep(3600)
    status = await served.client.status()
    assert "no answer" in status.chips["indicator"].health
    assert "indicator is failing" in status.lights["status"].claims[0].hidden
    assert (status.chips["halo"].health, served.ma_now("ring1")[0] > 1) == ("ok", True)
    assert len(tries) < 400
    assert len(caplog.records) == 1
    served.buses["indicator"].hooks.clear()
    await anyio.sleep(31)
    assert served.ma_now("status") == RED


async def test_a_hung_bus_blocks_neither_the_socket_nor_another_bus_nor_the_way_down(home):
    async with home.serve() as served:
        served.buses["indicator"].run = lambda *_: anyio.sleep_forever()
        await served.client.play("status", "red")
        await served.client.play("ring1", "red")
        await anyio.sleep(0.1)
        assert served.ma_now("ring1")[0] > 1
    assert anyio.current_time() - served.began < 1.1
    assert served.ma_now("ring1") == DARK


async def test_a_chip_that_resets_by_itself_is_restored_in_the_watchdogs_wake_up(home):
    beats, transfers = [], []
    async with home.serve(heartbeat=lambda: beats.append(anyio.current_time())) as served:
        await anyio.sleep(0.1)  # an interrupt that an earlier run left is still answered once
        hook_all(served, lambda t, *_: transfers.append(t))
        await anyio.sleep(589.9)
        assert not transfers  # nothing is lit
        await served.client.play("status", "red")
        await anyio.sleep(1)
        served.brown_out()
        transfers.clear()
        await anyio.sleep(60)
        assert served.ma_now("status") == RED
        await anyio.sleep(600)
    assert beats == pytest.approx(range(60, 1201, 60))
    assert {round(t) for t in transfers if t < 1250} == set(range(600, 1201, 60))


async def test_row_10_a_chip_that_is_reset_in_sleep_gets_all_of_its_settings_back(served):
    for light in LIGHTS:
        await served.client.play(light, "#c08040")
    before = {light: await served.ma(light) for light in LIGHTS}
    await served.daemon.suspend()
    served.brown_out()
    served.daemon.resume()
    await anyio.sleep(0.2)
    assert {light: served.ma_now(light) for light in LIGHTS} == before
    assert all(map(any, before.values()))


@pytest.mark.parametrize("order", list(itertools.permutations(["charging", "message", "call"])))
async def test_row_11_charging_and_notifications_may_end_in_any_order(home, order):
    home.write("board.toml", ONE_CHIP)
    colors = {"call": ("blue", 80, BLUE), "message": ("green", 40, (0, 10, 0)), "charging": ("red", 20, RED)}
    async with home.serve() as served:
        for name in order:
            await served.client.play("status", *colors[name][:2], name=name)
        for name in order:
            assert await served.ma("status") == next(iter(colors.values()))[2]
            await served.client.stop(name)
            del colors[name]
        assert await served.ma("status") == DARK


async def test_row_12_status_says_why_a_pattern_does_not_show(served):
    await served.client.play("status", "red", priority=50, name="alarm")
    assert (await served.client.start("charging")).hidden == {"status": "alarm has a higher priority (50)"}
    await served.client.dim(0)
    claims = (await served.client.status()).lights["status"].claims
    assert [(claim.owner, claim.hidden) for claim in claims] == [
        ("alarm", "held dark by the dimmer"),
        ("charging", "alarm has a higher priority (50)"),
    ]


async def test_row_13_with_all_engines_busy_an_led_can_blink_anew_and_every_loop_goes_on(home):
    lights = "".join(f'[lights.{c}]\nchip = "indicator"\noutputs = ["{c}"]\nmax_ma = 10\n' for c in "rgb")
    home.write("board.toml", ONE_CHIP.partition("[lights")[0] + lights)
    async with home.serve() as served:
        for light, on in (("r", 0.1), ("g", 0.5), ("b", 1), ("r", 0.2), ("r", 0.25)):
            await served.client.play(light, f"blink(white, on={on}, off={on})", name=light)
            await anyio.sleep(0.3)
        assert {light.engine for light in (await served.client.status()).lights.values()} == {"program"}
        await anyio.sleep(100)
        for light, flashes in (("r", 12), ("g", 6), ("b", 3)):
            rows = await served.record(light, 6, 0.05)
            assert sum(now > was for was, now in itertools.pairwise(rows)) == pytest.approx(flashes, abs=1)


async def test_row_20_a_lost_release_edge_does_not_cost_the_next_press(home, monkeypatch):
    home.write("lumen.toml", '[plugins.buttons]\npresses = { power = "charging" }')
    async with home.serve() as served:
        wire = served.bench.wires["gpiochip0:20"]
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(lambda: served.client.sim(press="power", duration=0.2))
            await anyio.sleep(0.1)
            monkeypatch.setattr(wire, "stir", lambda: None)
        monkeypatch.delattr(wire, "stir")
        await anyio.sleep(2)
        assert "charging" in (await served.client.status()).jobs
        await served.client.sim(press="power", duration=0.005)  # shorter than the debounce
        await served.client.sim(press="power")
        await anyio.sleep(1)
        assert "charging" not in (await served.client.status()).jobs


@pytest.mark.parametrize("bench", [None], indirect=True)
def test_a_week_of_use_and_random_faults_leaves_memory_flat(home, monkeypatch):
    monkeypatch.setattr("logging.Logger.handle", lambda *_: None)  # pytest would keep each record
    chance, outages = random.Random(6), {}

    def flaky(t, address, _):
        if t < outages.get(address, 0) or chance.random() < 0.005:
            raise no_acknowledge()

    async def three_hours(served):
        client = served.client
        await client.emit(chance.choice(["ok", "error"]))
        await client.play("status", "blink(red)", duration=200, keep=True)
        await client.play(chance.choice(["left", "logo", "ring1"]), "blue", duration=100)
        with (visitor := Raw(home.socket)).socket:
            await visitor.send(
                b'{"jsonrpc": "2.0", "method": "watch", "params": [["status", "events"]]}\nnonsense\n'
            )
            await anyio.sleep(0.2)
        served.brown_out(chance.choice(list(served.buses)))
        outages[chance.choice([0x32, 0x4C, 0x54, 0x55])] = anyio.current_time() + chance.uniform(0, 90)
        await anyio.sleep(3 * 3600)

    async def week():
        blocks = []
        async with home.serve(plugins=("notify",)) as served:
            # A fault just as a notice ends leaves darkness to plan. That rare plan is cached now, and not by chance.
            await served.client.play("status", "black", duration=1)
            hook_all(served, flaky)
            for day in range(7):
                for _ in range(8):
                    await three_hours(served)
                await served.client.reload()
                if day in (1, 6):
                    gc.collect()
                    sys._clear_type_cache()  # it holds on to a few thousand names of attributes
                    blocks.append(sys.getallocatedblocks())
            await served.client.play("status", "blue")
            await anyio.sleep(61)
            status = await served.client.status()
            assert served.ma_now("status") == BLUE
            assert sum(chip.recoveries for chip in status.chips.values()) > 50
        return blocks

    early, late = run_virtual(week)
    assert late - early < 40  # under one small object for each round between the two
