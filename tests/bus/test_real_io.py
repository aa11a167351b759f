"""smbus2 and periphery, unmodified, on emulated device files."""

import errno
import sys
import textwrap

import pytest

from tests.bus.toy import toy_board
from tests.rigs.umockdev import BYTE_CALLS, EDGES, PLAIN_I2C, PULL_DOWN, PULL_UP, open_devices

BOARD = """
version = 1
chips.a = { type = "toy", bus = "i2c:7", address = 0x32, en_pin = "gpiochip3:2" }
chips.b = { type = "toy", bus = "spi:1.0" }
buttons.up = { pin = "gpiochip3:9" }
buttons.high = { pin = "gpiochip3:10", active_low = false }
"""

# Evaluates each line that it is sent, so that one process serves many tests.
CLIENT = f"""
import ast, inspect, sys, anyio
from lumen.board import Hardware
from lumen.board.lock import lock_chips
from lumen.bus.gpio import *
from lumen.bus.i2c import I2cBus
from lumen.bus.outbox import Outbox
from lumen.bus.spi import SpiBus
from lumen.bus.transfers import *
from tests.bus.toy import toy_board
board = toy_board({BOARD!r})

async def run(bus, *batch, address=0x32):
    done = []
    await bus.run(address, batch, done.append)
    return [transfer[1:] for transfer in done]

async def post(bus, *writes):
    outbox, failures, free = Outbox(0x32), [], anyio.Event()
    outbox.writes, outbox.failed = list(writes), failures.append
    bus.post([outbox])
    if not bus.takes_frame(free.set):
        await free.wait()
    return failures or outbox.bytes_moved

async def main():
    for line in sys.stdin:
        try:
            value = eval(compile(line, "", "eval", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT), globals())
            print(repr(await value if inspect.isawaitable(value) else value), flush=True)
        except Exception as error:
            print(f"{{type(error).__name__}}: {{error}}", flush=True)

anyio.run(main)
"""


class Client:
    def __init__(self, rig):
        self.process = rig.start(sys.executable, "-c", textwrap.dedent(CLIENT))

    def send(self, line):
        print(line, file=self.process.stdin, flush=True)

    def answer(self):
        return self.process.stdout.readline().strip() or self.process.stderr.read()

    def __call__(self, line):
        self.send(line)
        return self.answer()


@pytest.fixture(scope="module")
def devices():
    with open_devices(toy_board(BOARD)) as rig:
        yield rig, Client(rig)


@pytest.fixture
def rig(devices):
    rig, _ = devices
    rig.calls.clear()
    functions = rig.kernel.adapter_functions
    yield rig
    rig.hooks.clear()
    rig.kernel.adapter_functions = functions


@pytest.fixture
def ask(devices, rig):
    _, client = devices
    client("(i2c := I2cBus(7), spi := SpiBus('1.0'))")
    yield client
    client("[(bus.close(), bus._thread and bus._thread.join()) for bus in (i2c, spi)]")


def calls(rig, *kinds):
    return [call for call in rig.calls if call[0] in kinds]


def test_one_byte_goes_as_a_byte_call_and_32_as_one_block(rig, ask):
    answer = ask("await run(i2c, Write(40, b'x'), Write(0, bytes(range(32))), Read(30, 2), Read(40))")
    assert answer.endswith(r"('read', 30, b'\x1e\x1f'), ('read', 40, b'x')]")
    assert calls(rig, "write") == [
        ("write", "i2c-7", 0x32, 40, [120], False),
        ("write", "i2c-7", 0x32, 0, list(range(32)), True),
    ]


def test_an_adapter_without_block_calls_gets_single_bytes(rig, ask):
    rig.kernel.adapter_functions = BYTE_CALLS
    assert (
        ask("await run(i2c, Write(4, b'abc'), Read(4, 3))") == "[('write', 4, b'abc'), ('read', 4, b'abc')]"
    )
    assert [call[3] for call in calls(rig, "write")] == [4, 5, 6]


FRAME = "await post(i2c, Write(1, b'a'), Write(8, b'bc'), Write(1, b'd'))"


