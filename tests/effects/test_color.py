import colorsys

import pytest

from lumen import Color, InputError
from lumen.effects.color import decode, encode


@pytest.mark.parametrize(
    ("given", "levels"),
    [
        ("red", (1, 0, 0)),
        ("green", (0, 1, 0)),
        ("TEAL", (0, 128 / 255, 128 / 255)),
        ("amber", (1, 191 / 255, 0)),
        ("#f80", (1, 136 / 255, 0)),
        (" #FF8800 ", (1, 136 / 255, 0)),
        (0.25, (0.25, 0.25, 0.25)),
        ("0.5", (0.5, 0.5, 0.5)),
        ([1, 0.5, 0], (1, 0.5, 0)),
    ],
)
def test_each_way_to_write_a_colour(given, levels):
    assert Color(given) == pytest.approx(levels)


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        ("bleu", 'did you mean "blue"'),
        ("ff8800", "did you mean '#ff8800'"),
        ("#ff88", "three or six hex digits"),
        ("0,5", "decimal comma"),
        ((255, 136, 0), "from 0 to 1"),
        (float("nan"), "from 0 to 1"),
        ((1, 0), "three levels"),
        (True, "not a colour"),
        (None, "not a colour"),
    ],
)
def test_a_bad_colour_says_how_to_mend_it(given, advice):
    with pytest.raises(InputError, match=advice):
        Color(given)


@pytest.mark.parametrize(("level", "share"), [(0, 0), (0.04045, 0.0031308), (0.5, 0.214041), (1, 1)])
def test_the_curve_is_that_of_srgb(level, share):
    assert decode(level) == pytest.approx(share, abs=1e-6)
    assert encode(share) == pytest.approx(level, abs=1e-5)


def test_scaling_and_mixing_stay_within_range():
    assert Color("red").scaled(3) == (1, 0, 0)
    assert Color("red").scaled(float("nan")) == (0, 0, 0)
    assert Color("red").mix("blue", 0.25) == (0.75, 0, 0.25)
    assert Color.from_hsv(1 / 3) == pytest.approx((0, 1, 0))


@pytest.mark.parametrize(
    "make",
    [
        lambda: Color(0.5, 1.5, 0.5),
        lambda: Color(0.5, 0.5, float("nan")),
        lambda: Color(0.5, 0.5),
        lambda: Color(0.5, 0.5, 0.5, 0.5),
        lambda: Color.from_hsv(0.3, 1.0, 1.5),
        lambda: Color.from_hsv(0.3, 1.5, 1.0),
    ],
)
def test_floats_are_checked_like_all_else(make):
    with pytest.raises(InputError):
        make()


def test_scaling_holds_each_level_within_its_range():
    scaled = [Color(1.0, 0.25, 0.0).scaled(factor) for factor in (0.5, 2.0, -1.0, float("nan"))]
    assert scaled == [(0.5, 0.125, 0), (1, 0.5, 0), (0, 0, 0), (0, 0, 0)]


@pytest.mark.parametrize(("saturation", "value"), [(1.0, 1.0), (0.4, 0.7), (0.0, 0.5), (1, 1), (0.5, 0)])
def test_hues_agree_with_the_standard_library(saturation, value):
    for hue in [-1e-20, *(step / 36 for step in range(-40, 80))]:
        color = Color.from_hsv(hue, saturation, value)
        assert color == colorsys.hsv_to_rgb(hue % 1, saturation, value)
        assert {type(level) for level in color} == {float}
