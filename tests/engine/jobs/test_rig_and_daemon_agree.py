"""A scene behaves under `lumen.testing` as it does in the daemon."""

import anyio
import pytest

from lumen import LumenError
from lumen.testing import open_rig
from tests.daemon.home import TWO_LIGHTS, channels, error_of, scene

pytestmark = pytest.mark.anyio

# Each leaves a value in `stage.state["k"]`, which the daemon gives back as [0].
STATE_CHANGES = {
    "append to what was read": "stage.state['k'] = [0]; stage.state['k'].append(1)",
    "append to what was assigned": "stage.state['k'] = mine = [0]; mine.append(1)",
    "append after setdefault": "stage.state.setdefault('k', [0]).append(1)",
    "tuple": "stage.state['k'] = (0,)",
}


@pytest.fixture
def board(home):
    return home.write("board.toml", TWO_LIGHTS)


def write_mine(home, body):
    return home.write("scenes/mine.py", scene("Mine", f"{body}; await stage.forever()")).parent


@pytest.mark.parametrize(
    "body", ["stage.start('child')", "stage.start('middle')", "await stage.after(1); stage.start('child')"]
)
async def test_a_child_scene_that_fails_fails_the_test(home, board, body):
    home.write("scenes/child.py", scene("Child", "await stage.after(1); 1 / 0"))
    home.write("scenes/middle.py", scene("Middle", "stage.start('child'); await stage.forever()"))
    with pytest.raises(ZeroDivisionError):
        async with open_rig(board, folders=[write_mine(home, body)]) as rig:
            await rig.start("mine")
            await rig.skip(3)


@pytest.mark.parametrize("change", STATE_CHANGES.values(), ids=STATE_CHANGES)
async def test_state_holds_json_copies_under_both(home, board, change):
    folder = write_mine(
        home, f"{change}; stage.light('logo').show('green' if stage.state['k'] == [0] else 'red')"
    )
    async with home.serve() as served:
        await served.client.start("mine")
        assert await channels(served, "logo") == "g"
    async with open_rig(board, folders=[folder]) as rig:
        await rig.start("mine")
        assert rig.shows("logo", "green")


@pytest.mark.parametrize("value", ["object()", "'x' * 70_000"], ids=["not JSON", "too large"])
async def test_state_that_cannot_be_saved_fails_the_scene_under_both(home, board, value):
    folder = write_mine(home, f"await stage.after(1); stage.state['k'] = {value}")
    async with home.serve() as served:
        await served.client.start("mine")
        await anyio.sleep(2)
        in_the_daemon = await error_of(served, "mine")
    with pytest.raises(LumenError) as under_test:
        async with open_rig(board, folders=[folder]) as rig:
            await rig.start("mine")
            await rig.skip(2)
    assert str(under_test.value) == in_the_daemon
