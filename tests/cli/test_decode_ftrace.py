"""`lumen decode` on Linux's trace events, in the formats of include/trace/events/i2c.h and smbus.h."""

from contextlib import suppress

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from lumen.bus.captures import parse_capture
from lumen.cli import main
from lumen.errors import InputError
from tests.needs import shared

SMBUS_READ = [
    "smbus_read: i2c-1 a=032 f=0000 c=5 BYTE_DATA",
    "smbus_reply: i2c-1 a=032 f=0000 c=5 BYTE_DATA l=1 [af]",
    "smbus_result: i2c-1 a=032 f=0000 c=5 BYTE_DATA rd res=0",
]
I2C_READ = [
    "i2c_write: i2c-1 #0 a=032 f=0000 l=1 [05]",
    "i2c_read: i2c-1 #1 a=032 f=0001 l=1",
    "i2c_reply: i2c-1 #1 a=032 f=0001 l=1 [af]",
    "i2c_result: i2c-1 n=2 ret=2",
]
BLOCK_WRITE = [
    "smbus_write: i2c-1 a=032 f=0000 c=2 I2C_BLOCK_DATA l=4 [03-0a-0b-0c]",
    "smbus_result: i2c-1 a=032 f=0000 c=2 I2C_BLOCK_DATA wr res=0",
]


def traced(events, prefix="  my task-20  [000] .....  10.000100: "):
    return [prefix + event for event in events]


def read(lines):
    return [(each.op, each.register, each.data, each.note) for each in parse_capture(lines, "trace")]


def test_the_sample_gives_two_writes_and_a_read():
    lines = (
        CliRunner().invoke(main, ["decode", str(shared("data/samples/ftrace-i2c.txt"))]).stdout.splitlines()
    )
    expected = [("write", "ENABLE = 0x40"), ("write", "R_PWM = 0x80"), ("read", "R_CURRENT = 0xaf")]
    assert [op in line and text in line for line, (op, text) in zip(lines, expected, strict=True)] == [
        True
    ] * 3


@pytest.mark.parametrize(
    "lines",
    [
        traced(I2C_READ),
        traced(SMBUS_READ),
        traced([SMBUS_READ[0], *I2C_READ, *SMBUS_READ[1:]]),
        I2C_READ,
        ["# tracer: nop", *traced(["sched_switch: prev_comm=a"]), *traced(I2C_READ), "CPU:0 [LOST 3 EVENTS]"],
        ["cpus=2", *traced([event.replace(": ", ":     ") for event in I2C_READ], "python3-9 [001] 7.5: ")],
        traced(I2C_READ, "python3   900 [001]  7.500000:   i2c:"),
    ],
    ids=["i2c", "smbus", "both", "pasted", "mixed", "trace-cmd", "perf"],
)
def test_a_read_is_shown_once_however_it_was_traced(lines):
    assert read(lines * 2) == [("read", 5, b"\xaf", "")] * 2


def test_a_block_leaves_out_its_count_and_has_the_time_of_its_result():
    (exchange,) = parse_capture(
        [*traced(BLOCK_WRITE[:1]), *traced(BLOCK_WRITE[1:], "a-1 [000] 12.5: ")], "trace"
    )
    assert (exchange.register, exchange.data, exchange.t) == (2, b"\x0a\x0b\x0c", 12.5)


def test_failures_and_gaps_are_noted():
    lines = [
        "i2c_write: i2c-1 #0 a=032 f=0000 l=2 [0d-ff]",
        "i2c_result: i2c-1 n=1 ret=-121",
        *I2C_READ[:2],
        "i2c_result: i2c-1 n=2 ret=-110",
        f"i2c_write: i2c-1 #0 a=032 f=0000 l=97 [10{'-00' * 63}]",
        "i2c_result: i2c-1 n=1 ret=1",
        "i2c_write: i2c-1 #0 a=032 f=0000 l=2 [00-40]",
        "i2c_result: i2c-1 n=",
    ]
    assert read(traced(lines)) == [
        ("write", 0x0D, b"\xff", "not acknowledged: EREMOTEIO"),
        ("read", 5, b"", "failed: ETIMEDOUT"),
        ("write", 0x10, bytes(63), "33 more bytes are not in the capture"),
        ("write", 0, b"\x40", "its result is not in the capture"),
    ]


def test_with_a_board_an_address_counts_only_on_its_own_bus(tmp_path):
    (board := tmp_path / "board.toml").write_text('version = 1\n[chips.led]\ntype = "lp5521"\nbus = "i2c:1"')
    elsewhere = [event.replace("i2c-1", "i2c-2") for event in I2C_READ]
    interleaved = [event for pair in zip(I2C_READ, elsewhere, strict=True) for event in pair]
    (capture := tmp_path / "trace").write_text("\n".join(traced(interleaved)))
    ours, theirs = (
        CliRunner().invoke(main, ["decode", str(capture), "--board", str(board)]).stdout.splitlines()
    )
    assert "R_CURRENT" in ours and "from 0x05: af" in theirs


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (traced(["sched_switch: prev_comm=a"]), "holds no I2C event"),
        (
            traced(["i2c_write: i2c-1 #0 a=032 f=0000 l=2 [0g-40]", *I2C_READ]),
            "trace:1: cannot read the event",
        ),
    ],
)
def test_a_file_that_cannot_be_read_names_the_cause(lines, cause):
    with pytest.raises(InputError, match=cause):
        read(lines)


@given(st.lists(st.tuples(st.sampled_from(SMBUS_READ + I2C_READ + BLOCK_WRITE), st.integers(20, 150))))
def test_events_in_any_order_and_cut_anywhere_are_read_or_refused(pieces):
    with suppress(InputError):
        exchanges = read(traced(event[:length] for event, length in pieces))
        assert len(exchanges) <= 2 * len(pieces)