def test_a_chips_frame_is_one_call_once_the_kernel_has_granted_its_address(rig, ask):
    rig.kernel.adapter_functions |= PLAIN_I2C
    assert ask(FRAME) == ask(FRAME) == "10"
    assert [call[0] for call in calls(rig, "select", "write")] == ["select", "write"]
    messages = [[0x32, 1, 97], [0x32, 8, 98, 99], [0x32, 1, 100]]
    assert [call[2] for call in calls(rig, "messages")] == [messages[1:], messages]
    assert ask("await run(i2c, Read(1), Read(8, 2))") == "[('read', 1, b'd'), ('read', 8, b'bc')]"


def test_a_frame_never_reaches_an_address_that_a_kernel_driver_holds(rig, ask):
    rig.kernel.adapter_functions |= PLAIN_I2C
    rig.fail(errno.EBUSY, "select")
    assert "a kernel driver holds this address" in ask(FRAME)
    assert not calls(rig, "messages", "write")


@pytest.mark.parametrize(("plain", "tries"), [(0, 0), (PLAIN_I2C, 1)])
def test_an_adapter_that_takes_one_message_at_a_time_loses_no_write(rig, ask, plain, tries):
    rig.kernel.adapter_functions |= plain
    rig.fail(errno.EOPNOTSUPP, "messages")
    assert ask(FRAME) == ask(FRAME) == "10"
    assert [call[3] for call in calls(rig, "write")] == [1, 8, 1] * 2 and len(calls(rig, "messages")) == tries


def test_an_adapter_on_which_joined_writes_keep_failing_gets_single_ones(rig, ask):
    rig.kernel.adapter_functions |= PLAIN_I2C
    rig.fail(errno.ETIMEDOUT, "messages")
    assert ["timed out" in ask(FRAME) for _ in range(5)] == [True] * 3 + [False] * 2


def test_an_adapter_without_register_calls_is_named(rig, ask):
    rig.kernel.adapter_functions = 0
    assert "cannot read and write registers" in ask("await run(i2c, Read(0))")


def test_spi_sends_the_address_then_one_for_a_write_in_mode_0(rig, ask):
    assert ask(r"await run(spi, Write(0x11, b'\xcf'), Read(0x11))").endswith(r"('read', 17, b'\xcf')]")
    assert [call[2] for call in calls(rig, "exchange")] == [[0x23, 0xCF], [0x22, 0]]
    assert rig.kernel.spi_settings == {"mode": 0, "bits": 8, "hertz": 1_000_000}


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("await run(I2cBus(9001), Read(0))", "/dev/i2c-9001 does not exist; load i2c-dev"),
        ("await run(SpiBus('9001.0'), Read(0))", "/dev/spidev9001.0 does not exist; enable the bus"),
        ("GpioInput('gpiochip9001:1')", "/dev/gpiochip9001 does not exist"),
        ("GpioInput('gpiochip3:99')", "gpiochip3:99 is not a line that gpiochip3 offers"),
    ],
)
def test_what_is_missing_is_named_with_the_way_to_get_it(ask, line, advice):
    assert ask(line).startswith(f"HardwareError: {advice}")


@pytest.mark.parametrize(
    ("number", "call", "bus", "advice"),
    [
        (errno.EACCES, "functions", "i2c", "HardwareError: no permission to use /dev/i2c-7; "),
        (errno.EACCES, "configure", "spi", "HardwareError: no permission to use /dev/spidev1.0; "),
        (
            errno.EBUSY,
            "select",
            "i2c",
            "HardwareError: a kernel driver holds this address; unbind it (echo 7-0032",
        ),
        (errno.EBUSY, "read", "i2c", "NoAnswerError: a transfer on /dev/i2c-7 failed"),
        (
            errno.ETIMEDOUT,
            "read",
            "i2c",
            "NoAnswerError: a transfer on /dev/i2c-7 failed (Connection timed out)",
        ),
        (
            errno.EREMOTEIO,
            "read",
            "i2c",
            "NoAnswerError: no answer (Remote I/O error); check the chip's power",
        ),
        (errno.ENXIO, "read", "i2c", "NoAnswerError: no answer"),
        (errno.ESHUTDOWN, "exchange", "spi", "NoAnswerError: a transfer on /dev/spidev1.0 failed"),
    ],
)
def test_each_failure_has_its_own_advice_and_the_bus_works_afterwards(rig, ask, number, call, bus, advice):
    rig.fail(number, call)
    assert ask(f"await run({bus}, Read(63))").startswith(advice)
    rig.hooks.clear()
    assert ask(f"await run({bus}, Read(63))") == r"[('read', 63, b'\x00')]"


