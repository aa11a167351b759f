"""`lumen decode`, on traces and on what the real sigrok-cli makes of a waveform."""

import json
import subprocess
from contextlib import suppress
from itertools import zip_longest

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from lumen.board.decode import Decoder
from lumen.bus.captures import parse_capture, read_capture
from lumen.bus.trace import TraceFile
from lumen.bus.transfers import Transfer
from lumen.cli import main
from lumen.errors import InputError
from tests.needs import program

NACK = 0x100
_CONDITIONS = {"S": ["01", "11", "10", "00"], "P": ["00", "10", "11", "11"]}  # SCL and SDA

TRAFFIC = [
    *("S", 0x98, 0x11, 0xCF, "P"),
    *("S", 0x98, 0x13, "S", 0x99, 0x55 | NACK, "P"),
    *("S", 0xA0 | NACK, "P"),
    *("S", 0xD0, 0x6B, 0x01, "P"),
    *("S", 0x64, 0x0D, 0xFF | NACK, "P"),
    *("S", 0x98, 0x00, 0x5F),
]
ENABLES = "ENABLES = 0xcf  NSTBY=1 EN_BOOST=1 EN_AUTOLOAD=0 EN_RGB4=1 EN_RGB3=1 EN_RGB2=1 EN_RGB1=1"


def waveform(traffic):
    """A VCD file with a change each 5 µs."""
    states = ["11"]
    for item in traffic:
        bits = "" if item in _CONDITIONS else f"{item & 0xFF:08b}{item >> 8}"
        states += _CONDITIONS.get(item) or [clock + bit for bit in bits for clock in "010"]
    head = "$timescale 1 us $end\n$var wire 1 c SCL $end\n$var wire 1 d SDA $end\n$enddefinitions $end\n"
    return head + "".join(f"#{5 * i} {scl}c {sda}d\n" for i, (scl, sda) in enumerate(states))


@pytest.fixture
def sigrok(tmp_path):
    def run(*options):
        (vcd := tmp_path / "bus.vcd").write_text(waveform(TRAFFIC))
        command = [program("sigrok-cli", "sigrok-cli"), "-i", vcd, "-P", "i2c:scl=SCL:sda=SDA", *options]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    return run


@pytest.fixture
def decode(tmp_path):
    def run(text, *options, encoding="utf-8"):
        (path := tmp_path / "capture").write_text(text, encoding=encoding)
        return CliRunner().invoke(main, ["decode", str(path), *options])

    return run


def trace(chip, register, *data):
    return json.dumps({"t": 0.5, "chip": chip, "op": "write", "register": register, "data": data}) + "\n"


def rows(result):
    assert result.exit_code == 0, result.output
    return [json.loads(line) for line in result.stdout.splitlines()]


@pytest.mark.parametrize("options", [(), ("--protocol-decoder-samplenum",), ("-A", "i2c=addr-data")])
def test_sigroks_text_becomes_transfers(sigrok, decode, options):
    found = rows(decode(sigrok(*options), "--json"))
    assert [(row["chip"], row["op"], row["register"], row["data"], row["note"]) for row in found] == [
        ("lp55281@0x4c", "write", 0x11, [0xCF], None),
        ("lp55281@0x4c", "read", 0x13, [0x55], None),
        ("0x50", "write", None, [], "no answer"),
        ("0x68", "write", 0x6B, [0x01], None),
        ("lp5521@0x32", "write", 0x0D, [0xFF], "0xff was not acknowledged"),
        ("lp55281@0x4c", "write", 0x00, [0x5F], "the capture ends here"),
    ]
    assert found[0]["text"] == [ENABLES] and found[3]["text"] == ["6b 01"]


def test_addresses_and_data_alone_will_do(sigrok, decode):
    result = decode(sigrok("-A", "i2c=address-read:address-write:data-read:data-write"))
    assert ENABLES in result.stdout and "read   ADC_OUTPUT = 0x55" in result.stdout
    assert "ends here" not in result.stdout and "--chip 0x68=TYPE" in result.stderr


def test_sample_numbers_become_times_for_a_replay(sigrok, tmp_path):
    (path := tmp_path / "capture").write_text(sigrok("--protocol-decoder-samplenum"))
    chip, transfer = next(Decoder(sample_rate=1e6).transfers(path))
    assert chip.name == "lp55281@0x4c"
    assert transfer == Transfer(pytest.approx(420e-6), "write", 0x11, b"\xcf")
    with pytest.raises(InputError, match="--samplerate"):
        next(Decoder().transfers(path))


