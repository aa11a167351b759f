import asyncio
import contextvars

import anyio
import pytest

from lumen.boundary.owner import Owner, current_owner
from lumen.engine.loop.burst import burst, call_after_burst

pytestmark = pytest.mark.anyio


def ask(callback):
    return call_after_burst(asyncio.get_running_loop(), callback, contextvars.copy_context())


async def happenings(work, through=lambda function, *args: function(*args)):
    """What is noted when a callback of the loop makes a burst of `work(note)`."""
    loop, noted = asyncio.get_running_loop(), []

    def callback():
        through(burst, loop, work, noted.append)
        noted.append("returned")

    loop.call_soon(callback)
    await anyio.sleep(0.01)
    return noted


async def test_what_is_asked_for_runs_after_the_work_and_in_the_same_turn():
    def work(note):
        ask(lambda: note("frame"))
        ask(lambda: note("cancelled")).cancel()
        note("work")

    assert await happenings(work) == ["work", "frame", "returned"]


async def test_an_error_afterwards_goes_to_the_loop_and_not_to_the_source():
    errors = []
    asyncio.get_running_loop().set_exception_handler(lambda _, context: errors.append(context["exception"]))
    assert await happenings(lambda note: (ask(lambda: 1 / 0), ask(lambda: note("next")))) == [
        "next",
        "returned",
    ]
    assert [type(error) for error in errors] == [ZeroDivisionError]


async def test_lumens_work_is_not_done_inside_a_plugins_call():
    noted = await happenings(lambda note: ask(lambda: note(current_owner())), Owner("source").call)
    assert noted == ["returned", None]


async def test_in_a_task_it_waits_for_the_loop():
    noted = []
    burst(asyncio.get_running_loop(), ask, lambda: noted.append("frame"))
    assert noted == []
    await anyio.sleep(0.01)
    assert noted == ["frame"]
