"""Users' code that holds the loop is interrupted, by its own line, and lumen's state stays whole."""

import logging
import re
import time

import anyio
import pytest

from lumen import LumenError
from tests.boundary.forked import forked, interrupt_after
from tests.boundary.mistakes import KNOB, PLACES, assert_unharmed, faulty, marked_line, users_file
from tests.daemon.home import TWO_LIGHTS, channels, error_of, running

STUCK = 0.15  # seconds; long enough that a busy machine does not get innocent code interrupted
SLEEP = "time.sleep(3600)  # here"

WAYS = {
    "spinning": "while True: pass  # here",
    "in a library": "threading.Event().wait()  # here",
    "in a regular expression": "re.match('(a+)+b', 'a' * 99)  # here",
    "retrying after any Exception": """\
        while True:
            try: time.sleep(3600)  # here
            except Exception: pass
    """,
    "inside two bare excepts": """\
        while True:
            try:
                while True:
                    try: time.sleep(3600)  # here
                    except: pass
            except: pass
    """,
    "catching the first interruption": """\
        for _ in range(2):
            try: time.sleep(3600)  # here
            except: pass
    """,
}

# Each spends nearly all of its time inside lumen, where an interruption would leave something half done.
LOOPS = {
    "show": "stage.light('ring').show('red'); stage.after(1)",
    "release": "stage.light('ring').show('red'); stage.light('ring').release()",
    "cap": "stage.light('ring').cap(0); stage.light('ring').dim(0); stage.light('ring').cap(0.01)",
    "play": "stage.play('ring', 'red', name='child')",
    "signal": "stage.signal('knob').set(time.monotonic()); stage.emit('ping')",
}


@pytest.fixture(autouse=True)
def _small_board(home):
    home.write("board.toml", TWO_LIGHTS)
    home.write("scenes/knob.py", KNOB)


def assert_names_the_line(error, path):
    assert re.search(rf"blocked the loop for .* at {re.escape(marked_line(path))}\b", error), error


async def assert_it_is_interrupted(home, code):
    path = home.write("scenes/faulty.py", code)
    async with home.serve(guarded=True) as served:
        await served.client.start("knob")
        await served.client.start("faulty")
        interrupt_after(STUCK)
        await anyio.sleep(3)
        assert_names_the_line(await error_of(served, "faulty"), path)
        assert await running(served) == {"knob"}
        assert await channels(served, "logo") == ""
        await assert_unharmed(served)


@pytest.mark.parametrize("place", PLACES.values(), ids=PLACES)
@forked
async def test_a_task_or_callback_that_blocks_fails_its_own_scene(home, place):
    await assert_it_is_interrupted(home, faulty(place, SLEEP))


@forked
async def test_a_scene_that_was_busy_before_it_set_a_signal_is_not_blamed_for_a_listener_that_blocks(home):
    busy = "if turn == 1: __import__('time').sleep(0.04)\n            stage.signal('knob').set(turn)"
    home.write("scenes/knob.py", KNOB.replace("stage.signal('knob').set(turn)", busy))
    await assert_it_is_interrupted(home, faulty(PLACES["listen"], SLEEP))


@pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)
@forked
async def test_however_a_scene_blocks_the_error_names_its_line(home, way):
    await assert_it_is_interrupted(home, faulty("mistake()", way))


@forked
async def test_a_function_mapped_over_a_sensor_is_interrupted_and_the_sensor_works_on(home):
    (home.config / "board.toml").unlink()
    code = """
        class Faulty(Scene):
            async def run(self, stage):
                await stage.after(0.5)
                await stage.lux.map(lambda lux: time.sleep(3600))  # here
        class Reader(Scene):
            async def run(self, stage):
                await stage.lux
                await stage.light('ring1').play('red')
    """
    path = home.write("scenes/faulty.py", users_file(code))
    async with home.serve(guarded=True) as served:
        await served.client.start("faulty")
        interrupt_after(STUCK)
        await anyio.sleep(3)
        interrupt_after(10)
        assert_names_the_line(await error_of(served, "faulty"), path)
        await served.client.start("reader")
        await anyio.sleep(3)
        assert await channels(served, "ring1") == "r"


@pytest.mark.parametrize(("loop", "rounds"), [(LOOPS[n], 30 if n == "show" else 6) for n in LOOPS], ids=LOOPS)
@forked
async def test_a_loop_with_no_await_never_leaves_a_light_on_or_a_limit_behind(home, loop, rounds):
    code = f"""
        class Faulty(Scene):
            async def run(self, stage):
                await stage.after(0.5)
                while True: {loop}  # here
    """
    path = home.write("scenes/faulty.py", users_file(code))
    async with home.serve(guarded=True) as served:
        for _ in range(rounds):
            await served.client.start("faulty")
            interrupt_after(0.02)
            await anyio.sleep(1)
            interrupt_after(10)
            assert_names_the_line(await error_of(served, "faulty"), path)
            await served.client.off()
            status = await served.client.status()
            assert [claim for light in status.lights.values() for claim in light.claims] == []
            assert (await channels(served, "status"), await channels(served, "logo")) == ("", "")
        await assert_unharmed(served)


@pytest.mark.parametrize(
    ("method", "arguments"), [("start", ["faulty"]), ("play", ["logo", "siren()"])], ids=["init", "effect"]
)
@forked
async def test_a_request_that_runs_into_blocking_code_is_refused(home, method, arguments):
    code = """
        def siren(): mistake()
        class Police(Plugin):
            effects = (siren,)
        class Faulty(Scene):
            __init__ = mistake
            async def run(self, stage): pass
    """
    path = home.write("scenes/faulty.py", users_file(code, SLEEP))
    async with home.serve(guarded=True) as served:
        interrupt_after(STUCK)
        with pytest.raises(LumenError) as refusal:
            await getattr(served.client, method)(*arguments)
        assert_names_the_line(str(refusal.value), path)
        await assert_unharmed(served)


@pytest.mark.parametrize(
    "code",
    ["mistake()", "class Police(Plugin):\n    effects = map(mistake, 'x')"],
    ids=["import", "class attribute"],
)
@forked
async def test_a_file_that_blocks_while_it_loads_is_set_aside(home, code):
    async with home.serve(guarded=True) as served:
        path = home.write("scenes/faulty.py", users_file(code, SLEEP))
        interrupt_after(STUCK)
        assert_names_the_line((await served.client.reload())[str(path)], path)
        await assert_unharmed(served)


@forked
async def test_an_alarm_that_comes_while_the_last_is_being_logged_raises_nothing_in_the_log(home):
    finished = []

    class Slow(logging.Handler):
        def emit(self, record):
            if "blocked the loop" in record.getMessage() and not finished:
                finished.append(False)
                time.sleep(0.3)
                finished.append(True)

    code = """
        class Faulty(Scene):
            async def run(self, stage):
                await stage.after(0.5)
                while True: stage.light("ring").show("red")
    """
    home.write("scenes/faulty.py", users_file(code))
    async with home.serve(guarded=True) as served:
        await served.client.start("faulty")
        logging.getLogger("lumen").addHandler(Slow())
        interrupt_after(0.2)
        await anyio.sleep(1)
        assert finished == [False, True]
