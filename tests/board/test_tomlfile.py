import datetime
from typing import Annotated, Any, Literal

import msgspec
import pytest

from lumen.errors import InputError
from lumen.tomlfile import parse_struct


class Night(msgspec.Struct):
    level: Annotated[float, msgspec.Meta(ge=0, le=1)]
    start: datetime.time | None = None


class Settings(msgspec.Struct):
    path: str = ""
    rate: Literal[16, 48] = 48
    gain: int | Literal["auto"] = "auto"
    night: Night | None = None
    levels: dict[str, float] = {}
    scenes: list[str] = []
    extra: dict[str, Any] = {}


def parse(text):
    return parse_struct(text, "f.toml", Settings)


def test_keys_and_choices_take_any_case_and_other_text_keeps_its_own():
    text = """
        PATH = "/Music/TRUE 0X1 = 2,5 [[[[[[[[[[.ogg"  # [[[[[[[[[[ isn't nesting
        Rate = "16"
        gain = "AUTO"
        scenes = "pulse"
        levels = { Status = 1, Keys = "0.5" }
        extra.On = TRUE
        [Night]
        level = 0.25
        start = "22:30:00"
    """
    assert parse(text) == Settings(
        "/Music/TRUE 0X1 = 2,5 [[[[[[[[[[.ogg",
        16,
        "auto",
        Night(0.25, datetime.time(22, 30)),
        {"status": 1.0, "keys": 0.5},
        ["pulse"],
        {"on": True},
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rate = 44", "f.toml:1: rate is 44; choose from 16, 48"),
        ("gain = 1.5", 'f.toml:1: gain is 1.5, but must be a whole number, or one of "auto"'),
        (
            "\n[night]\nlevel = 2",
            "f.toml:3: night.level is 2, but must be a number, at least 0 and at most 1",
        ),
        ("[night]", "f.toml:1: night.level is missing"),
        ("night = { level = 0,5 }", 'night.level is "0,5", with a decimal comma; write 0.5'),
        ("scenes = ['a', 3]", "scenes[1] is 3, but must be text, in quotes"),
        ("extra.x = inf", "extra.x is inf, but must be finite"),
        ("extra.x = [1, { y = nan }]", "extra.x is a list of 2, but must be finite"),
        ("path = 'a'\nPath = 'b'", "path is given twice"),
        ("path = 'a'\npath = 'b'", "f.toml:2: cannot read \"path = 'b'\"; it is given twice"),
        ("path = “a”", "use straight quotes"),
        ("night = { level = low }", "text needs quotes"),
        ("scenes = []\n[[scenes]]", "write all of its entries in one way"),
        ("; a comment", "comments begin with #"),
    ],
)
def test_a_fault_names_the_line_the_key_and_the_way_out(text, message):
    with pytest.raises(InputError) as caught:
        parse(text)
    assert message in str(caught.value)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    "text",
    [
        "#" * 300_000,
        "gain = " + "9" * 5000,
        "extra.x = " + "[\n" * 50_000,
        "extra.x = " + "{a=" * 1000,
        "extra" + ".a" * 1900 + " = 1",
        "extra" + ".a" * 20 + " = 1",
        "scenes = [" + "'a',\n" * 2000 + "]",
    ],
    ids=["size", "line", "lists", "tables", "dots", "depth", "items"],
)
def test_a_file_past_a_limit_is_refused_with_the_limit(text):
    with pytest.raises(InputError, match="the limit of"):
        parse(text)


def test_a_flood_of_faults_is_cut_short():
    with pytest.raises(InputError, match=r"(?s)has 500 faults.*and 450 more$"):
        parse("".join(f"key{n} = 1\n" for n in range(500)))
