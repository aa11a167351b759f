"""Sleep comes while a compiler, a bus or the disk is too slow for it."""

import anyio
import pytest

from lumen.daemon.system.logind import hand_over
from lumen.engine.output.compiling import CachedCompiler
from tests.daemon.home import ONE_CHIP, scene
from tests.plugins.test_linux_leds import BOARD as KERNEL_LEDS

pytestmark = pytest.mark.anyio


@pytest.fixture(autouse=True)
def _diary(home):
    home.write("board.toml", ONE_CHIP)
    home.write("scenes/diary.py", scene("Diary", "stage.state['entry'] = 'tired'"))


def slow_down(monkeypatch, owner, method):
    original = getattr(owner, method)

    async def slowly(*arguments):
        await anyio.sleep(60)
        return await original(*arguments)

    monkeypatch.setattr(owner, method, slowly)


async def stream_and_remember(served):
    await served.client.play("status", "rainbow(period=5)", engine="stream")
    await served.client.start("diary")
    assert any(await served.ma("status"))


async def test_however_slow_the_compiler_the_state_is_saved_and_the_log_tells(home, monkeypatch, caplog):
    async with home.serve() as served:
        await stream_and_remember(served)
        slow_down(monkeypatch, CachedCompiler, "compile")
        await hand_over(served.daemon)
        assert home.saved()["memory"] == {"diary": {"entry": "tired"}}
        assert served.ma_now("status") == (0, 0, 0)
    assert (
        "indicator (LP5521, sim, 0x32) has no plan for sleep yet, and is dark; the state is saved"
        in caplog.text
    )


async def test_a_light_that_could_not_be_put_out_is_not_called_dark(home, monkeypatch, caplog):
    async with home.serve() as served:
        await stream_and_remember(served)
        slow_down(monkeypatch, served.daemon.engine.runners["indicator"].driver, "apply")
        await hand_over(served.daemon)
        assert any(served.ma_now("status"))
    assert "may freeze" in caplog.text
    assert "is dark" not in caplog.text


async def test_a_slow_disk_does_not_hold_up_the_lights_and_is_not_called_saved(home, monkeypatch, caplog):
    async with home.serve() as served:
        await stream_and_remember(served)
        slow_down(monkeypatch, served.daemon.state, "save")
        await hand_over(served.daemon)
        assert (await served.client.status()).lights["status"].engine == "program"
    assert "the state is not saved" in caplog.text


async def test_a_hand_over_in_good_time_logs_nothing(home, caplog):
    async with home.serve() as served:
        await stream_and_remember(served)
        await hand_over(served.daemon)
        assert home.saved()["memory"] == {"diary": {"entry": "tired"}}
    assert "sleep" not in caplog.text


async def test_a_kernel_pattern_stops_with_the_host_and_so_is_put_out_too(home, monkeypatch):
    home.write("board.toml", KERNEL_LEDS.format(root="/sys/class/leds"))
    async with home.serve(simulate=True) as served:
        await served.client.play("power", "blink(white, on=10, off=1)")
        assert await served.ma("power") == (5,)
        slow_down(monkeypatch, CachedCompiler, "compile")
        await hand_over(served.daemon)
        assert served.ma_now("power") == (0,)
