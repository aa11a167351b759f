"""That the unkind bench is unkind, and how users ask for it."""

import json

import anyio
import pytest
from click.testing import CliRunner

from lumen.board import Hardware, load_board, parse_board
from lumen.bus.simulated import SimulatedBus, no_acknowledge
from lumen.bus.transfers import NoAnswerError, Read, Write
from lumen.chips.conditions import Conditions
from lumen.chips.simulator import Bench, BrokenRuleError
from lumen.chips.stranger import Stranger
from lumen.cli import main
from lumen.testing import open_rig

pytestmark = pytest.mark.anyio

TOLERANCES = {
    "indicator": 0.07,
    "panel": 0.09,
    "sides": 0.09,
    "halo": 0.10,
}  # the datasheets', over temperature
PINNED = """
version = 1
chips.one = { type = "lp5521", bus = "i2c:1", en_pin = "gpiochip0:1" }
chips.two = { type = "lp3952", bus = "i2c:1", nrst_pin = "gpiochip0:2" }
chips.three = { type = "lp55281", bus = "i2c:1", nrst_pin = "gpiochip0:3" }
"""


def handheld(seed):
    return Hardware(load_board(None), conditions=Conditions(seed))


def lumen(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


@pytest.mark.parametrize("seed", [None, 1])
async def test_enable_pins_rest_low_so_no_chip_answers_until_its_pin_is_raised(seed):
    for driver in Hardware(parse_board(PINNED), simulate=True, conditions=Conditions(seed)).drivers.values():
        with pytest.raises(NoAnswerError):
            await driver.port.read(next(iter(driver.port.registers)))
        await driver.power_up()
        await driver.probe()


async def test_seeds_repeat_and_cover_each_tolerance_and_leave_each_chip_lit_now_and_then():
    def state(seed):
        simulators = handheld(seed).bench.simulators
        return {name: (each.oscillator, tuple(each.currents(0.05))) for name, each in simulators.items()}

    states = [state(seed) for seed in range(30)]
    assert state(7) == states[7]
    for name, tolerance in TOLERANCES.items():
        rates = [each[name][0] for each in states]
        assert (min(rates), max(rates)) == pytest.approx((1 - tolerance, 1 + tolerance)) and len(
            set(rates)
        ) > 8
        assert any(any(each[name][1]) for each in states)
    assert all(each == (1, (0,) * len(each[1])) for each in state(None).values())


def test_a_reading_is_as_given_or_else_as_the_board_says_or_else_by_the_seed():
    def answers(tested, **readings):
        return {Conditions(seed, readings).reading("one", "run_to_load", tested=tested) for seed in range(20)}

    assert (answers(False), answers(True), answers(True, run_to_load=False)) == (
        {True, False},
        {True},
        {False},
    )
    chips = load_board(None).chips.values()
    assert {name for chip in chips for name in chip.READINGS if not getattr(chip, name)} == {
        "load_clears_counts",
        "run_to_load",
        "partial_load",
        "dark_when_stopped",
    }


async def test_a_stranger_answers_at_other_addresses_and_a_write_to_it_fails_the_test():
    bus, heard = handheld(1).buses["indicator"], []
    await bus.run(0x50, [Read(0, 4)], heard.append)
    assert heard[0].t == pytest.approx(anyio.current_time()) and len(heard[0].data) == 4
    assert bus.busy_seconds == pytest.approx(7 * 9 / 100_000)
    with pytest.raises(BrokenRuleError, match="stranger at 0x50"):
        await bus.run(0x50, [Write(0x60, b"\0")], heard.append)


async def test_a_write_arrives_byte_by_byte_and_can_fail_or_be_cancelled_half_way():
    bus, times = SimulatedBus(byte_seconds=0.001, bytewise=True, stepwise=True), []
    bus.devices[1] = device = Stranger(Bench(strict=False), 1, bytes(256))

    def fail_the_third(t):
        times.append(t - began)
        if len(times) == 3:
            raise no_acknowledge()

    bus.watchers.append(fail_the_third)
    began = anyio.current_time()
    with pytest.raises(NoAnswerError):
        await bus.run(1, [Write(0, b"abcd")], print)
    assert times == pytest.approx([0.003, 0.004, 0.005])
    with anyio.move_on_after(0.007):
        await bus.run(1, [Write(4, b"e"), Write(5, b"f")], print)
    assert device.memory[:6] == b"ab\0\0e\0"


@pytest.mark.parametrize(("seed", "byte_seconds"), [(None, 22.5e-6), (4, 90e-6)])
async def test_compilers_are_told_the_pace_that_the_bus_was_found_to_have(seed, byte_seconds):
    async with open_rig(unkind=seed) as rig:
        await rig.play("status", "red")
        (wish,) = rig.engine.runners["indicator"].shown.wishes
        assert wish.byte_seconds == pytest.approx(byte_seconds)


def test_render_takes_a_seed_and_readings(tmp_path):
    def trace(*options):
        files = ["-o", tmp_path / "out.csv", "--trace", tmp_path / "trace"]
        assert lumen("render", "status", "red", "--duration", 0.2, *files, *options).exit_code == 0
        return [json.loads(line) for line in (tmp_path / "trace").read_text().splitlines()]

    assert trace("--unkind", 3, "--reading", "Run-To-Load = NO") == trace(
        "--unkind=3", "--reading=run_to_load=false"
    )
    assert trace("--unkind", 3)[0]["t"] == pytest.approx(4 * trace()[0]["t"], rel=0.01)


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("--reading=run_to_lode=no", 'did you mean "run_to_load"?'),
        ("--reading=run_to_load", "write NAME=yes or NAME=no"),
        ("--unkind=1", "add --simulate"),
    ],
)
def test_a_mistake_in_the_conditions_is_named(tmp_path, option, cause):
    (board := tmp_path / "board.toml").write_text(PINNED.replace("i2c:1", "i2c:9001"))
    result = lumen("bringup", "--json", "--board", board, option)
    assert result.exit_code == 2 and cause in result.stderr
