"""What the boost chips share."""

from dataclasses import replace

import pytest

from lumen.chips import Wiring, Wish
from lumen.chips.boost import BoostChip
from lumen.chips.budget import share_out
from lumen.effects import solid


def wish(name, color, max_ma=40):
    return Wish.of(Wiring(name, "chip", ("r", "g", "b"), max_ma), solid(color))


@pytest.mark.parametrize(("volts", "ma", "code"), [(4.0, 400, 0x00), (5.0, 300, 0x3F), (5.3, 270, 0xFF)])
def test_the_budget_follows_the_voltage(volts, ma, code):
    chip = BoostChip(name="chip", boost_volts=volts)
    assert (chip.load_limit_ma, chip.boost_code, list(chip.faults())) == (ma, code, [])


def test_the_lowest_priority_is_dimmed_first():
    first, second, third, dark = share_out(
        [wish("a", "white"), wish("b", "yellow"), wish("c", "red"), wish("d", "black")], 140
    )
    assert (first.wish.gain, first.notes, dark.notes) == (1, (), ())
    assert second.wish.gain == 0.25 and "25 %" in second.notes[0] and "140 mA" in second.notes[0]
    assert 0 < third.wish.full_ma < 0.001


def test_a_demand_that_rounds_up_is_dimmed_until_it_fits():
    def demand_ma(wish):
        return 10 * round(wish.full_ma / 10)

    (share,) = share_out([wish("a", "red")], 27, demand_ma)
    assert demand_ma(share.wish) == 20


def test_equals_are_dimmed_alike_but_for_one_that_needs_all_or_nothing():
    equals = [wish("a", "white"), replace(wish("b", "white"), tied=True)]
    assert [share.wish.gain for share in share_out(equals, 180)] == [0.75, 0.75]
    shares = share_out(equals, 180, whole=lambda each: each.light.name == "b")
    assert [share.wish.gain for share in shares] == [0.5, 1]


def test_leave_to_round_up_comes_only_out_of_what_all_targets_leave():
    first, second = share_out([replace(wish(name, "red"), gain=0.25) for name in "ab"], 30)
    assert [(share.wish.gain, share.notes) for share in (first, second)] == [(0.25, ())] * 2
    assert (first.wish.most_ma, second.wish.most_ma) == (20, 10)
