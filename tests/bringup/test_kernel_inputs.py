"""`lumen bringup`, `lumen sim` and the web page on a board whose sensor and button are the kernel's."""

import json
from types import SimpleNamespace

import anyio
import pytest
from click.testing import CliRunner

from lumen.board import Hardware, parse_board
from lumen.bringup.kernel import try_key, try_light_sensor
from lumen.bringup.observer import Observer
from lumen.bus import evdev
from lumen.cli import main
from lumen.errors import InputError
from lumen.preview.web.live import watch
from tests.daemon.conftest import home  # noqa: F401
from tests.rigs.inputs import CHIP, add_sensor

BOARD = (
    CHIP
    + """chips.panel = { type = "lp39542", bus = "sim", ase = "light" }
lights.backlight = { chip = "panel", outputs = ["wled1_4"] }
buttons.up.key = "volumeup"
sensors.light.iio = "als"
"""
)


@pytest.mark.parametrize(("really", "verdict"), [("volumeup", "ok"), ("volumedown", "fault")])
def test_simulated_both_are_tried_and_a_wrong_key_is_found(tmp_path, monkeypatch, really, verdict):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "board.toml").write_text(BOARD)
    (tmp_path / "actual.toml").write_text(BOARD.replace("volumeup", really))
    result = CliRunner().invoke(main, "bringup --json --board board.toml --wired-as actual.toml")
    verdicts = {(one["table"], one["topic"]): one["verdict"] for one in json.loads(result.stdout)["findings"]}
    assert (verdicts["chips.panel", "lux"], verdicts["sensors.light", "lux"]) == ("ok", "ok")
    assert (verdicts["buttons.up", "press"], result.exit_code) == (verdict, verdict == "fault")


@pytest.mark.anyio
@pytest.mark.parametrize(("covered", "verdict"), [("3", "ok"), ("80", "fault"), ("", "fault")])
async def test_a_real_sensor_has_to_notice_a_hand(tmp_path, covered, verdict):
    sensor = add_sensor(tmp_path / "iio", 0, "als", in_illuminance_input=80)

    class Hand(Observer):
        async def cover_sensor(self, chip):
            (sensor / "in_illuminance_input").write_text(covered)
            return True

    with Hardware(parse_board(f'{BOARD}sensors.light.root = "{sensor.parent}"')) as hardware:
        assert [finding.verdict for finding in await try_light_sensor(hardware, Hand())] == [verdict]


@pytest.mark.anyio
async def test_a_key_that_no_device_has_is_a_fault(tmp_path, monkeypatch):
    monkeypatch.setattr(evdev, "CLASS", tmp_path)
    monkeypatch.setattr(evdev, "NODES", tmp_path)
    with Hardware(parse_board(BOARD)) as hardware:
        finding = await try_key("up", hardware, Observer())
    assert (finding.verdict, finding.text[:32]) == ("fault", "no input device has KEY_VOLUMEUP")


@pytest.mark.anyio
async def test_sim_sets_them_only_when_they_are_simulated(home):  # noqa: F811
    home.write("board.toml", BOARD)
    async with home.serve() as served:
        for request in ({"lux": 1}, {"press": "up"}):
            with pytest.raises(InputError, match="--simulate"):
                await served.client.sim(**request)
    home.write(
        "lumen.toml", '[plugins.auto-brightness]\n[plugins.buttons]\npresses = { up = "emit brightness.up" }'
    )
    async with home.serve(simulate=True) as served:
        await served.client.sim(lux=1000)
        await anyio.sleep(10)
        await served.client.sim(press="up")
        assert (await served.client.status()).signals["brightness"] == pytest.approx(0.88)


@pytest.mark.anyio
@pytest.mark.parametrize(("simulate", "offered"), [(True, (["up"], ["lux"])), (False, ([], []))])
async def test_the_web_page_offers_them_only_when_they_are_simulated(home, simulate, offered):  # noqa: F811
    home.write("board.toml", BOARD.replace(', ase = "light"', ""))
    async with home.serve(simulate=simulate):
        link = SimpleNamespace(socket=home.socket, parse=lambda text: parse_board(text.text), world={})
        told = {}

        async def tell(topic, data):
            told[topic] = data
            scope.cancel()

        with anyio.CancelScope() as scope:
            await watch(link, tell)
        assert (list(told["board"]["buttons"]), told["board"]["sensors"]) == offered
