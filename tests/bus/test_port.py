"""Register tables, the shadow, the simulated bus and the trace."""

import json
from collections import defaultdict

import anyio
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lumen.bus.port import Batch, Port
from lumen.bus.registers import Register, RegisterMap
from lumen.bus.simulated import SimulatedBus, no_acknowledge
from lumen.bus.trace import TraceFile
from lumen.bus.transfers import NoAnswerError, Read, Transfer, Write
from lumen.errors import InputError

pytestmark = pytest.mark.anyio

CONTROL = Register(0x00, reset=0x81, settle=0.001)
STATUS = Register(0x0A, volatile=True)
DATA = {at: Register(at) for at in (*range(1, 10), 11, 13, *range(0x10, 0x40))}
ON, MODE = CONTROL.bit(6), CONTROL.bits(5, 4)
MAP = RegisterMap(
    {
        "CONTROL": CONTROL,
        "STATUS": STATUS,
        "MODE": MODE,
        "ON": ON,
        **{f"D{at}": it for at, it in DATA.items()},
    },
    block=64,
)


class Memory(defaultdict):
    def write(self, t, register, data):
        self.update(enumerate(data, register))

    def read(self, t, register, length):
        return bytes(self[register + offset] for offset in range(length))


def fresh_port():
    port = Port(SimulatedBus(), 0x32, MAP)
    port.bus.devices[0x32] = Memory(int)
    Batch(port).assume_reset()
    return port


@pytest.fixture
def port():
    return fresh_port()


@pytest.fixture
def seen(port):
    transfers = []
    port.taps.append(transfers.append)
    return transfers


def writes(transfers):
    return [(transfer.register, list(transfer.data)) for transfer in transfers]


def test_a_field_reads_and_sets_its_own_bits_and_refuses_what_does_not_fit():
    assert (MODE.of(0b1010_1111), MODE.into(0xFF, 1)) == (2, 0b1101_1111)
    for value in (4, -1):
        with pytest.raises(ValueError, match="does not fit bits 5:4"):
            MODE.into(0, value)


def test_a_register_is_described_by_its_fields_from_the_highest_down():
    assert MAP.describe(0x00, 0x60) == "CONTROL = 0x60  ON=1 MODE=2"
    assert MAP.describe(0x0C, 1) == "reserved 0x0c = 0x01"


async def test_fields_of_one_register_go_in_one_write_and_only_when_they_change(port, seen):
    await port.write({ON: 1, MODE: 2})
    await port.write({MODE: 2})
    await port.write({MODE: 2}, force=True)
    assert writes(seen) == [(0, [0xE1])] * 2
    assert port.held(MODE) == 2


@pytest.mark.parametrize(
    ("addresses", "expected"),
    [
        ((1, 4), [(1, [7, 0, 0, 7])]),
        ((1, 5), [(1, [7]), (5, [7])]),
        ((9, 11), [(9, [7]), (11, [7])]),  # a volatile register lies between
        ((11, 13), [(11, [7]), (13, [7])]),  # a reserved one
        ((0, 1), [(0, [7]), (1, [7])]),  # a delay
        (range(0x10, 0x31), [(0x10, [7] * 32), (0x30, [7])]),
    ],
)
async def test_writes_are_joined_only_where_that_is_safe_and_cheaper(port, seen, addresses, expected):
    await port.write({MAP[at]: 7 for at in addresses})
    assert writes(seen) == expected


async def test_a_volatile_register_is_always_written(port, seen):
    await port.write({STATUS: 0})
    assert writes(seen) == [(0x0A, [0])]


async def test_the_bus_takes_nine_clocks_a_byte_and_waits_out_a_delay(port, seen):
    start = anyio.current_time()
    await port.write({CONTROL: 1, DATA[1]: 1})
    assert [transfer.t - start for transfer in seen] == pytest.approx([67.5e-6, 1135e-6], abs=2e-6)
    assert (port.bytes_moved, port.bus.busy_seconds) == (6, pytest.approx(135e-6))


async def test_a_long_read_is_split_and_leaves_the_shadow_alone(port, seen):
    port.bus.devices[0x32][0x3F] = 9
    assert await port.read_block(DATA[0x10], 48) == bytes(47) + b"\x09"
    assert [len(transfer.data) for transfer in seen] == [32, 16]
    assert port.held(DATA[0x3F]) == 0


async def test_after_a_failure_the_shadow_is_not_trusted(port, seen):
    def refuse(t, address, operation):
        if operation.register == 9:
            raise no_acknowledge()

    port.bus.hooks.append(refuse)
    with pytest.raises(NoAnswerError):
        await port.write({DATA[1]: 1, DATA[9]: 1})
    await port.write({DATA[1]: 1})
    assert writes(seen) == [(1, [1])] * 2


async def test_after_a_cancelled_batch_the_shadow_is_not_trusted(port):
    with anyio.move_on_after(0.0005):
        await port.write({CONTROL: 1, DATA[1]: 1})
    assert (port.held(DATA[1]), port.bus.devices[0x32][1]) == (None, 0)


async def test_transfers_that_may_fail_pass_with_no_chip_there():
    done = []
    await SimulatedBus().run(0x32, [Write(13, b"\xff", True), Read(0, 1, True)], done.append)
    assert [transfer.op for transfer in done] == ["write"]


@given(st.lists(st.tuples(st.dictionaries(st.sampled_from(list(DATA)), st.integers(0, 3)), st.booleans())))
def test_the_chip_ends_up_with_the_last_values_asked_for(changes):
    batch, chip, wanted = Batch(fresh_port()), dict.fromkeys(DATA, 0), dict.fromkeys(DATA, 0)
    for values, span in changes:
        batch.set({DATA[at]: value for at, value in values.items()}, span=span)
        wanted.update(values)
    for write in batch.operations:
        assert len(write.data) <= 32
        chip.update(enumerate(write.data, write.register))
    assert chip == wanted


def test_a_trace_has_a_line_for_each_transfer_as_soon_as_it_is_done(tmp_path):
    with TraceFile(tmp_path / "trace", origin=100) as trace:
        trace.record('a"\nb', Transfer(100.0213, "write", 16, b"\x03\x7f"))
        (line,) = (tmp_path / "trace").read_text().splitlines()
    assert json.loads(line) == {"t": 0.0213, "chip": 'a"\nb', "op": "write", "register": 16, "data": [3, 127]}


def test_a_full_disk_ends_the_trace_with_one_message(caplog):
    with TraceFile("/dev/full") as trace:
        for _ in range(3):
            trace.record("a", Transfer(0, "read", 0, b"\0"))
    assert caplog.messages == ["/dev/full: the trace ends early: No space left on device"]


def test_a_trace_that_cannot_be_written_is_a_mistake_in_the_input(tmp_path):
    with pytest.raises(InputError, match="cannot be written"):
        TraceFile(tmp_path / "no" / "trace")