@pytest.mark.parametrize("number", [errno.EREMOTEIO, errno.EIO, errno.ENXIO, errno.ENODEV])
def test_a_reset_may_go_unacknowledged_however_the_adapter_says_so(rig, ask, number):
    rig.fail(number, "write", "read")
    assert ask("await run(i2c, Write(13, b'!', True), Read(0, 1, True))") == "[('write', 13, b'!')]"


def test_a_reset_does_not_hide_a_kernel_driver(rig, ask):
    rig.fail(errno.EBUSY, "select")
    assert "a kernel driver holds" in ask("await run(i2c, Write(13, b'!', True))")


def test_an_output_is_left_alone_until_it_is_set_and_never_dips(rig, ask):
    ask("(pin := Hardware(board).drivers['a'].pins['en_pin'])")
    assert rig.calls == []
    assert ask("pin.set(True), pin.set(False), pin.close()") == "(None, None, None)"
    assert [call[-1] for call in rig.calls] == [True, True, False]


def test_a_line_held_elsewhere_is_named_and_tried_again(rig, ask):
    rig.fail(errno.EBUSY, "request")
    assert "gpiochip3:2 is held by" in ask("(pin := GpioOutput('gpiochip3:2', True)).set(True)")
    rig.hooks.clear()
    assert ask("pin.set(True), pin.close()") == "(None, None)"


def test_both_edges_wake_a_waiter_and_nothing_else_does(rig, ask):
    assert ask("(pin := Hardware(board).input('gpiochip3:9')).get()") == "True"
    assert rig.kernel.line_flags["gpiochip3:9"] & (EDGES | PULL_UP) == EDGES | PULL_UP
    for high in (False, True):
        ask.send("await pin.wait_edge(), pin.get()")
        rig.drive("gpiochip3:9", high)
        assert ask.answer() == f"(None, {high})"
    assert ask("await __import__('asyncio').wait_for(pin.wait_edge(), 0.02)").startswith("TimeoutError")
    ask("pin.close()")


def test_a_button_that_pulls_high_is_pulled_down(rig, ask):
    assert ask("(pin := Hardware(board).input('gpiochip3:10')).get(), pin.close()") == "(False, None)"
    assert rig.kernel.line_flags["gpiochip3:10"] & (PULL_UP | PULL_DOWN) == PULL_DOWN


def test_a_chip_without_pull_ups_still_gives_its_edges(rig, ask):
    def refuse_bias(call, *arguments):
        if call == "request" and arguments[1] & PULL_UP:
            raise OSError(errno.EINVAL, "")

    rig.hooks.append(refuse_bias)
    assert ask("(pin := GpioInput('gpiochip3:9')).get(), pin.close()") == "(True, None)"
    assert rig.kernel.line_flags["gpiochip3:9"] & (EDGES | PULL_UP) == EDGES


def test_a_second_process_may_read_a_locked_chip_but_not_have_it_until_the_first_dies(rig, ask):
    other = Client(rig)
    assert other("(lock := lock_chips(board)).__enter__()") == "None"
    other("await run(I2cBus(7), Read(0), address=0x33)")  # fails, and so closes a descriptor of the same file
    holder = f"in use by process {other.process.pid} (python"
    assert ask("lock_chips(board).__enter__()").startswith(f"HardwareError: a (TOY, i2c:7, 0x32): {holder}")
    assert holder in ask("await run(i2c, Write(0, b'x'))")
    assert holder in ask("await run(spi, Write(0, b'x'))")
    assert ask("await run(i2c, Read(63))") == r"[('read', 63, b'\x00')]"
    assert "no answer" in ask("await run(i2c, Write(0, b'x'), address=0x33)")  # another address is not locked
    other.process.kill()
    other.process.wait()
    assert ask("(lock := lock_chips(board)).__enter__(), await run(i2c, Write(0, b'x'))").startswith(
        "(None, ["
    )
    ask("lock.__exit__(None, None, None)")
