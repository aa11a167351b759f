"""A simulator that has not been looked at for a while catches up exactly, and with little work."""

import random

import pytest

from lumen import program
from lumen.board import Hardware
from lumen.chips.programs.machine import Machine
from lumen.engine.loop.virtual import run_virtual
from tests.lp5521.bench import STATUS, plan_of


@pytest.fixture
def commands(monkeypatch):
    """An entry for each command that is run."""
    run, step = [], Machine._step
    monkeypatch.setattr(Machine, "_step", lambda *args: run.append(1) or step(*args))
    return run


def random_words(chance):
    def word(slot):
        return chance.choice(
            [
                0x4000 | chance.randrange(256),  # set_pwm
                0x0100 | chance.choice([0, 1, 0x81, 5]),  # a fast ramp
                0xA000 | chance.choice([0, 1, 2, 7, 63]) << 7 | chance.randint(0, slot),  # branch back
                0xA000 | chance.choice([1, 2, 7, 63]) << 7 | chance.randint(0, slot + 2),  # or forward
                0xE000 | chance.choice([0, 0, 1, 2, 4]) << 7 | chance.randrange(8) << 1,  # trigger
            ]
        )

    return tuple(map(word, range(chance.randint(2, 8))))


@pytest.mark.parametrize("seed", range(60))
def test_skipping_laps_ends_where_running_every_command_does(seed):
    chance = random.Random(seed)
    programs, ticks = [random_words(chance) for _ in range(3)], chance.randint(1000, 4000)
    leaping, plodding = Machine.running(programs), Machine.running(programs)
    leaping.advance(ticks)
    for tick in range(ticks + 1):
        plodding.advance(tick)
    for one, other in zip(leaping.engines, plodding.engines, strict=True):
        assert (one.state(ticks), one.stroke.at(ticks)) == (other.state(ticks), other.stroke.at(ticks))


def test_counted_loops_within_loops_are_skipped(commands):
    machine = Machine.running([(0x40FF, 0x4000, 0xBF80, 0xBF80, 0xBF80)])
    # The inner loop takes 64 × 3 ticks, and the middle one 64 × (192 + 1).
    machine.advance(9 * 12_353 + 5 * 193 + 7 * 3)
    assert machine.engines[0].jumps[2:5] == [7, 5, 9]
    assert len(commands) < 200


@pytest.mark.parametrize(
    "words", ["40FF4000" + "A100" * 14, "40FF4000E040"], ids=["loops too short to skip", "pulses on TRIG"]
)
def test_the_daemons_simulator_does_a_bounded_amount_of_work(words, commands):
    plan = plan_of(program(words, words, words))

    async def load():
        hardware = Hardware(STATUS, strict=False)
        await hardware.drivers["one"].bring_up()
        await hardware.drivers["one"].apply(plan, plan.lights, {})
        return hardware.bench.simulators["one"]

    simulator = run_virtual(load)
    commands.clear()
    simulator.currents(60)
    assert len(commands) < 4000
    assert {simulator.currents(60 + tick / 2048)[0] for tick in range(40)} == {0, 10}, "it runs on"
