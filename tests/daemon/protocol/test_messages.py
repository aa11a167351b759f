"""The parser alone. The codes and the examples are those of the JSON-RPC 2.0 specification."""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec import UNSET
from msgspec.structs import asdict

from lumen.daemon.protocol import messages
from lumen.daemon.protocol.messages import Call, Refusal, parse
from lumen.daemon.protocol.requests import METHODS, Play
from lumen.daemon.protocol.wire import Lines, incoming, request_line

SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8)
FIELDS = st.sampled_from(sorted({field for kind in METHODS.values() for field in kind.__struct_fields__}))
VALUES = st.recursive(
    SCALARS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(FIELDS, inner), max_leaves=5
)
MESSAGES = st.fixed_dictionaries(
    {"jsonrpc": st.just("2.0"), "method": st.sampled_from(sorted(METHODS))},
    optional={"id": VALUES, "params": VALUES | st.dictionaries(FIELDS, SCALARS, max_size=3)},
)


@st.composite
def damaged(draw):
    line = json.dumps(draw(MESSAGES | st.lists(MESSAGES, max_size=2))).encode()
    at = draw(st.integers(0, len(line)))
    return line[:at] + draw(st.binary(max_size=2)) + line[at + draw(st.integers(0, 2)) :]


@settings(max_examples=150)
@given(damaged() | st.binary(max_size=40))
def test_any_line_is_a_call_or_gets_a_refusal_on_one_line(line):
    parsed = parse(line)
    for one in parsed if isinstance(parsed, list) else [parsed]:
        if isinstance(one, Call):
            assert type(one.request) in METHODS.values()
        elif one.id is not UNSET:
            assert b"\n" not in (answer := messages.failure(*one))
            assert json.loads(answer)["error"]["code"] in (-32700, -32600, -32601, -32602)


@given(st.text(min_size=1, max_size=20), st.text(), st.integers(-(2**63), 2**63), st.integers(0, 2**53))
def test_a_request_arrives_as_it_was_sent(light, effect, priority, number):
    request = Play(light, effect, priority)
    (line,) = Lines().feed(request_line(number, "play", asdict(request)))
    assert parse(line) == Call(number, request)


@given(st.text("ab \n", max_size=60).map(str.encode), st.lists(st.integers(0, 60), max_size=6))
def test_lines_do_not_depend_on_how_the_stream_is_cut(stream, cuts):
    lines, stream = Lines(limit=5), stream + b"\n"
    found = [line for a, b in pairwise([0, *sorted(cuts), len(stream)]) for line in lines.feed(stream[a:b])]
    assert found == [
        None if len(one) > 5 else one for one in stream.split(b"\n") if one.strip() or len(one) > 5
    ]


@pytest.mark.parametrize(
    ("line", "number", "code"),
    [
        (b'{"jsonrpc": "2.0", "method": "foobar", "id": "1"}', "1", -32601),
        (b'{"jsonrpc": "2.0", "method": "foobar, "params": "bar", "baz]', None, -32700),
        (b'{"jsonrpc": "2.0", "method": 1, "params": "bar"}', None, -32600),
        (b"[]", None, -32600),
        (b'{"method": "status", "id": 4}', 4, -32600),
        (b'{"jsonrpc": "2.0", "method": "status", "id": true}', None, -32600),
        (b'{"jsonrpc": "2.0", "method": "dim", "id": 4, "params": {"level": NaN}}', None, -32700),
        (b'{"jsonrpc": "2.0", "method": "dim", "id": 4, "params": {"level": "1"}}', 4, -32602),
        (b'{"jsonrpc": "2.0", "method": "dim", "id": 4, "params": [1, 2]}', 4, -32602),
        (b'{"jsonrpc": "2.0", "method": "dim", "params": {"levle": 1}}', UNSET, -32602),
        (b'{"jsonrpc": "2.0", "method": "stop", "id": 4, "params": ["\\ud800"]}', None, -32700),
        (b'"\xff"', None, -32700),
        (b"[" * 33 + b"]" * 33, None, -32002),
        (b"[" * 100_000, None, -32700),
    ],
    ids=range(14),
)
def test_refusals(line, number, code):
    refusal = parse(line)
    assert isinstance(refusal, Refusal)
    assert (refusal.id, refusal.code) == (number, code)


def test_a_file_name_that_is_not_utf8_can_be_told():
    answer = messages.success(1, {"caf\udce9.py": "broken"})
    assert incoming(answer).result == {"café.py": "broken"}


@pytest.mark.parametrize("value", [np.float64(0.5), np.float32(0.5), np.int64(3)], ids=repr)
def test_a_numpy_number_goes_as_a_number_in_either_direction(value):
    found = [
        incoming(messages.success(1, [value])).result[0],
        incoming(messages.notification("status", [value])).params[0],
        incoming(messages.notification("events", [value])).params[0],
        parse(request_line(1, "emit", {"name": "x", "data": {"n": value}})).request.data["n"],
    ]
    assert [(type(one), one) for one in found] == [(type(value.item()), value.item())] * 4


def test_a_wrong_type_in_an_answer_is_a_fault_and_only_users_data_becomes_text():
    with pytest.raises(TypeError, match="ndarray"):
        messages.success(1, {"error": np.zeros(1)})
    with pytest.raises(TypeError, match="PosixPath"):
        messages.notification("status", {"board": Path("board.toml")})
    assert incoming(messages.notification("events", {"file": Path("a")})).params == {"file": "a"}
