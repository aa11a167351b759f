"""The thread behind a real bus. Blocking is arranged with events, so nothing here depends on speed."""

import subprocess
import sys
import threading

import anyio
import pytest

from lumen.bus.transfers import NoAnswerError, Pause, Read, Write
from lumen.bus.worker import ThreadedBus
from lumen.errors import HardwareError
from tests.needs import ROOT

pytestmark = pytest.mark.anyio

HANGS, FAILS = 0xEE, 0xFF


@pytest.fixture
def anyio_backend():
    return "asyncio"


class Adapter(ThreadedBus):
    """A write to HANGS blocks until `free` is set, and one to FAILS is not acknowledged."""

    block = 32

    def __init__(self, timeout=60):
        super().__init__("/dev/test", timeout)
        self.log, self.threads = [], set()
        self.stuck, self.free = threading.Event(), threading.Event()

    def _open(self):
        self.log.append("open")

    def _write(self, address, register, data):
        self.threads.add(threading.current_thread())
        if register == FAILS:
            raise OSError(121, "")
        if register == HANGS:
            self.stuck.set()
            self.free.wait()
        self.log.append(register)

    def _read(self, address, register, length):
        return bytes(length)

    def _release(self):
        self.log.append("close")

    def _explain(self, error, address):
        return NoAnswerError("no answer")


def adapters():
    made = []
    yield lambda **settings: made.append(Adapter(**settings)) or made[-1]
    for bus in made:
        bus.free.set()
        bus.close()


adapter = pytest.fixture(adapters, name="adapter")


async def write(bus, *registers, done=lambda _: None):
    await bus.run(0x32, [Write(register, b"\0") for register in registers], done)


async def test_the_device_opens_on_first_use_and_one_thread_serves_every_batch(adapter):
    bus = adapter()
    assert bus.log == []
    await write(bus, 1, 2)
    await write(bus, 3)
    assert bus.log == ["open", 1, 2, 3]
    assert len(bus.threads) == 1 and threading.current_thread() not in bus.threads


async def test_transfers_are_stamped_on_the_loops_clock_with_the_pause_between_them(adapter):
    done, start = [], anyio.current_time()
    await adapter().run(0x32, [Write(1, b"a"), Pause(0.02), Read(2, 3)], done.append)
    assert [transfer[1:] for transfer in done] == [("write", 1, b"a"), ("read", 2, b"\0\0\0")]
    assert start - 0.01 <= done[0].t <= done[1].t - 0.02 <= anyio.current_time()


async def test_a_failure_ends_the_batch_reports_what_went_before_and_reopens_the_device(adapter):
    bus, done = adapter(), []
    with pytest.raises(NoAnswerError):
        await write(bus, 1, FAILS, 2, done=done.append)
    await write(bus, 3)
    assert [transfer.register for transfer in done] == [1]
    assert bus.log == ["open", 1, "close", "open", 3]


async def test_a_cancelled_batch_stops_and_does_not_mix_with_the_next(adapter):
    bus, done = adapter(), []
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(lambda: write(bus, 1, HANGS, 2, done=done.append))
        tasks.start_soon(write, bus, 5)  # cancelled while it waits its turn
        await anyio.to_thread.run_sync(bus.stuck.wait)
        tasks.cancel_scope.cancel()
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(write, bus, 3, 4)
        await anyio.wait_all_tasks_blocked()
        bus.free.set()
    assert bus.log == ["open", 1, HANGS, 3, 4]
    assert [transfer.register for transfer in done] == [1, HANGS]


async def test_a_hung_bus_times_out_holds_up_no_other_and_recovers(adapter):
    hung, other = adapter(timeout=0.05), adapter()
    with pytest.raises(HardwareError, match="/dev/test has hung"):
        await write(hung, HANGS, 1)
    await anyio.to_thread.run_sync(hung.stuck.wait)
    await write(other, 7)
    with pytest.raises(HardwareError, match="has hung"):
        await write(hung, 2)
    hung._timeout = 60
    hung.free.set()
    while hung._overdue_at != float("inf"):
        await anyio.sleep(0.001)
    await write(hung, 3)
    assert (hung.log, other.log) == (["open", HANGS, 3], ["open", 7])


async def test_a_long_pause_is_not_a_hang(adapter):
    done = []
    bus = adapter(timeout=0.02)
    await bus.run(0x32, [Pause(0.06)], done.append)
    assert done == []


async def test_a_closed_bus_lets_go_of_the_device_and_refuses_work(adapter):
    bus = adapter()
    await write(bus, 1)
    bus.close()
    await anyio.to_thread.run_sync(bus.threads.pop().join)
    assert bus.log == ["open", 1, "close"]
    with pytest.raises(HardwareError, match="closed"):
        await write(bus, 2)


def test_a_hung_transfer_does_not_hold_up_the_exit():
    script = "import anyio; from tests.bus.test_worker import *; anyio.run(write, Adapter(0.05), HANGS)"
    result = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, timeout=60
    )
    assert "has hung" in result.stderr
