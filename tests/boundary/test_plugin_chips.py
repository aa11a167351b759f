"""A chip that a plugin adds can fail in any call, and the daemon and its other chips run on."""

from contextlib import suppress

import anyio
import pytest

from lumen import LumenError
from tests.boundary.forked import forked, interrupt_after
from tests.boundary.mistakes import ERRORS, assert_unharmed, marked_line, users_file
from tests.daemon.home import TWO_LIGHTS, channels

SHAKY_CHIP = """
[chips.shaky]
type = "shaky"
bus = "sim"
[lights.lamp]
chip = "shaky"
outputs = ["r", "g", "b"]
"""

# An LP5521 in which one call goes wrong, for as long as a file called "broken" lies beside the plugin.
PLUGIN = """
    from lumen.chips.lp5521 import LP5521

    def spoilt(name, method):
        def call(*args, **options):
            if name == {call!r} and pathlib.Path(__file__).with_name('broken').exists():
                mistake()
            return method(*args, **options)
        async def async_call(*args, **options):
            return await call(*args, **options)
        return async_call if asyncio.iscoroutinefunction(method) else call

    class Shaky(LP5521, frozen=True, kw_only=True):
        TYPE = 'shaky'

        def faults(self):
            return spoilt('faults', super().faults)()

        def compile(self, wishes):
            return spoilt('compile', super().compile)(wishes)

        def driver(self, hookup):
            driver = spoilt('driver', super().driver)(hookup)
            for name in ('bring_up', 'apply', 'stream', 'due', 'check', 'shut_down', 'cut_off'):
                setattr(driver, name, spoilt(name, getattr(driver, name)))
            return driver

    class Adds(Plugin):
        chips = (Shaky,)
"""

ASSERTION = "assert False, 'no such register'"
MISTAKES = {"AssertionError": ASSERTION} | {
    name: f"raise {ERRORS[name]}" for name in ("CancelledError", "SystemExit", "unprintable")
}
each_mistake = pytest.mark.parametrize("mistake", MISTAKES.values(), ids=MISTAKES)


def install(home, call, mistake, board=TWO_LIGHTS + SHAKY_CHIP):
    home.write("board.toml", board)
    home.write("plugins/broken", "")
    return home.write("plugins/adds.py", users_file(PLUGIN.format(call=call), mistake))


async def play_on_it(served):
    with suppress(LumenError):  # the failure may be the answer
        await served.client.play("lamp", "blink(red, on=0.05)", engine="stream")


async def health(served):
    return {name: chip.health for name, chip in (await served.client.status()).chips.items()}


@each_mistake
@pytest.mark.parametrize("call", ["driver", "compile", "bring_up", "apply", "stream", "due", "check"])
@forked
async def test_a_plugins_chip_that_raises_is_marked_as_failing(home, call, mistake):
    install(home, call, mistake)
    async with home.serve() as served:
        await anyio.sleep(2)  # a chip is checked before a change, unless it has only just been brought up
        seen = []
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(play_on_it, served)
            # It is brought up again after 20 ms, and may look well until that call is next made.
            for _ in range(30):
                await anyio.sleep(0.01)
                seen.append(await health(served))
        assert {one["halo"] for one in seen} == {"ok"}
        problems = {one["shaky"] for one in seen} - {"ok", "starting"}
        assert problems
        assert mistake != ASSERTION or all("no such register" in problem for problem in problems)
        await assert_unharmed(served)


@pytest.mark.parametrize("call", ["driver", "bring_up"])
@forked
async def test_the_daemon_runs_even_if_the_failing_chip_is_its_only_one(home, call):
    install(home, call, ASSERTION, f"version = 1\n{SHAKY_CHIP}")
    async with home.serve() as served:
        await anyio.sleep(100)
        assert "no such register" in (await health(served))["shaky"]
        assert await served.client.reload() == {}


@pytest.mark.parametrize("call", ["bring_up", "apply"])
@forked
async def test_a_chip_whose_driver_stops_raising_gets_its_light_back(home, call):
    install(home, call, ASSERTION)
    async with home.serve() as served:
        await served.client.play("lamp", "red")
        await anyio.sleep(1)
        (home.config / "plugins/broken").unlink()
        await anyio.sleep(31)
        assert ((await health(served))["shaky"], await channels(served, "lamp")) == ("ok", "r")


@each_mistake
@forked
async def test_the_other_chips_go_dark_though_one_cannot_be_shut_down(home, mistake):
    install(home, "shut_down", mistake)
    (home.config / "plugins/broken").unlink()
    async with home.serve() as served:
        await served.client.play("status", "red")
        assert await channels(served, "status") == "r"
        home.write("plugins/broken", "")
    assert served.ma_now("status") == (0, 0, 0)


@each_mistake
@forked
async def test_a_new_board_whose_chip_raises_when_it_is_checked_leaves_the_old_in_use(home, mistake):
    install(home, "faults", mistake, TWO_LIGHTS)
    async with home.serve() as served:
        await served.client.play("logo", "red")
        home.write("board.toml", TWO_LIGHTS + SHAKY_CHIP)
        with pytest.raises(LumenError, match=r"shaky|adds"):
            await served.client.reload()
        assert await channels(served, "logo") == "r"


@pytest.mark.parametrize("call", ["apply", "due"])
@forked
async def test_a_driver_that_blocks_is_interrupted_and_named(home, call):
    path = install(home, call, "time.sleep(3600)  # here")
    (home.config / "plugins/broken").unlink()
    async with home.serve(guarded=True) as served:
        await served.client.play("lamp", "blue")
        interrupt_after(0.1)
        home.write("plugins/broken", "")
        with suppress(LumenError):
            await served.client.play("lamp", "red")
        await anyio.sleep(0.015)
        assert marked_line(path) in (await health(served))["shaky"]
        (home.config / "plugins/broken").unlink()
        await assert_unharmed(served)


@forked
async def test_a_driver_that_awaits_for_ever_is_given_up_and_its_light_goes_out(home):
    hanging = PLUGIN.replace(
        "            return await call(",
        "            if name == 'apply' and pathlib.Path(__file__).with_name('hang').exists():\n"
        "                await anyio.sleep_forever()\n"
        "            return await call(",
    )
    home.write("board.toml", TWO_LIGHTS + SHAKY_CHIP)
    home.write("plugins/adds.py", users_file(hanging.format(call="")))
    async with home.serve() as served:
        await served.client.play("lamp", "red")
        assert await channels(served, "lamp") == "r"
        home.write("plugins/hang", "")
        await served.client.off()
        await anyio.sleep(11)
        assert "has not returned" in (await health(served))["shaky"]
        assert served.ma_now("lamp") == (0, 0, 0)


@each_mistake
@forked
async def test_a_plugins_driver_that_raises_when_it_is_cut_off_is_contained(home, mistake, caplog):
    install(home, "cut_off", mistake)
    async with home.serve() as served:
        served.daemon.engine.hardware.buses["shaky"].devices.clear()
        await anyio.sleep(2)
        await play_on_it(served)
        await anyio.sleep(1)
        assert (await health(served))["halo"] == "ok" and "no answer" in (await health(served))["shaky"]
        assert "shaky could not be cut off" in caplog.text
