"""`lumen selftest`, on the simulator and through real smbus2 and periphery."""

import json
import sys

import pytest
from click.testing import CliRunner

from lumen.chips.lp55281.ledtest import run_led_test
from lumen.cli import main
from tests.lp55281.bench import Halo, board, board_text
from tests.rigs.umockdev import open_devices


@pytest.fixture
def selftest(tmp_path):
    def run(*arguments, **options):
        (path := tmp_path / "board.toml").write_text(board_text(**options))
        return CliRunner().invoke(main, ["selftest", "--board", str(path), *arguments])

    return run


def verdicts(output):
    readings = json.loads(output)["chips"]["halo"]["readings"]
    return {item["output"]: item["verdict"] for item in readings if item["verdict"] != "ok"}


@pytest.mark.parametrize("keys", ["", "boost_volts = 4.0", "boost_volts = 5.3\nr_rt = 164000"])
def test_a_healthy_chip_passes(selftest, keys):
    result = selftest(keys=keys)
    assert result.exit_code == 0 and result.stdout.count(" V  ok") == 14 and "simulated" in result.stdout


@pytest.mark.anyio
@pytest.mark.parametrize("rate", [0.9, 0.93, 1.1])
@pytest.mark.parametrize("bus", ["i2c:1", "spi:0.0"])
async def test_every_wait_allows_for_the_oscillator(bus, rate):
    halo = Halo(bus=bus)
    halo.simulator.oscillator = rate
    assert [reading.verdict for reading in await run_led_test(halo.driver)] == ["ok"] * 14


def test_a_boost_that_follows_a_higher_supply_is_in_order(selftest):
    result = selftest(keys="boost_volts = 4\nsupply_volts = 5")
    assert result.exit_code == 0 and "halo.boost  4.70 V  ok" in result.stdout


def test_leds_on_an_outside_supply_are_judged_against_it(selftest):
    keys = "boost = false\nsupply_volts = 3.7"
    result = selftest("--fault", "ring2.g2=open", "--fault", "fun=short", "--json", keys=keys)
    assert verdicts(result.stdout) == {"supply": "untested", "g2": "open", "aled": "shorted"}
    result = selftest(keys="boost = false")
    assert result.exit_code == 0 and "give supply_volts" in result.stdout
    assert "no boost to break" in selftest("--fault", "halo.boost=open", keys=keys).stderr


def test_faults_are_named(selftest):
    result = selftest("--fault", "Ring2.G2=open", "--fault", "fun=short", "--json")
    assert result.exit_code == 1 and "ring2.g2 is open; fun.aled is shorted" in result.stderr
    assert verdicts(result.stdout) == {"g2": "open", "aled": "shorted"}


def test_a_dead_boost_is_not_blamed_on_the_leds(selftest):
    assert verdicts(selftest("--fault", "halo.boost=open", "--json").stdout) == {"boost": "low"}


def test_an_led_is_not_overdriven_to_test_it(selftest):
    result = selftest("--json", ring="max_ma = 2", fun="max_ma = 1")
    assert result.exit_code == 0 and list(verdicts(result.stdout).values()) == ["untested"] * 12


@pytest.mark.parametrize(("fault", "advice"), [("rnig1=open", '"ring1"'), ("ring1=melted", "ring1=open")])
def test_a_mistaken_fault_gets_advice(selftest, fault, advice):
    result = selftest("--fault", fault)
    assert result.exit_code == 2 and advice in result.stderr


PLAY = """
import sys, anyio
from lumen.board import Hardware, load_board
from lumen.chips import Wish
from lumen.effects import solid

async def main():
    board = load_board(sys.argv[1])
    with Hardware(board) as hardware:
        await hardware.drivers["halo"].bring_up()
        plan = board.chip("halo").compile([Wish.of(board.lights["ring4"], solid("magenta"))])
        await hardware.drivers["halo"].apply(plan, ["ring4"], {})

anyio.run(main)
"""


@pytest.mark.parametrize("bus", ["i2c:3", "spi:0.1"])
def test_through_the_real_libraries(tmp_path, bus):
    (path := tmp_path / "board.toml").write_text(board_text(bus=bus))
    with open_devices(board(bus=bus)) as rig:
        played = rig.run(sys.executable, "-c", PLAY, path)
        assert rig.currents("halo") == (0,) * 9 + (15, 0, 15, 0), played.stderr
        rig.simulators["halo"].faults["b3"] = "shorted"
        result = rig.lumen("selftest", "--board", path, "--json")
        assert result.returncode == 1 and verdicts(result.stdout) == {"b3": "shorted"}
        assert rig.in_standby("halo") and not rig.broken_rules
