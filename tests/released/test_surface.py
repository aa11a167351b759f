"""Whatever a release made public is still there, and still takes the same calls."""

import pytest

from tests.released.listing import RELEASES, broken_promises, parse, serves, text_of
from tests.released.outputs import json_surface
from tests.released.surface import command_surface, python_surface


def broken(listing, current):
    assert RELEASES
    return "\n".join(
        f"since {release.name}, {promise}"
        for release in RELEASES
        for promise in broken_promises(parse((release / listing).read_text()), current)
    )


def test_released_python_names_take_the_released_calls():
    assert not (found := broken("python.txt", python_surface())), found


def test_released_commands_take_the_released_flags():
    assert not (found := broken("commands.txt", command_surface())), found


def test_commands_the_socket_and_the_web_routes_give_the_released_json(home):
    assert not (found := broken("json.txt", json_surface(home))), found


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("def(a, b=...)", "def(a, b=..., c=..., *, d=...)"),
        ("def(a, *, b)", "def(a, b=...)"),
        ("def(a, /)", "def(renamed)"),
        ("one of hex c", "one of c hex rust"),
        ("class LumenError", "class HardwareError LumenError"),
        ("json", "json text"),
    ],
)
def test_an_addition_keeps_a_promise(old, new):
    assert serves(old, new)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("def(a, b=...)", "def(a)"),
        ("def(a, b=...)", "def(a, b)"),
        ("def(a, b)", "def(b, a)"),
        ("def(a, b=...)", "def(a, new=..., b=...)"),
        ("def(a, b=...)", "def(a, *, b=...)"),
        ("def(a)", "def(renamed)"),
        ("def(a)", "def(a, /)"),
        ("def(a)", "def(a, *, new)"),
        ("def(a, **more)", "def(a)"),
        ("def(a, /, **more)", "def(a, **more)"),
        ("def()", "async def()"),
        ("def()", "value"),
        ("class(a)", "def(a)"),
        ("class LumenError ValueError", "class LumenError"),
        ("one of hex c", "one of hex"),
        ("flag", "value"),
        ("json number", "json text"),
    ],
)
def test_any_other_change_breaks_it(old, new):
    assert not serves(old, new)


def test_what_is_gone_is_named():
    released = parse(text_of({"stage": {"lux": "value", "log": "value"}, "light": {"name": "value"}}))
    assert list(broken_promises(released, {"stage": {"log": "value"}})) == [
        "stage: lux is gone",
        "light is gone",
    ]