def test_a_capture_may_be_cut_anywhere(sigrok):
    text = sigrok("-A", "i2c=addr-data", "--protocol-decoder-samplenum")
    for end in range(text.index("Stop") + 4, len(text)):
        assert [item.data for item in parse_capture(text[:end].splitlines(), "capture")][:1] == [b"\xcf"]
    first, second, *_ = parse_capture(text.splitlines()[4:], "capture")
    assert (first.device, first.data, second.register) == (
        None,
        b"\x11\xcf",
        0x13,
    ) and "missing" in first.note


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_a_trace_names_the_handhelds_chips(decode, encoding):
    result = decode(trace("Halo", 0x11, 0xCF), encoding=encoding)
    assert result.stdout == f"    0.500000  halo          write  {ENABLES}\n"


def test_program_words_are_disassembled(decode):
    (row,) = rows(decode(trace("indicator", 0x32, 0x40, 0xFF, 0x00, 0x00), "--json"))
    assert row["text"][0].startswith("G_PROGRAM[1] = 0x40ff") and "255" in row["text"][0]
    assert row["text"][1].startswith("G_PROGRAM[2] = 0x0000") and "start" in row["text"][1]


@pytest.mark.parametrize("chip", ["sides", "panel"])
def test_a_command_written_in_halves_is_spelled_out(decode, chip):
    result = decode(trace(chip, 0x50, 0xB8) + trace(chip, 0x51, 0x38))
    assert (
        "COMMAND_1 = 0xb838  R=5 G=6 B=7 CET=0 TT=0: 46/71/100 % (21/46/100 % with LOG) for 197 ms"
        in result.stdout
    )


def test_the_part_comes_from_the_option_then_the_board_then_the_address(decode, tmp_path):
    (board := tmp_path / "b.toml").write_text(
        'version = 1\nchips.mine = { type = "lp3952", bus = "i2c:1", address = 0x54 }\n'
        'lights.a = { chip = "mine", outputs = ["r1"] }'
    )
    text = "i2c-1: Address write: 54\ni2c-1: Data write: 08\ni2c-1: Data write: 00\n"
    options = [(), ("--board", board), ("--board", board, "--chip", "0x54=LP55281")]
    found = [rows(decode(text, "--json", *map(str, option)))[0] for option in options]
    assert [row["type"] for row in found] == ["lp39542", "lp3952", "lp55281"]
    assert (found[1]["chip"], found[1]["text"]) == ("mine", ["reserved 0x08 = 0x00"])


