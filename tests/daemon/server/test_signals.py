"""Clients set the signals that scenes share, and read them in the status."""

import anyio
import pytest

from lumen import InputError
from lumen.daemon.client import LimitError, connect
from tests.daemon.home import ONE_CHIP, scene

pytestmark = pytest.mark.anyio


async def signals(served):
    return (await served.client.status()).signals


async def test_a_scene_hears_what_a_client_sets(home):
    home.write("scenes/hue.py", scene("Hue", "await stage.light('status').play_each(stage.signal('hue'))"))
    async with home.serve(scenes=("hue",)) as served:
        assert await served.client.signal("Hue", "blue") and not await served.client.signal("hew")
        red, _, blue = await served.ma("status")
        assert (red, blue > 0, await signals(served)) == (0, True, {"hue": "blue"})


async def test_a_tied_value_goes_with_its_client_unless_another_has_set_one_since(served, home):
    async with connect() as other:
        await other.signal("screen", "OFF", tie=True)
        await other.signal("mood", 1, tie=True)
        await served.client.signal("mood", False)
        assert await signals(served) == {"screen": "off", "mood": False}
    await anyio.sleep(1)
    assert await signals(served) == {"mood": False}


async def test_when_the_second_of_two_bridges_leaves_the_first_ones_word_holds(served):
    await served.client.signal("screen", "off", tie=True)
    async with connect() as other:
        await other.signal("screen", "locked", tie=True)
    await anyio.sleep(1)
    assert await signals(served) == {"screen": "off"}


async def test_a_signal_outlasts_a_change_of_board(served, home):
    await served.client.signal("screen", "locked")
    engine = served.daemon.engine
    home.write("board.toml", ONE_CHIP)
    await served.client.reload()
    assert served.daemon.engine is not engine
    assert await signals(served) == {"screen": "locked"}


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("screen", "of", 'did you mean "off"'),
        ("x", [1], "array"),
        ("x", "y" * 201, "200"),
        ("x", "\x1b", "printable"),
    ],
)
async def test_a_wrong_value_is_refused(served, name, value, words):
    with pytest.raises(InputError, match=words):
        await served.client.call("signal", name=name, value=value)
    assert await signals(served) == {}


async def test_clients_can_make_only_so_many(served):
    for serial in range(256):
        await served.client.signal(f"s{serial}", serial)
    with pytest.raises(LimitError):
        await served.client.signal("one-more", 1)
    await served.client.signal("screen", "on")


async def test_status_leaves_out_what_is_not_a_little_json(served):
    values = {"a": object(), "b": float("nan"), "c": list(range(101)), "d": ("x", 2), "e": 0.5, "f": "\ud800"}
    for name, value in values.items():
        served.daemon.engine.signals.named(name).set(value)
    assert await signals(served) == {"d": ["x", 2], "e": 0.5}


async def test_save_state_returns_once_it_is_on_the_disk(home):
    body = "stage.state['k'] = 1; await stage.save_state()"
    home.write("scenes/note.py", scene("Note", body))
    async with home.serve() as served:
        await served.client.start("note")
        await served.client.wait("note")
        assert home.saved()["memory"] == {"note": {"k": 1}}
