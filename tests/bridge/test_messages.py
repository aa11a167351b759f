"""The decoder, against messages that jeepney has written."""

import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from jeepney import Endianness

from lumen.bridge.messages import Decoder, Kind
from tests.rigs.session import NOTIFICATIONS, notify_call

TEXT = st.text(st.characters(codec="utf-8", min_codepoint=1), max_size=9)
VARIANTS = st.recursive(
    st.one_of(
        st.tuples(st.sampled_from("ynqiuxtd"), st.integers(0, 255)),
        st.tuples(st.just("b"), st.booleans()),
        st.tuples(st.just("s"), TEXT),
        st.tuples(st.just("ay"), st.binary(max_size=9)),
        st.tuples(st.sampled_from(["ax", "ad", "an"]), st.lists(st.integers(0, 9), max_size=2)),
        st.sampled_from(
            [("g", "a{sv}"), ("o", "/a"), ("a(ys)", []), ("aay", [b"", b"a"]), ("a{us}", {1: ""})]
        ),
    ),
    lambda inner: st.one_of(
        st.tuples(st.just("v"), inner),
        st.tuples(st.just("a{sv}"), st.dictionaries(TEXT, inner, max_size=2)),
        st.tuples(inner, inner).map(lambda two: (f"({two[0][0]}{two[1][0]})", (two[0][1], two[1][1]))),
    ),
    max_leaves=4,
)


@settings(max_examples=60)
@given(TEXT, st.lists(VARIANTS, max_size=4), st.sampled_from(Endianness), st.integers(1, 200))
def test_what_follows_any_hints_is_read_however_the_stream_is_cut(app, others, order, piece):
    hints = {f"x-{place}": value for place, value in enumerate(others)} | {"urgency": ("y", 2)}
    call = notify_call(app, replaces=7, hints=hints)
    call.header.endianness = order
    stream, decoder = call.serialise(1) + call.serialise(2), Decoder()
    found = [each for at in range(0, len(stream), piece) for each in decoder.feed(stream[at : at + piece])]
    assert [(each.kind, each.serial, each.interface, each.member) for each in found] == [
        (Kind.CALL, serial, NOTIFICATIONS, "Notify") for serial in (1, 2)
    ]
    assert [each.body for each in found] == [(app, 7, "", None, None, None, {"urgency": 2}, -1)] * 2


def test_the_title_and_the_text_are_never_decoded():
    call = notify_call("chat", text="CANARY", hints={"x-kde-reply": ("s", "CANARY")})
    (message,) = Decoder().feed(call.serialise(1))
    assert message.body[0] == "chat"
    assert "CANARY" not in repr(message)


def test_a_huge_image_and_a_huge_text_take_no_memory():
    image = ("(iiibiiay)", (2048, 2048, 8192, True, 8, 4, bytes(2**24)))
    stream = notify_call(
        "a" * 2**20, text="t" * 2**22, hints={"image-data": image, "urgency": ("y", 0)}
    ).serialise(1)
    decoder = Decoder()
    tracemalloc.start()
    try:
        (found,) = [
            each for at in range(0, len(stream), 2**16) for each in decoder.feed(stream[at : at + 2**16])
        ]
        assert tracemalloc.get_traced_memory()[1] < 2**19
    finally:
        tracemalloc.stop()
    assert found.body[6] == {"urgency": 0}


def test_another_protocol_is_refused():
    with pytest.raises(ConnectionError, match="not a D-Bus"):
        list(Decoder().feed(b"HTTP/1.1 400"))
