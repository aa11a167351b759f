"""The words of layers through the socket, the state file and the commands."""

import json
import shutil

import anyio
import msgspec
import pytest
from click.testing import CliRunner

from lumen import InputError
from lumen.cli import main
from lumen.daemon.client import connect
from lumen.daemon.protocol.requests import METHODS
from tests.daemon.home import ONE_CHIP, request, scene, until
from tests.needs import ROOT

pytestmark = pytest.mark.anyio

RELEASED_STATE = ROOT / "tests/released/0.1.0/state.json"
NEW_WORDS = {"transition", "opacity", "blend"}

# The mA of a 10 mA light at these levels, by IEC 61966-2-1.
QUARTER, HALF, THREE_QUARTERS = 0.51, 2.14, 5.23


def near(*ma):
    return pytest.approx(ma, rel=0.1, abs=0.15)


def lumen(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture(autouse=True)
def one_light_and_a_red_scene(home):
    home.write("board.toml", ONE_CHIP)
    home.write("scenes/lamp.py", scene("Lamp", "await stage.light('status').play('red')"))


async def test_play_and_stop_fade_and_mix(served):
    await served.client.play("status", "blue")
    await served.client.play("status", "red", name="tint", transition=2, opacity=0.5, blend="add")
    await anyio.sleep(1)
    assert served.ma_now("status") == near(QUARTER, 0, 10)
    await anyio.sleep(2)
    assert served.ma_now("status") == near(HALF, 0, 10)
    await served.client.stop("tint", transition=4)
    await served.client.wait("tint")
    await anyio.sleep(2)
    assert served.ma_now("status") == near(QUARTER, 0, 10)


async def test_a_scene_takes_the_words_from_the_settings_and_from_the_request(home):
    home.write("lumen.toml", "[scenes.lamp]\ntransition = 2\nopacity = 0.5")
    async with home.serve() as served:
        await served.client.start("lamp", {"opacity": "1"})
        await anyio.sleep(1.5)
        assert served.ma_now("status") == near(THREE_QUARTERS, 0, 0)


async def test_a_tied_scene_fades_out_when_its_client_leaves(home, served):
    async with connect(home.socket) as other:
        await other.start("lamp", {"transition": 2}, tie=True)
        await anyio.sleep(3)
    await anyio.sleep(1)
    assert served.ma_now("status") == near(HALF, 0, 0)


async def test_the_daemon_stops_at_once_in_the_middle_of_fades(home):
    async with home.serve() as served:
        await served.client.start("lamp", {"transition": 60})
        await served.client.play("status", "blue", name="gone", opacity=0.5)
        await served.client.stop("gone", transition=60)
        await anyio.sleep(10)
        asked = anyio.current_time()
    assert anyio.current_time() - asked < 1
    assert served.ma_now("status") == (0, 0, 0)


async def test_a_claim_that_shows_through_is_not_called_hidden(served):
    await served.client.play("status", "red", priority=9, opacity=0.5)
    assert (await served.client.play("status", "blue", priority=5, transition=5)).hidden == {}
    await anyio.sleep(6)
    assert list((await served.client.play("status", "green")).hidden) == ["status"]


@pytest.mark.parametrize(
    ("method", "words"),
    [
        ("play", {"opacity": -0.1}),
        ("play", {"blend": "screen"}),
        ("play", {"transition": "1"}),
        ("stop", {"transition": -1}),
    ],
)
async def test_a_bad_value_changes_nothing(home, served, method, words):
    await served.client.play("status", "red", name="mine", keep=True)
    before = home.saved()
    others = {"light": "status", "effect": "blue"} if method == "play" else {}
    with pytest.raises(InputError, match=next(iter(words))):
        await served.client.call(method, name="mine", **others, **words)
    assert (await served.ma("status"), home.saved()) == (near(10, 0, 0), before)


async def test_the_new_parameters_come_last_by_position(home, served):
    released = ["status", "red", 0, None, "mine", None, None, False, False, False]
    await home.raw().ask(request("play") | {"params": [*released, 0, 0.5, "over"]})
    assert await served.ma("status") == near(HALF, 0, 0)


async def test_what_is_kept_comes_back_mixed_as_it_was(home):
    async with home.serve() as served:
        await served.client.start("lamp", {"opacity": 0.5}, keep=True)
        await served.client.play("status", "blue", priority=5, opacity=0.75, blend="max", keep=True)
    async with home.serve() as served:
        await anyio.sleep(0.1)
        assert await served.ma("status") == near(HALF, 0, THREE_QUARTERS)


async def test_a_state_file_has_none_of_the_new_words_unless_they_were_given(home):
    home.state.mkdir(parents=True)
    shutil.copy(RELEASED_STATE, home.state)
    async with home.serve() as served:
        await served.client.play("status", "red", name="plain", keep=True)
    saved, released = home.saved(), json.loads(RELEASED_STATE.read_text())
    assert saved["version"] == 1
    assert saved["kept"].pop("plain") == {
        "play": {"light": "status", "effect": "red", "name": "plain", "keep": True}
    }
    del released["kept"]["timed"]  # its time is long up
    assert saved["kept"] == released["kept"]


@pytest.mark.parametrize("anyio_backend", ["asyncio"])
async def test_no_client_sends_a_word_that_was_not_given(home, served, monkeypatch):
    """A released daemon would refuse the whole request."""
    sent, convert = [], msgspec.convert

    def note(value, kind, **options):
        if kind in (METHODS["play"], METHODS["stop"]):
            sent.append(set(value))
        return convert(value, kind, **options)

    def blocking_calls():
        client = home.client()
        client.stop(client.play("status", "red").name)
        lumen("stop", lumen("play", "status", "red").stdout.strip())

    monkeypatch.setattr(msgspec, "convert", note)
    await served.client.stop((await served.client.play("status", "red")).name)
    await anyio.to_thread.run_sync(blocking_calls)
    assert [names & NEW_WORDS for names in sent] == [set()] * 6


def test_the_commands_play_layers_and_the_status_shows_their_shares(home):
    def rows():
        lines = lumen("status").stdout.split("\n\n")[1].splitlines()[1:]
        return [
            " ".join(line.split()) for line in lines if "(" in line and "priority" in line.split("  ")[-1]
        ]

    home.spawn()
    home.client()
    lumen("play", "status", "blue", "--name", "base")
    assert rows() == ["status static solid(blue) (base, priority 0)"]
    lumen("play", "status", "red", "--name", "tint", "--opacity", 0.25)
    assert rows() == [
        "status static solid(red) (tint, priority 0, opacity 0.25, share 25%)",
        "mixed in solid(blue) (base, priority 0, share 75%)",
    ]
    lumen("play", "status", "red", "--name", "tint", "--blend", "ADD")
    lumen("stop", "tint", "--transition", 3600)
    until(lambda: "(tint, priority 0, add, fading out, share 100%)" in rows()[0])
    refused = lumen("play", "status", "red", "--blend", "multipy")
    assert refused.exit_code == 2
    assert "multiply" in refused.stderr


def test_render_takes_the_words(home):
    table = home.folder / "out.csv"
    options = ("--board", home.config / "board.toml", "--duration", 3, "--rate", 1, "-o", table)
    assert lumen("render", "status", "red", "--transition", 2, "--opacity", 0.5, *options).exit_code == 0
    assert [float(line.split(",")[1]) for line in table.read_text().splitlines()[1:4]] == near(
        0, QUARTER, HALF
    )
    assert lumen("render", "--scene", "charging", "--opacity", 0.5, *options).exit_code == 2
