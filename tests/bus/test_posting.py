"""Frames through the thread of a real bus. Blocking is arranged with events, so nothing here depends on speed."""

import asyncio
import time

import anyio
import pytest

from lumen import Color, Signal, follow
from lumen.board import Hardware, parse_board
from lumen.bus.outbox import Outbox
from lumen.bus.transfers import NoAnswerError, Write
from lumen.engine.core import open_engine
from tests.bus.test_worker import FAILS, HANGS, Adapter, adapters, write

pytestmark = pytest.mark.anyio

adapter = pytest.fixture(adapters, name="adapter")


@pytest.fixture
def anyio_backend():
    return "asyncio"


def outbox(*registers, address=0x32):
    made = Outbox(address)
    made.writes, made.failures = [Write(register, b"\0") for register in registers], []
    made.failed = made.failures.append
    return made


async def free(bus):
    woken = anyio.Event()
    if not bus.takes_frame(woken.set):
        await woken.wait()
    assert bus.takes_frame(lambda: None)


async def test_a_frame_that_succeeds_does_not_wake_the_loop(adapter, monkeypatch):
    bus, loop, calls = adapter(), asyncio.get_running_loop(), []
    call = loop.call_soon_threadsafe
    monkeypatch.setattr(loop, "call_soon_threadsafe", lambda *args: (calls.append(args), call(*args)))
    bus.post(boxes := [outbox(1, 2), outbox(3, 4, address=0x4C)])
    await write(bus, 5)
    assert bus.log == ["open", 1, 2, 3, 4, 5] and len(calls) == 1  # which was for the batch
    assert [box.bytes_moved for box in boxes] == [6, 6] and bus.pace.measured


async def test_a_tap_hears_of_each_write_on_the_loop(adapter):
    bus, box, heard, start = adapter(), outbox(1, 2), [], anyio.current_time()
    box.taps = [lambda transfer: heard.append((transfer, anyio.current_time()))]
    bus.post([box])
    await free(bus)
    assert [transfer[1:] for transfer, _ in heard] == [("write", 1, b"\0"), ("write", 2, b"\0")]
    assert all(start - 0.01 <= transfer.t <= then for transfer, then in heard)


async def test_a_busy_bus_takes_no_frame_and_says_when_it_does(adapter):
    bus, woken = adapter(), anyio.Event()
    bus.post([outbox(HANGS)])
    assert not bus.takes_frame(woken.set)
    bus.free.set()
    await woken.wait()
    assert bus.takes_frame(woken.set)


async def test_a_failure_ends_one_chips_writes_and_the_batch_that_was_built_on_them(adapter):
    bus, failing, other = adapter(), outbox(HANGS, FAILS, 1), outbox(2, address=0x4C)
    bus.post([failing, other])
    asyncio.get_running_loop().call_soon(bus.free.set)  # by when the batch is in the queue
    with pytest.raises(NoAnswerError):
        await write(bus, 3)
    await write(bus, 4)
    assert bus.log == ["open", HANGS, "close", "open", 2, 4]
    assert list(map(str, failing.failures)) == ["no answer"] and not other.failures


async def test_a_frame_that_hangs_fails_its_chip_and_the_rest_of_it_is_never_sent(adapter):
    bus, box, later = adapter(timeout=0.05), outbox(HANGS, 1), outbox(2, address=0x4C)
    bus.post([box])
    await free(bus)
    bus.post([later])
    assert all("/dev/test has hung" in str(error) for (error,) in (box.failures, later.failures))
    bus.free.set()
    bus.close()
    await anyio.to_thread.run_sync(bus.threads.pop().join)
    assert bus.log == ["open", HANGS, "close"]


BOARD = """
version = 1
chips.halo = { type = "lp55281", bus = "i2c:1" }
lights.ring = { chip = "halo", outputs = ["r1", "g1", "b1"] }
"""


class WithAChip(Adapter):
    """A simulator answers. While `free` is clear, a write hangs and is then lost."""

    def __init__(self, chip):
        super().__init__(timeout=0.2)
        self.chip = chip
        self.free.set()

    def _write(self, address, register, data):
        if self.free.is_set():
            self.chip.write(time.monotonic(), register, data)
        self.free.wait()

    def _read(self, address, register, length):
        return self.chip.read(time.monotonic(), register, length)


async def test_a_chip_whose_last_frame_hangs_is_found_out_and_brought_back_to_that_frame(monkeypatch):
    board, color = parse_board(BOARD), Signal(Color("red"))
    bus = WithAChip(Hardware(board, simulate=True).bench.simulators["halo"])
    monkeypatch.setattr("lumen.board.hardware._real_bus", lambda chip: bus)
    with Hardware(board) as hardware, anyio.fail_after(30):
        async with open_engine(hardware) as engine:
            runner = engine.runners["halo"]
            engine.play("ring", follow(color))
            await engine.changes.wait_until(lambda _: runner.shown.cues)
            bus.free.clear()
            color.set(Color("blue"))
            await engine.changes.wait_until(lambda _: runner.fault)
            assert "has hung" in str(runner.fault)
            bus.free.set()
            await engine.changes.wait_until(lambda _: not runner.fault and runner.shown.cues)
            assert [ma > 0 for ma in bus.chip.currents(time.monotonic())[:3]] == [False, False, True]
