"""On a slow or busy machine, the log blames only code that has held up the lights by its own doing."""

import time

import pytest

from lumen.boundary import runqueue, watchdog
from tests.daemon.home import TWO_LIGHTS, scene
from tests.plugins.test_linux_leds import BOARD as KERNEL_LEDS

pytestmark = pytest.mark.anyio


@pytest.mark.parametrize("anyio_backend", ["asyncio"])  # on virtual time, compilers run on the loop
async def test_loading_at_the_start_holds_nothing_up(home, monkeypatch, caplog, anyio_backend):
    home.write("board.toml", KERNEL_LEDS.format(root="/sys/class/leds"))
    monkeypatch.setattr(watchdog, "SLOW", 0)  # as if every call were slow
    monkeypatch.setattr(runqueue, "_SCHEDSTAT", home.folder / "missing")
    async with home.serve(simulate=True):
        assert "blocked the loop" not in caplog.text


@pytest.mark.parametrize(("kept_waiting", "named"), [(0, True), (3600, False)])
async def test_waiting_for_a_cpu_is_not_held_against_a_scene(home, monkeypatch, caplog, kept_waiting, named):
    (schedstat := home.folder / "schedstat").write_text("5 0 1\n")
    monkeypatch.setattr(runqueue, "_SCHEDSTAT", schedstat)
    monkeypatch.setattr(runqueue, "_FRESH", -1)
    home.write("board.toml", TWO_LIGHTS)
    later = f"5 {kept_waiting * 10**9} 2"
    body = f"import pathlib, time; pathlib.Path({str(schedstat)!r}).write_text({later!r}); time.sleep(0.3)"
    home.write("scenes/slow.py", scene("Slow", body))
    async with home.serve() as served:
        await served.client.start("slow")
    assert ("slow blocked the loop" in caplog.text) == named


def test_time_asleep_is_not_time_spent_waiting_for_a_cpu():
    queue = runqueue.RunQueue()
    waited, began = queue.waited(), time.monotonic()
    time.sleep(0.05)
    assert 0 <= queue.waited() - waited <= time.monotonic() - began - 0.045
