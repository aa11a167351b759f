"""A scene that treats the loop as its own harms neither the daemon nor its neighbours."""

import pytest

from tests.boundary.mistakes import KNOB, faulty
from tests.daemon.home import PATIENCE, TWO_LIGHTS, until

OTHERS = "asyncio.all_tasks() - {asyncio.current_task()}"

# What it does, and the error that it gets.
HABITS = {
    "gathering all tasks": (f"await asyncio.gather(*{OTHERS})", "only the tasks that it has started"),
    "cancelling all tasks": (f"for task in {OTHERS}: task.cancel()\n1 / 0", "ZeroDivisionError"),
    "stopping the loop": ("asyncio.get_running_loop().stop()", "may not stop it"),
    "taking SIGTERM": ("asyncio.get_running_loop().add_signal_handler(15, print)", "the daemon's"),
    "replacing its handler": (
        "import signal; signal.signal(15, lambda *_: None); 1 / 0",
        "ZeroDivisionError",
    ),
}


@pytest.mark.parametrize(("body", "error"), HABITS.values(), ids=HABITS)
def test_only_that_scene_fails_and_sigterm_still_works(home, body, error):
    home.write("board.toml", TWO_LIGHTS)
    home.write("scenes/knob.py", KNOB)
    home.write("scenes/faulty.py", faulty(body))
    daemon, client = home.spawn("--scene", "knob", "--scene", "faulty"), home.client()
    assert error in until(lambda: client.status().jobs["faulty"].error)
    client.stop("faulty")
    assert {name: job.error for name, job in client.status().jobs.items()} == {"knob": None}
    daemon.terminate()
    assert daemon.wait(PATIENCE) == 0