def test_a_name_cannot_steer_the_terminal(decode):
    assert "\x1b" not in decode(trace("\x1b[2J", 0, 1), "--chip", "x=lp55281").output


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (trace("halo", 0, 1) + trace("halo", 0, 256), "capture:2: not a line of a trace"),
        (trace("halo", 0, 1).replace("0.5", "NaN"), "capture:1: not a line of a trace"),
        ("i2c-1: Start\ni2c-1: Address write: 4G\ni2c-1: ACK\n", 'capture:2: "4g" is not a byte'),
        ("\nhello\n", 'capture:2: cannot read "hello"'),
        ("uart-1: 41\n", "holds no I2C"),
        ("PK\3\4\0\0", "capture:1: not text"),
        pytest.param("x" * 20_000, "capture:1: longer than", id="long"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(decode, text, message):
    result = decode(text)
    assert result.exit_code == 2 and message in result.stderr


@pytest.mark.parametrize(
    ("option", "message"), [("0x54", "ADDRESS=TYPE"), ("0xA8=lp3952", "7-bit"), ("0x54=lp3925", '"lp3952"')]
)
def test_a_bad_chip_option_gets_advice(decode, option, message):
    result = decode("", "--chip", option)
    assert result.exit_code == 2 and message in result.stderr


_ANNOTATIONS = [
    "Start",
    "Stop",
    "NACK",
    "Address write: 4C",
    "Address read: 99",
    "Data write: 11",
    "Data read: 0",
]
_LINES = st.sampled_from([*(f"1-2 i2c-1: {text}" for text in _ANNOTATIONS), trace("halo", 0, 1), "{"])


@seed(1)
@given(st.lists(_LINES | st.text(max_size=20), max_size=12))
def test_only_input_errors_escape(lines):
    with suppress(InputError):
        assert all(1 <= exchange.line <= len(lines) for exchange in parse_capture(lines, "capture"))


_BYTES = st.integers(0, 255)
_TRANSFERS = st.lists(
    st.tuples(
        st.integers(8, 0x77), st.sampled_from(["write", "read"]), _BYTES, st.binary(min_size=1, max_size=5)
    ),
    min_size=1,
    max_size=6,
)
_CASES = st.sampled_from([str, str.upper, str.lower])


def annotations(address, op, register, data):
    """What sigrok's I2C decoder says of one SMBus transfer."""
    yield from (
        "Start",
        "Write",
        f"Address write: {address:02X}",
        "ACK",
        f"Data write: {register:02X}",
        "ACK",
    )
    if op == "read":
        yield from ("Start repeat", "Read", f"Address read: {address:02X}", "ACK")
    for left, byte in zip(reversed(range(len(data))), data, strict=True):
        yield from (*f"{byte:08b}", f"Data {op}: {byte:02X}", "NACK" if op == "read" and not left else "ACK")
    yield "Stop"


@seed(2)
@given(_TRANSFERS, _TRANSFERS, _CASES)
def test_any_traffic_comes_back_from_the_text_of_two_buses_at_once(first, second, case):
    buses = [
        [case(f"i2c-{number}: {text}") for transfer in transfers for text in annotations(*transfer)]
        for number, transfers in enumerate((first, second))
    ]
    lines = [line or "" for pair in zip_longest(*buses) for line in pair]
    found = list(parse_capture(lines, "capture"))
    assert not any(exchange.note for exchange in found)
    assert [exchange[1:5] for exchange in found if exchange.line % 2] == first
    assert [exchange[1:5] for exchange in found if not exchange.line % 2] == second


@seed(3)
@settings(max_examples=40)
@given(_TRANSFERS, st.text('ab-é灯"\\', min_size=1, max_size=9), st.floats(0, 1e6))
def test_any_trace_that_lumen_writes_is_read_back(tmp_path_factory, transfers, name, t):
    path = tmp_path_factory.getbasetemp() / "any.jsonl"
    with TraceFile(path) as file:
        for _, *transfer in transfers:
            file.record(name, Transfer(t, *transfer))
    assert [exchange[1:6] for exchange in read_capture(path)] == [
        (name, *transfer, pytest.approx(t, abs=1e-7)) for _, *transfer in transfers
    ]


def replayed(tmp_path, *arguments):
    result = CliRunner().invoke(main, ["decode", *map(str, arguments), "-o", str(tmp_path / "replay.csv")])
    assert result.exit_code == 0, result.stderr
    return np.genfromtxt(tmp_path / "replay.csv", delimiter=",", names=True), result.stderr


@pytest.mark.parametrize("light", ["status", "left", "ring2"])
def test_a_replayed_trace_gives_the_light_of_its_render(tmp_path, light):
    trace, table = tmp_path / "trace.jsonl", tmp_path / "render.csv"
    options = ["--duration", "3", "-o", str(table), "--trace", str(trace)]
    assert CliRunner().invoke(main, ["render", light, "breathe(red, period=2)", *options]).exit_code == 0
    again, complaints = replayed(tmp_path, trace, "--duration", 3)
    first = np.genfromtxt(table, delimiter=",", names=True)
    column = next(name for name in first.dtype.names if name.startswith(light))
    assert first[column].max() > 9 and not complaints
    assert np.abs(again[column] - first[column]).mean() < 0.02


def test_a_capture_is_drawn_with_no_board_and_its_broken_rules_are_named(tmp_path):
    # The datasheet's example of direct PWM, and then a write to a register that does not exist.
    writes = [(0x00, b"\x40"), (0x01, b"\x3f"), (0x08, b"\x19"), (0x02, b"\x80"), (0x7E, b"\x01")]
    lines = [
        f"{1000 * index}-{1000 * index} i2c-1: {text}\n"
        for index, write in enumerate(writes)
        for text in annotations(0x32, "write", *write)
    ]
    (capture := tmp_path / "capture.txt").write_text("".join(lines))
    table, complaints = replayed(tmp_path, capture, "--samplerate", 1e6)
    assert len(table) == 500 and table["0x32_rgbr"][-1] == pytest.approx(17.5 * 128 / 255, abs=0.05)
    assert complaints.count("Against the datasheet") == 1
    picture = tmp_path / "capture.svg"
    CliRunner().invoke(main, ["decode", str(capture), "--samplerate", "1e6", "-o", str(picture)])
    assert "0x32 rgb" in picture.read_text()


def test_a_replay_of_nothing_known_writes_nothing(decode, tmp_path):
    result = decode(trace("stranger", 0, 1), "-o", str(tmp_path / "out.png"))
    assert result.exit_code == 2 and "--board or --chip" in result.stderr
    assert not list(tmp_path.glob("*.png"))
