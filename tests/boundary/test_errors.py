"""Whatever a scene or plugin raises, and wherever, it alone fails."""

import anyio
import pytest

from lumen import LumenError
from tests.boundary.forked import forked
from tests.boundary.mistakes import ERRORS, KNOB, PLACES, assert_unharmed, faulty, users_file
from tests.daemon.home import TWO_LIGHTS, channels, error_of, running

each_error = pytest.mark.parametrize("error", ERRORS.values(), ids=ERRORS)

# To asyncio, a task that raises CancelledError has been cancelled, and has not failed.
IN_EACH_PLACE = [
    pytest.param(PLACES[place], ERRORS[error], id=f"{place}-{error}")
    for place in PLACES
    for error in ERRORS
    if not (error == "CancelledError" and place in ("create_task", "task group"))
]


@pytest.fixture(autouse=True)
def _small_board(home):
    home.write("board.toml", TWO_LIGHTS)
    home.write("scenes/knob.py", KNOB)


async def assert_it_fails_alone(home, code):
    home.write("scenes/faulty.py", code)
    async with home.serve() as served:
        await served.client.start("knob")
        await served.client.start("faulty")
        assert await channels(served, "logo") == "r"
        await anyio.sleep(3)
        assert await error_of(served, "faulty")
        assert await running(served) == {"knob"}
        assert (await channels(served, "logo"), await channels(served, "status")) == ("", "b")
        await assert_unharmed(served)


@forked
async def test_a_scene_that_awaits_a_task_it_has_cancelled_fails_alone(home):
    body = "task = asyncio.create_task(stage.forever()); task.cancel(); await task"
    await assert_it_fails_alone(home, faulty(body))


@pytest.mark.parametrize(
    "body",
    [
        "asyncio.current_task().cancel()",
        "future = asyncio.Future(); future.cancel(); await future",
        "await asyncio.gather(task := asyncio.create_task(stage.forever()), soon(task.cancel))",
        "await stage.in_thread(sys.exit)",
        "stage.spawn(lambda: sys.exit())",
        "stage.spawn(stage.forever())",
        "asyncio.create_task(soon(lambda: 1 / 0))",
        "future = asyncio.Future(); future.add_done_callback(sys.exit); future.set_result(1)",
        "await knob.wait_until(lambda turn: turn and sys.exit())",
        "async for _ in knob.debounced(0.1).map(lambda turn: turn and sys.exit()): pass",
        "with knob.listen(lambda turn: turn and 1 / 0, lambda error: 1 / 0): await stage.forever()",
        "stage.light('logo').show(follow(knob.map(lambda turn: object() if turn else 1), 'red'))",
    ],
)
@forked
async def test_a_slip_with_tasks_or_signals_fails_that_scene_alone(home, body):
    await assert_it_fails_alone(home, faulty(body))


@pytest.mark.parametrize(("place", "error"), IN_EACH_PLACE)
@forked
async def test_any_error_from_a_scenes_task_or_callback_fails_that_scene_alone(home, place, error):
    await assert_it_fails_alone(home, faulty(place, f"raise {error}"))


@forked
async def test_an_error_that_the_scene_handles_is_no_failure(home):
    body = """\
        task = asyncio.create_task(soon(mistake))
        await stage.after(1)
        with contextlib.suppress(ValueError):
            await task
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(stage.forever(), 0.1)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(0.1):
                await stage.forever()
        (task := asyncio.create_task(stage.forever())).cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await task
        with knob.listen(mistake, lambda error: stage.light('logo').show('green')):
            await stage.forever()
    """
    home.write("scenes/faulty.py", faulty(body, "raise ValueError"))
    async with home.serve() as served:
        await served.client.start("knob")
        await served.client.start("faulty")
        await anyio.sleep(3)
        assert (await running(served), await channels(served, "logo")) == ({"knob", "faulty"}, "g")


@each_error
@forked
async def test_an_error_while_a_scene_is_being_stopped_harms_nothing(home, error):
    home.write("scenes/faulty.py", faulty("try: await stage.forever()\nfinally: mistake()", f"raise {error}"))
    async with home.serve() as served:
        await served.client.start("faulty")
        await anyio.sleep(1)
        await served.client.stop("faulty")
        assert await channels(served, "logo") == ""
        await assert_unharmed(served)


@each_error
@forked
async def test_a_plugin_that_keeps_raising_is_set_aside(home, error):
    home.write("plugins/faulty.py", faulty("mistake()", f"raise {error}", "Plugin"))
    async with home.serve(plugins=("faulty",)) as served:
        await anyio.sleep(50)
        assert "set aside" in (await served.client.status()).failures["faulty"]
        assert await channels(served, "logo") == ""
        await assert_unharmed(served)


@each_error
@forked
async def test_a_file_that_raises_on_import_is_set_aside(home, error):
    path = home.write("scenes/faulty.py", users_file("mistake()", f"raise {error}"))
    async with home.serve() as served:
        assert list((await served.client.status()).failures) == [str(path)]
        await assert_unharmed(served)


@each_error
@forked
async def test_a_scene_or_plugin_whose_init_raises_does_not_start(home, error):
    code = """
        class Faulty(Scene):
            __init__ = mistake
            async def run(self, stage): await stage.forever()
        class Extension(Plugin):
            __init__ = mistake
    """
    home.write("scenes/faulty.py", users_file(code, f"raise {error}"))
    async with home.serve(plugins=("extension",)) as served:
        with pytest.raises(LumenError, match="faulty"):
            await served.client.start("faulty")
        assert await error_of(served, "extension")
        assert await running(served) == set()
        await assert_unharmed(served)


@pytest.mark.parametrize("error", [*ERRORS.values(), "KeyError(1)"], ids=[*ERRORS, "KeyError"])
@forked
async def test_a_plugins_effect_that_raises_is_refused_by_its_name(home, error):
    code = """
        def siren(): mistake()
        class Police(Plugin):
            effects = (siren,)
    """
    home.write("plugins/police.py", users_file(code, f"raise {error}"))
    async with home.serve() as served:
        with pytest.raises(LumenError, match=r"siren|police"):
            await served.client.play("logo", "scale(siren(), level=0.5)")
        assert await running(served) == set()
        await assert_unharmed(served)
