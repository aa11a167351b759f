"""A file whose classes declare something unusable is set aside when it loads, enabled or not."""

import re

import pytest

from tests.boundary.forked import forked
from tests.boundary.mistakes import assert_unharmed, marked_line
from tests.daemon.home import TWO_LIGHTS, channels

POLICE = """\
from lumen import *
from lumen.chips import Chip
from lumen.chips.lp5521 import LP5521

def siren():
    return solid('blue')

class Clone(LP5521, frozen=True, kw_only=True):
    TYPE = 'clone'

class Nameless(Chip, frozen=True, kw_only=True):
    pass

class Police({base}):
    "Flashes."

    {attribute}  # here

    async def run(self, stage):
        await stage.light('logo').play('red')
"""

MISTAKES = [
    ("Plugin", "effects = (siren)"),
    ("Plugin", "effects = (siren(),)"),
    ("Plugin", "effects = 'siren'"),
    ("Plugin", "effects = {'siren': siren}"),
    ("Plugin", "effects = None"),
    ("Plugin", "effects = (1 / 0 for _ in 'x')"),
    ("Plugin", "chips = (Clone)"),
    ("Plugin", "chips = ('clone',)"),
    ("Plugin", "chips = (int,)"),
    ("Plugin", "chips = (Nameless,)"),
    ("Plugin", "priority = None"),
    ("Scene", "needs = None"),
    ("Scene", "needs = (1, 2)"),
    ("Scene", "needs = (['status'],)"),
    ("Scene", "priority = 'high'"),
    ("Scene", "priority = 30,"),
    ("Scene", "priority = 10**9"),
    ("Scene", "priority = float('nan')"),
]


def write_police(home, attribute, base="Plugin"):
    home.write("board.toml", TWO_LIGHTS)
    return home.write("plugins/police.py", POLICE.format(base=base, attribute=attribute))


@pytest.mark.parametrize(("base", "attribute"), MISTAKES)
@forked
async def test_the_daemon_starts_and_names_the_line_of_a_bad_attribute(home, base, attribute):
    path = write_police(home, attribute, base)
    async with home.serve() as served:
        failures = (await served.client.status()).failures
        assert list(failures) == [str(path)]
        assert re.search(rf"{re.escape(marked_line(path))}\b", failures[str(path)]), failures
        assert "police" not in {scene.name for scene in await served.client.scenes()}
        await assert_unharmed(served)


@pytest.mark.parametrize("attribute", ["effects = (siren)", "chips = (Clone)", "priority = None"])
@forked
async def test_a_bad_attribute_at_a_reload_leaves_the_old_version_running(home, attribute):
    write_police(home, "effects = (siren,)")
    async with home.serve(plugins=("police",)) as served:
        path = write_police(home, attribute)
        assert list(await served.client.reload()) == [str(path)]
        await served.client.play("status", "siren()")
        assert (await channels(served, "logo"), await channels(served, "status")) == ("r", "b")
        write_police(home, "effects = [siren]")
        assert await served.client.reload() == {}


@forked
async def test_effects_given_by_a_generator_are_still_there_after_a_reload(home):
    write_police(home, "effects = (make for make in [siren])")
    async with home.serve() as served:
        await served.client.play("logo", "siren()")
        await served.client.reload()
        await served.client.play("status", "siren()")
        assert await channels(served, "status") == "b"
