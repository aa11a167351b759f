"""The layout of any board, and the terminal's view of it."""

import io
import itertools
import math

import msgspec
import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from rich.cells import cell_len
from rich.console import Console

from lumen import Color
from lumen.board import load_board, parse_board
from lumen.engine.status import ChipStatus, ClaimStatus, LightStatus, Status
from lumen.preview.device.layout import in_spatial_order, lay_out
from lumen.preview.device.palette import Paletted
from lumen.preview.device.raster import Raster
from lumen.preview.device.shapes import Arc, Box
from lumen.preview.panel import Panel
from tests.preview.boards import BOARDS, board_text

ROLES = ("screen", "keys", "flash", "indicator", "accent")
NAMES = ["handheld", *BOARDS]


def board_of(name):
    return load_board(None) if name == "handheld" else parse_board(BOARDS[name])


def lamps_of(board):
    return {lamp.name: lamp for lamp in lay_out(board).lamps}


def test_the_handheld_is_drawn_the_same_under_other_names():
    board = load_board(None)
    alias = {name: name[::-1] for name in board.lights}
    chips = {
        name: msgspec.structs.replace(
            chip, lights=tuple(msgspec.structs.replace(each, name=alias[each.name]) for each in chip.lights)
        )
        for name, chip in board.chips.items()
    }
    groups = {name: tuple(map(alias.get, members)) for name, members in board.groups.items()}
    groups["gnir"] = groups.pop("ring")
    lamps, renamed = lamps_of(board), lamps_of(type(board)(chips, groups))
    assert {alias[name]: lamp.shapes for name, lamp in lamps.items()} == {
        name: lamp.shapes for name, lamp in renamed.items()
    }
    assert {label.text for label in lay_out(board).labels} == {name.rstrip("1234") for name in board.lights}


def test_lights_lie_as_their_positions_say_and_a_ring_stays_round():
    strip = lamps_of(board_of("strip"))
    steps = np.diff([(strip[f"led{n}"].x, strip[f"led{n}"].y) for n in range(1, 25)], axis=0)
    assert steps[0, 0] > 10 and steps == pytest.approx(np.tile((steps[0, 0], 0), (23, 1)))
    ring = lamps_of(board_of("ring"))
    top, right, bottom, left = (ring[f"led{n}"] for n in (1, 4, 7, 10))
    assert right.x - left.x == pytest.approx(bottom.y - top.y) and bottom.y > top.y
    assert all(
        isinstance(lamp.shapes[0], Arc) and lamp.distance(lamp.x, lamp.y) < 0 for lamp in ring.values()
    )


@pytest.mark.parametrize("name", NAMES)
def test_no_two_lights_touch_and_no_label_covers_another(name):
    layout = lay_out(board_of(name))
    lamps = [lamp for lamp in layout.lamps if not lamp.screen]
    for one, other in itertools.combinations(lamps, 2):
        if math.dist((one.x, one.y), (other.x, other.y)) < 60:
            xs, ys = np.linspace(one.x, other.x, 40), np.linspace(one.y, other.y, 40)
            assert np.maximum(one.distance(xs, ys), other.distance(xs, ys)).min() > 0, (one.name, other.name)
    assert not any(a.box.overlaps(b.box) for a, b in itertools.combinations(layout.labels, 2))
    assert len({label.text for label in layout.labels}) == len(layout.labels) > 0


SHARES = st.sampled_from([0, 0.5, 1]) | st.floats(0, 1)


@seed(1)
@settings(max_examples=60, deadline=None)
@given(
    st.lists(st.tuples(st.none() | st.tuples(SHARES, SHARES), st.sampled_from(ROLES)), min_size=1, max_size=9)
)
def test_any_board_has_each_light_once_and_within_the_frame(lights):
    names = [f"l{index}" for index in range(len(lights))]
    layout = lay_out(parse_board(board_text(dict(zip(names, lights, strict=True)), {"some": names[:5]})))
    assert sorted(lamp.name for lamp in layout.lamps) == names
    for box in (shape.bounds for lamp in layout.lamps for shape in lamp.shapes):
        assert min(box.width, box.height) > 0
        assert all(layout.frame.distance(*corner) < 0 for corner in box.corners)


