"""What the boost chips share."""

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
