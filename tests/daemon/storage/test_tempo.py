"""A fixed tempo, from lumen.toml, the command line and a client."""

import pytest

from lumen.errors import InputError
from tests.daemon.home import ONE_CHIP

pytestmark = pytest.mark.anyio


async def tempo_of(served):
    return (await served.client.status()).inputs.get("tempo")


async def test_it_follows_the_file_and_the_command_line_wins(home):
    home.write("lumen.toml", "[audio]\ntempo = 90\nper_bar = 3")
    async with home.serve(tempo=140) as served:
        assert await tempo_of(served) == "fixed at 140 BPM, 3 beats to the bar"
    async with home.serve() as served:
        assert await tempo_of(served) == "fixed at 90 BPM, 3 beats to the bar"
        home.write("lumen.toml", "")
        await served.client.reload()
        assert await tempo_of(served) is None


async def test_an_emitted_tempo_outlasts_a_reload_and_a_new_board(home, served):
    assert await served.client.emit("tempo", {"bpm": "128"}) == 1
    await served.client.reload()
    home.write("board.toml", ONE_CHIP)
    await served.client.reload()
    assert await tempo_of(served) == "fixed at 128 BPM, 4 beats to the bar"
    assert (await anext(served.daemon.engine.audio.beats())).tempo == 128
    await served.client.emit("tempo", {"bpm": "auto"})
    assert await tempo_of(served) is None


async def test_a_client_is_told_what_is_wrong_with_its_tempo(served):
    with pytest.raises(InputError, match=r'bpm is "12"; give 30 to 240'):
        await served.client.emit("tempo", {"bpm": "12"})


@pytest.mark.parametrize("line", ["tempo = 0", "tempo = nan", "tempo = 'fast'", "per_bar = 5"])
async def test_a_wrong_setting_is_named_with_its_line(home, served, line):
    home.write("lumen.toml", f"[audio]\n{line}")
    with pytest.raises(InputError, match=rf"lumen.toml:2: audio.{line.split()[0]} is"):
        await served.client.reload()
