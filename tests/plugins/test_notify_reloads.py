"""What becomes of waiting notices when the daemon reloads."""

import anyio
import pytest

from tests.daemon.home import ONE_CHIP

pytestmark = pytest.mark.anyio


def config(color, light="status"):
    return f'[[plugins.notify.rules]]\napp = "chat"\ncolor = "{color}"\nlight = "{light}"'


async def showing(served):
    claims = (await served.client.status()).lights["status"].claims
    return [claim.effect.partition(",")[0] for claim in claims]


@pytest.mark.parametrize("board", [None, ONE_CHIP])
async def test_a_waiting_notice_takes_its_new_colour_at_a_reload(home, board):
    home.write("lumen.toml", config("red"))
    async with home.serve() as served:
        await served.client.emit("notification", {"app": "chat"})
        home.write("lumen.toml", config("blue"))
        if board:
            home.write("board.toml", board)
        await served.client.reload()
        await anyio.sleep(0.1)
        assert await showing(served) == ["blink(blue"]
        await served.client.emit("notification.done", {"app": "chat"})
        await anyio.sleep(0.1)
        assert await showing(served) == []


@pytest.mark.parametrize(("turns", "seen"), [(3, "notify-turns-status"), (1, "notify-message")])
async def test_turns_go_on_or_end_at_a_reload_with_no_gap(home, turns, seen):
    home.write("lumen.toml", "[plugins.notify]")
    async with home.serve() as served:
        await served.client.emit("message")
        await served.client.emit("email")
        await anyio.sleep(1)
        home.write("lumen.toml", f"[plugins.notify]\nturns = {turns}")
        await served.client.reload()
        await anyio.sleep(0.1)
        claims = (await served.client.status()).lights["status"].claims
        assert [claim.owner for claim in claims if not claim.hidden] == [seen]


async def test_a_plugin_that_was_stopped_starts_with_nothing_waiting(home):
    home.write("lumen.toml", config("red"))
    async with home.serve() as served:
        await served.client.emit("notification", {"app": "chat"})
        await served.client.stop("notify")
        await anyio.sleep(60)
        await served.client.reload()
        await anyio.sleep(0.1)
        assert await showing(served) == []


async def test_a_reload_with_a_misspelt_light_leaves_the_old_rules_at_work(home, caplog):
    home.write("lumen.toml", config("red"))
    async with home.serve() as served:
        await served.client.emit("notification", {"app": "chat"})
        home.write("lumen.toml", config("blue", "rng"))
        for _ in range(2):
            await served.client.reload()
            await anyio.sleep(60)
            assert await showing(served) == ["blink(red"]
            assert 'as it was: no light called "rng"' in (await served.client.status()).failures["notify"]
        assert "rng" in caplog.text and "Traceback" not in caplog.text
        home.write("lumen.toml", config("blue"))
        await served.client.reload()
        await anyio.sleep(60)
        assert (await showing(served), (await served.client.status()).failures) == (["blink(blue"], {})
