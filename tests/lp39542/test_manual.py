"""The examples on the two chips' pages."""

import re

import pytest

from lumen.board import parse_board
from lumen.testing import open_rig
from tests.needs import ROOT

pytestmark = pytest.mark.anyio


def example(part, language):
    return re.search(f"```{language}\n(.*?)```", (ROOT / f"docs/chips/{part}.md").read_text(), re.S)[1]


@pytest.mark.parametrize("part", ["lp3952", "lp39542"])
def test_the_board_is_valid_and_every_key_is_documented(part):
    (chip,) = parse_board(example(part, "toml"), "board.toml").chips.values()
    pages = "".join((ROOT / f"docs/chips/{page}.md").read_text() for page in ("lp3952", part))
    keys = set(chip.__struct_fields__) - {"name", "bus", "bus_khz", "lights", "mirror"}  # board.md has those
    assert [key for key in keys if f"`{key}" not in pages] == []


async def test_the_fading_scene_runs_on_the_chip():
    exec(example("lp39542", "python"), names := {"__name__": "manual"})
    async with open_rig(parse_board(example("lp39542", "toml"), "board.toml")) as rig:
        await rig.start(names["Brighten"]())
        assert rig.engine_of("backlight") == "fade"
