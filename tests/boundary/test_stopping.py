"""A scene that is stopped loses its lights at once, and ends whether it agrees or not."""

import asyncio

import anyio
import pytest

from tests.boundary.forked import forked, interrupt_after
from tests.boundary.mistakes import assert_unharmed, faulty
from tests.daemon.home import TWO_LIGHTS, channels, running

GRACE = 5  # seconds that a stopped scene has to finish

STUBBORN = {
    "bare except": """\
        while True:
            try: await stage.after(1)
            except: pass
    """,
    "showing again": """\
        while True:
            try: await stage.after(1)
            except BaseException: stage.light('logo').show('red')
    """,
    "shield": "with anyio.CancelScope(shield=True): await stage.forever()",
    "endless finally": """\
        try: await stage.forever()
        finally:
            with anyio.CancelScope(shield=True): await stage.light('logo').play('red')
    """,
    "spawned task": """\
        async def beside():
            with anyio.CancelScope(shield=True): await stage.forever()
        stage.spawn(beside)
    """,
    "own task": """\
        async def beside():
            while True:
                with contextlib.suppress(LumenError): stage.light('logo').show('red')
                await asyncio.sleep(0.3)
        await asyncio.shield(asyncio.create_task(beside()))
    """,
    "holding a chip": """\
        async with stage.chip('halo'):
            while True:
                try: await stage.after(1)
                except: pass
    """,
    "late timer": "asyncio.get_running_loop().call_later(2, lambda: stage.play('logo', 'red', name='late'))",
    "with a child": """\
        stage.play('logo', 'red', name='child')
        with anyio.CancelScope(shield=True): await stage.forever()
    """,
}

FAREWELL = """\
    try: await stage.forever()
    finally:
        with anyio.CancelScope(shield=True): await stage.light('status').play(solid('blue', {seconds}))
"""


@pytest.fixture(autouse=True)
def _small_board(home):
    home.write("board.toml", TWO_LIGHTS)


async def begin(served):
    await served.client.start("faulty")
    await anyio.sleep(1)
    assert await channels(served, "logo") == "r"


@pytest.mark.parametrize("body", STUBBORN.values(), ids=STUBBORN)
@forked
async def test_a_scene_that_will_not_stop_goes_dark_at_once_and_leaves_no_task(home, body):
    home.write("scenes/faulty.py", faulty(body))
    async with home.serve(guarded=True) as served:
        await served.client.status()
        await anyio.sleep(1)
        tasks = len(asyncio.all_tasks())
        await begin(served)
        interrupt_after(0.2)
        await served.client.stop("faulty")
        assert set(await served.record("logo", GRACE + 2, step=0.1)) == {(0, 0, 0)}
        assert await running(served) == set()
        assert len(asyncio.all_tasks()) <= tasks
        await assert_unharmed(served)


@pytest.mark.parametrize("body", ["bare except", "shield"])
@forked
async def test_the_daemon_closes_while_such_a_scene_runs(home, body):
    home.write("scenes/faulty.py", faulty(STUBBORN[body]))
    async with home.serve() as served:
        await begin(served)
        closing_at = anyio.current_time()
    assert anyio.current_time() - closing_at <= 1
    assert served.ma_now("logo") == (0, 0, 0)


@forked
async def test_a_cap_goes_with_a_scene_that_will_not_stop(home):
    home.write("scenes/faulty.py", faulty(f"stage.light('status').cap(0)\n{STUBBORN['shield']}"))
    async with home.serve() as served:
        await served.client.play("status", "green")
        await begin(served)
        assert await channels(served, "status") == ""
        await served.client.stop("faulty")
        assert await channels(served, "status") == "g"


@pytest.mark.parametrize(("seconds", "over_by"), [(1, 1), (3600, GRACE)])
@forked
async def test_a_stopped_scene_may_play_a_short_farewell(home, seconds, over_by):
    home.write("scenes/faulty.py", faulty(FAREWELL.format(seconds=seconds)))
    async with home.serve() as served:
        await begin(served)
        await served.client.stop("faulty")
        await anyio.sleep(0.1)
        assert (await channels(served, "logo"), await channels(served, "status")) == ("", "b")
        await anyio.sleep(over_by)
        assert await channels(served, "status") == ""


@pytest.mark.parametrize("stopped_first", [False, True])
@forked
async def test_no_farewell_shows_after_off(home, stopped_first):
    home.write("scenes/faulty.py", faulty(FAREWELL.format(seconds=3)))
    async with home.serve() as served:
        await begin(served)
        if stopped_first:
            await served.client.stop("faulty")
            await anyio.sleep(0.1)
        await served.client.off()
        assert set(await served.record("status", GRACE, step=0.1)) == {(0, 0, 0)}
