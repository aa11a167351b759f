"""`lumen check`, `probe`, `regs` and `run`, the last three through the real I/O libraries."""

import errno
import json
import signal
import sys

import pytest
from click.testing import CliRunner

from lumen.board import load_board
from lumen.cli import main
from tests.rigs.umockdev import PATIENCE, open_devices

INDICATOR = """
version = 1
chips.indicator = { type = "lp5521", bus = "i2c:7", en_pin = "gpiochip3:1", int_pin = "gpiochip3:2" }
lights.status = { chip = "indicator", outputs = ["r", "g", "b"], max_ma = 10 }
"""
ALL_FOUR = f"""{INDICATOR}
chips.panel = {{ type = "lp39542", bus = "i2c:7", address = 0x54, r_rgb = 5600 }}
chips.sides = {{ type = "lp3952", bus = "i2c:8", address = 0x55, r_rgb = 5600 }}
chips.halo = {{ type = "lp55281", bus = "spi:1.0", r_rgb = 8200 }}
"""
SCENE = """
from lumen import Scene, blink, breathe

class Glow(Scene):
    async def run(self, stage):
        await stage.light("status").play(blink("blue", on=0.05, off=0.05, times=2))
        await stage.light("status").play(breathe("red", period=0.5))
"""


def lumen(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def saved(tmp_path, text):
    (path := tmp_path / "board.toml").write_text(text)
    return path


@pytest.fixture
def board(tmp_path):
    return saved(tmp_path, ALL_FOUR)


@pytest.fixture
def rig(board):
    with open_devices(load_board(board)) as rig:
        yield rig


def writes(rig):
    return [call for call in rig.calls if call[0] == "write" or (call[0] == "exchange" and call[2][0] & 1)]


def test_check_prints_the_board_with_its_defaults(board):
    assert "indicator (LP5521, i2c:7, 0x32)" in lumen("check", "--board", board).stdout
    data = json.loads(lumen("check", "--board", board, "--json").stdout)
    assert (data["chips"]["indicator"]["address"], data["chips"]["halo"]["address"]) == (0x32, None)
    wiring = {"chip": "indicator", "outputs": ["r", "g", "b"], "max_ma": 10, "on_exit": "off"}
    assert data["lights"] == {"status": {**wiring, "role": "indicator", "position": [0.5, 0.5]}}


def test_check_says_when_the_built_in_handheld_serves():
    result = lumen("check")
    assert "built-in simulated handheld" in result.stderr
    assert "group ring: ring1 ring2 ring3 ring4" in result.stdout


def test_check_exits_2_with_every_fault(tmp_path):
    result = lumen(
        "check", "--board", saved(tmp_path, ALL_FOUR.replace("= 10", "= 40").replace("0x54", "0xa8"))
    )
    assert (result.exit_code, result.stdout) == (2, "")
    assert "at most 25.5 mA" in result.stderr and "the 7-bit one, 0x54" in result.stderr


def test_regs_suggests_the_near_chip():
    result = lumen("regs", "indicatr")
    assert result.exit_code == 2 and 'did you mean "indicator"?' in result.stderr


def test_probe_finds_every_chip_and_only_reads_at_their_addresses(rig, board):
    result = rig.lumen("probe", "--board", board)
    assert (result.returncode, result.stdout.count(": answers")) == (0, 4), result.stderr
    asked = {call[1:3] for call in rig.calls if call[0] == "select"}
    assert asked == {("i2c-7", 0x32), ("i2c-7", 0x54), ("i2c-8", 0x55)}
    assert (writes(rig), rig.broken_rules) == ([], [])


def test_probe_raises_an_enable_pin_that_rests_low_unless_the_daemon_holds_it(rig, board):
    def held(call, *_):
        if call == "request":
            raise OSError(errno.EBUSY, "")

    assert not rig.kernel.level("gpiochip3:1")
    assert "indicator (LP5521, i2c:7, 0x32): answers" in rig.lumen("probe", "--board", board).stdout
    rig.drive("gpiochip3:1", True)
    rig.hooks.append(held)
    assert rig.lumen("probe", "--board", board).returncode == 0


def test_probe_reports_all_faults_together(rig, board, tmp_path):
    def kernel_driver(call, *arguments):
        if (call, *arguments) == ("select", "i2c-7", 0x54):
            raise OSError(errno.EBUSY, "")

    rig.hooks.append(kernel_driver)
    del rig.kernel.chips["spidev1.0", 0]
    result = rig.lumen("probe", "--json", "--board", saved(tmp_path, ALL_FOUR.replace("i2c:8", "i2c:9001")))
    assert result.returncode == 1
    assert [name for name, chip in json.loads(result.stdout).items() if chip["answers"]] == ["indicator"]
    panel, sides, halo = result.stderr.splitlines()
    assert panel.startswith("lumen: panel (LP39542, i2c:7, 0x54): a kernel driver holds this address")
    assert sides.startswith("lumen: sides (LP3952, i2c:9001, 0x55): /dev/i2c-9001 does not exist")
    assert halo.startswith("lumen: halo (LP55281, spi:1.0): ")


def test_regs_names_the_fields_and_leaves_the_interrupt_status_and_counters_unread(rig, board):
    result = rig.lumen("regs", "INDICATOR", "--board", board)
    lines = {int(line.split()[0], 16): line for line in result.stdout.splitlines()[1:]}
    assert "R_CURRENT = 0xaf" in lines[0x05] and "R_MODE=0" in lines[0x01]
    assert "not read" in lines[0x0C]
    read = {at for call in rig.calls if call[0] == "read" for at in range(call[3], call[3] + call[4])}
    assert not read & {0x09, 0x0A, 0x0B, 0x0C}
    assert (writes(rig), rig.broken_rules) == ([], [])


@pytest.mark.parametrize(
    ("chip", "address", "reset"), [("panel", 0x00, 0xC0), ("sides", 0x0D, 0x3F), ("halo", 0x0F, 0x3F)]
)
def test_regs_gives_the_datasheets_reset_values_on_a_strict_simulator(chip, address, reset):
    registers = json.loads(lumen("regs", chip, "--json").stdout).values()
    assert {register["address"]: register["value"] for register in registers}[address] == reset


def test_run_brings_an_lp5521_up_plays_a_scene_and_goes_dark_on_sigterm(tmp_path):
    (scenes := tmp_path / "scenes").mkdir()
    (scenes / "glow.py").write_text(SCENE)
    board = saved(tmp_path, INDICATOR)
    command = ["run", "--board", board, "--scene", "glow", "--scenes", scenes, "--state"]
    with open_devices(load_board(board)) as rig:
        daemon = rig.start(
            sys.executable, "-m", "lumen", *command, tmp_path / "state", env={"LUMEN_SOCKET": tmp_path / "a"}
        )
        rig.wait_until(lambda: daemon.poll() is not None or rig.currents("indicator")[0] > 5)
        assert daemon.poll() is None, daemon.stderr.read()

        second = rig.lumen(*command, tmp_path / "other", env={"LUMEN_SOCKET": tmp_path / "b"})
        assert second.returncode == 1 and f"in use by process {daemon.pid}" in second.stderr

        daemon.send_signal(signal.SIGTERM)
        assert daemon.wait(PATIENCE) == 0
        assert rig.currents("indicator") == (0, 0, 0) and rig.in_standby("indicator")
        assert rig.broken_rules == []
