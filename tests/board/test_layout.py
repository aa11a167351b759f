"""Roles, positions, and the groups that go by role."""

import pytest

from lumen import InputError
from lumen.board import load_board, parse_board
from lumen.board.layout import guess_role, places_of
from lumen.board.report import board_lines


def board(groups="", **lights):
    """A light for each keyword, with the further keys that are given."""
    rows = [
        f'{name} = {{ chip = "halo", outputs = "{"rgb"[at % 3]}{at // 3 + 1}"{keys and ", "}{keys} }}'
        for at, (name, keys) in enumerate(lights.items())
    ]
    chip = 'chips.halo = { type = "lp55281", bus = "sim", r_rgb = 8200 }'
    return parse_board("\n".join(["version = 1", chip, "[lights]", *rows, "[groups]", groups]))


@pytest.mark.parametrize(
    ("name", "outputs", "role"),
    [
        ("status", "flash", "flash"),
        ("torch", "r", "flash"),
        ("main", "wled1_4", "screen"),
        ("side", "wled5_6", "keys"),
        ("lcd2", "wled5_6", "screen"),
        ("kbd_backlight", "wled1_4", "keys"),
        ("charging-led", "r g b", "indicator"),
        ("backlight", "r g b", "screen"),
        ("screen_left", "r g b", "accent"),
        ("monkey", "r", "accent"),
        ("led", "white:flash", "flash"),
    ],
)
def test_a_role_is_guessed_from_the_name_and_the_outputs(name, outputs, role):
    assert guess_role(name, outputs.split()) == role


def test_all_is_every_light_but_screens_and_flashes_from_left_to_right():
    order = "left keys status logo fun ring4 ring1 ring3 ring2 right"
    assert load_board(None).groups["all"] == tuple(order.split())


def test_a_role_in_the_file_wins_over_the_guess_and_check_shows_it():
    found = board(backlight='role = "Accent", position = ["0.25", 1]', glow='role = "screen"')
    assert found.groups["all"] == ("backlight",)
    assert any(line.endswith("accent  at 0.25, 1") for line in board_lines(found))


def test_the_boards_own_names_win():
    assert board('all = ["b"]', a="", b="").groups["all"] == ("b",)
    assert [light.name for light in board(a="", all="").members("all")] == ["all"]
    assert "status" not in board(status="", charge="").groups


def test_the_usual_names_find_the_lights_of_their_role():
    found = board(lcd="", keypad="", charge="", cam='role = "flash"')
    usual = {"backlight": ("lcd",), "keys": ("keypad",), "status": ("charge",), "flash": ("cam",)}
    assert found.groups == {"all": ("keypad", "charge"), **usual}


def test_a_board_with_only_a_screen_says_why_it_has_no_all():
    with pytest.raises(InputError, match="leaves out screens and flashes"):
        board(lcd="").members("all")


def test_lights_with_no_position_stand_in_a_row():
    assert [light.position for light in board(a="", b="").lights.values()] == [(0.25, 0.5), (0.75, 0.5)]
    assert board(a="position = [0.5, 0.5]", b="").lights["b"].position == (0.5, 1)


@pytest.mark.parametrize(
    ("positions", "along"),
    [
        ([(0.2, 0), (0.3, 0), (1, 0)], [0, 0.125, 1]),
        ([(0.4, 1), (0.5, 0.25), (0.6, 0)], [0, 0.75, 1]),  # further up than across
        ([(0.5, 0), (1, 0.5), (0.5, 1), (0, 0.5)], [0, 1 / 3, 2 / 3, 1]),  # a ring
        ([(0.5, 0.5)] * 3, [0, 0.5, 1]),
        ([(0, 0), (0.1, 0), None], [0, 0.5, 1]),
    ],
)
def test_only_a_row_of_placed_lights_is_spaced_by_distance(positions, along):
    found = board(**{f"l{n}": f"position = {list(at)}" if at else "" for n, at in enumerate(positions)})
    assert [place.along for place in places_of(list(found.lights.values()))] == pytest.approx(along)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("position = [0.5]", "position must be two numbers from 0 to 1"),
        ("position = [0,5, 0,5]", "position must be two numbers from 0 to 1"),
        ("position = [120, 40]", "position must be two numbers from 0 to 1"),
        ("position = [nan, 0]", "lights.a.position"),
        ("position = [true, 0]", "lights.a.position"),
        ('position = "left"', "lights.a.position"),
        ('role = "scren"', 'did you mean "screen"'),
    ],
)
def test_a_wrong_role_or_position_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        board(a=keys)
