"""The driver's table gives what the compiler's mixer has promised."""

import random
from dataclasses import replace

import pytest

from lumen.chips import Wish
from lumen.chips.lp3952.lookup import Lookup
from lumen.chips.lp3952.mixer import mix
from lumen.effects.text import parse_effect
from tests.lp3952.bench import board

CROSSED = (
    '[lights.a]\nchip = "chip"\noutputs = ["r1", "r2", "b1"]\n[lights.b]\nchip = "chip"\noutputs = ["g2"]'
)


@pytest.mark.parametrize(
    ("device", "engines"),
    [
        (board(), {"left": "stream", "right": "stream"}),
        (board(), {"right": "stream", "left": "stream"}),
        (board(), {"left": "stream"}),
        (board(), {"right": "pattern", "left": "stream"}),
        (board(CROSSED, left=None, right=None), {"a": "stream", "b": "stream"}),
    ],
)
@pytest.mark.parametrize("even", [False, True])
def test_every_setting_is_the_mixers(device, engines, even):
    effect, chance = parse_effect("rainbow(period=3)"), random.Random(0)
    wishes = [Wish.of(device.lights[name], effect, engine=engine) for name, engine in engines.items()]
    setup = device.chip("chip").compile(wishes).content.setup
    lights = [
        held._replace(sinks=tuple(each._replace(even=even) for each in held.sinks)) for held in setup.held
    ]
    setup = replace(setup, held=tuple(lights))
    lookup = Lookup(setup)
    for _ in range(300):
        wanted = [tuple(chance.choice((0, *each.codes)) for each in held.ladders) for held in setup.held]
        mixed, (pairing, switches, currents, word) = mix(setup, wanted), lookup.setting(wanted)
        # The datasheet has R1SW in bit 5, IR1 in bits 5:4, and the intensities in bits 15:13, 12:10 and 5:3.
        quarters = [(switches >> 5 - out & 1) * ((currents >> 10 - 2 * out & 3) + 1) for out in range(6)]
        assert quarters == [{**dict(setup.driven), **mixed.quarters}.get(out, 0) for out in range(6)]
        assert (pairing, (word >> 13, word >> 10 & 7, word >> 3 & 7)) == mixed[:2]
