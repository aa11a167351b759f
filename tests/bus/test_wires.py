import anyio
import pytest

from lumen.bus.pins import Wire

pytestmark = pytest.mark.anyio


class Drain:
    """Pulls low from a given time on."""

    def __init__(self, since=None):
        self.since = since

    def pulls_low(self, t):
        return self.since is not None and t >= self.since

    def next_pull(self, t):
        return None if self.pulls_low(t) else self.since


async def test_listeners_hear_changes_and_not_repeats():
    wire, heard = Wire(), []
    wire.listeners.append(lambda t, high: heard.append((t, high)))
    for t, high in enumerate([True, False, False, True]):
        wire.set_at(t, high)
    assert heard == [(1, False), (3, True)]


async def test_a_shared_wire_falls_with_the_first_chip_to_pull_it():
    wire, start = Wire(), anyio.current_time()
    wire.drains += [Drain(start + 5), Drain(start + 2), Drain()]
    await wire.wait_edge()
    assert (anyio.current_time() - start, wire.get()) == (pytest.approx(2), False)


async def test_a_waiter_learns_of_a_pull_that_was_planned_after_it_began_to_wait():
    wire, drain, start = Wire(), Drain(), anyio.current_time()
    wire.drains.append(drain)
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(wire.wait_edge)
        await anyio.sleep(1)
        drain.since = start + 3
        wire.stir()
    assert anyio.current_time() - start == pytest.approx(3)