def test_strips_follow_their_group_or_else_go_from_left_to_right():
    board = load_board(None)
    assert in_spatial_order(board, {"ring3", "ring1", "ring4", "ring2"}) == [
        "ring1",
        "ring2",
        "ring3",
        "ring4",
    ]
    assert in_spatial_order(board, ["status", "right", "flash", "left"]) == [
        "left",
        "status",
        "flash",
        "right",
    ]


@pytest.mark.parametrize("name", ["ring", "heap", "matrix"])
def test_in_a_picture_and_under_a_palette_each_light_has_its_own_colour(name):
    board = board_of(name)
    layout = lay_out(board)
    raster = Raster(layout, board.lights, layout.frame, 0.5)
    colors = np.random.default_rng(1).uniform(size=(len(board.lights), 3))
    colors *= 0.6 / colors.max(
        axis=1, keepdims=True
    )  # a dark lens is grey, and a bright one has a white heart
    paletted, (left, top) = Paletted(raster), layout.frame.corners[0]
    for picture in (raster.picture(colors), paletted.palette(colors)[paletted.pixels] / 255):
        found = [picture[int((lamp.y - top) / 2), int((lamp.x - left) / 2)] for lamp in layout.lamps]
        assert np.array(found) == pytest.approx(colors, abs=0.13)


def test_distances_are_those_of_geometry():
    assert Box(0, 0, 10, 6, 1).distance([0, 8, 7], [0, 0, 6]) == pytest.approx([-3, 3, 4])
    quarter = Arc(0, 0, 10, math.pi / 4, math.pi / 4, 2)  # from the right to the bottom
    assert quarter.distance([0, 6, 10], [0, 8, -4]) == pytest.approx([9, -1, 3])


def screen(board, width=80, height=24, used=None, **options):
    """Each line's segments, while the light at index `n` shows the colour (255, n, 0)."""
    claims = [ClaimStatus("me", "comet(cyan, period=1.5, tail=3, times=12)", 0, None)] * 2
    lights = {
        name: LightStatus(light.chip, claims, "stream")
        if name in (used or board.lights)
        else LightStatus(light.chip, [])
        for name, light in board.lights.items()
    }
    chips = {name: ChipStatus(chip.TYPE, "sim", True, "ok", 0, 0) for name, chip in board.chips.items()}
    status = Status(None, True, 1, False, lights, chips, {"audio": "idle"}, {}, {})
    panel = Panel(board)
    panel.take(
        {name: Color(1, n / 255, 0) for n, name in enumerate(board.lights)}, status, "A caption " * 6, 0
    )
    console = Console(
        width=width,
        height=height,
        file=io.StringIO(),
        color_system="truecolor",
        **{"no_color": False, **options},
    )
    lines = [[]]
    for segment in console.render(panel):
        lines.append([]) if segment.text == "\n" else lines[-1].append(segment)
    return lines[:-1]


def text_of(lines):
    return ["".join(segment.text for segment in line) for line in lines]


@pytest.mark.parametrize("name", NAMES)
def test_a_terminal_of_80_by_24_shows_every_light_on_the_device(name):
    board = board_of(name)
    lines = screen(board)
    assert len(lines) < 24 and max(map(cell_len, text_of(lines))) <= 80
    drawn = [
        segment.style for line in lines for segment in line if segment.style and segment.text[:1] in " ▀▄"
    ]
    inks = {ink.triplet for style in drawn for ink in (style.color, style.bgcolor) if ink}
    assert inks >= {(255, n, 0) for n in range(len(board.lights))}
    assert "Ctrl-C ends" in "".join(text_of(lines))


@pytest.mark.parametrize(("width", "height"), [(20, 5), (40, 12), (3, 2), (200, 60)])
def test_other_terminals_are_not_overrun(width, height):
    for name in ("handheld", "matrix"):
        text = text_of(screen(board_of(name), width, height))
        assert 0 < len(text) < height and max(map(cell_len, text)) <= width


def test_rows_give_way_to_groups_and_then_to_the_lights_in_use():
    def names(lines):
        return [line.split()[0] for line in text_of(lines) if "2 layers" in line]

    assert names(screen(load_board(None))) == list(load_board(None).lights)
    assert names(screen(board_of("strip"))) == ["strip"]
    crowded = screen(load_board(None), height=7, used=["fun"], no_color=True)
    assert names(crowded) == ["fun"] and text_of(crowded)[-1] == "and 10 more lights"
