import gc
import subprocess
import sys
import weakref

import pytest

from lumen import parse_effect
from lumen.board import load_board
from lumen.board.planning import plan_effect
from lumen.chips.caches import clear_caches


@pytest.mark.parametrize("light", ["status", "left", "logo", "backlight", "flash", "ring1"])
@pytest.mark.parametrize("text", ["blink(red, on=0.3, off=0.6)", "program(r='037F4D0003FF6000')"])
def test_nothing_keeps_a_compiled_effect_alive_once_the_caches_are_cleared(light, text):
    clear_caches()
    effect = parse_effect(text)
    plan_effect(load_board(None), light, effect)
    alive = weakref.ref(effect)
    del effect
    clear_caches()
    gc.collect()
    assert alive() is None


def test_clearing_loads_no_numpy():
    code = "import sys, lumen.chips.caches as c; c.clear_caches(); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
