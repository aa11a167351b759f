"""The experiments of `lumen bringup`, against simulators that differ in what each is to find."""

from contextlib import closing

import anyio
import pytest

from lumen.chips.experiments import Lab
from lumen.chips.lp5521.experiments import assumptions, readings, timing_and_pins
from lumen.chips.programs.machine import Machine
from tests.lp5521.bench import ALL_NO, EVERY_READING, at_each_byte, board, hooked_up, keys_of, reading_id

pytestmark = pytest.mark.anyio

INT = 'int_pin = "gpiochip0:4"'


async def findings(parts, *experiments, eyes=True, line="gpiochip0:4"):
    driver, simulator, _ = parts

    async def is_lit(output):
        return simulator.currents(anyio.current_time())["rgb".index(output)] > 0 if eyes else None

    found = {}
    with closing(simulator.bench.wires[line]) as wire:
        for experiment in experiments or driver.chip.experiments():
            await driver.bring_up()
            lab = Lab(driver, ("r", "g", "b"), is_lit, wire if driver.chip.int_pin else None)
            found |= {each.topic: each for each in await experiment(lab)}
    return found


@pytest.mark.parametrize("seed", [None, 1], ids=["kind", "unkind"])
@pytest.mark.parametrize("answers", EVERY_READING, ids=reading_id)
async def test_each_reading_is_found_even_if_the_board_says_otherwise(answers, seed):
    parts = hooked_up(board(keys_of(dict.fromkeys(ALL_NO, True))), seed, answers)
    found = await findings(
        parts, readings.partial_load, readings.run_to_load, readings.load_clears_counts, eyes=False
    )
    assert {name: (each.verdict, each.value, dict(each.keys)) for name, each in found.items()} == {
        name: ("ok", yes, {name: True} if yes else {}) for name, yes in answers.items()
    }


@pytest.mark.parametrize(("seed", "answers"), [(None, {}), (2, ALL_NO)], ids=["kind", "unkind"])
async def test_a_sound_chip_is_as_assumed_within_seconds_and_at_a_low_current(seed, answers):
    driver, simulator, bus = parts = hooked_up(board(INT), seed, answers)
    await driver.bring_up()
    began = anyio.current_time()
    with at_each_byte(simulator, bus) as rows:
        found = await findings(parts)
    assert {each.verdict for each in found.values()} == {"ok"}
    assert {name for name, each in found.items() if not each.value} == {"clock", "gpo_in_standby", *answers}
    assert (max(map(max, rows)), anyio.current_time() - began < 10) == (2, True)


@pytest.mark.parametrize(("rate", "verdict"), [(0.93, "ok"), (1.07, "ok"), (0.9, "fault")])
async def test_the_oscillator_is_measured_also_beside_an_external_clock(rate, verdict):
    parts = hooked_up(board('clock = "auto"\nbus_khz = 100'))
    await parts[0].bring_up()
    parts[1].oscillator, parts[1].bench.strict = rate, verdict == "ok"
    found = (await findings(parts, timing_and_pins.oscillator))["oscillator"]
    assert (found.verdict, found.value) == (verdict, pytest.approx(rate, abs=0.003))


@pytest.mark.parametrize(("present", "keys"), [(True, {"clock": "auto"}), (False, {})])
async def test_a_clock_that_the_board_does_not_name_is_found(present, keys):
    parts = hooked_up()
    parts[1].external_clock = present
    found = (await findings(parts, timing_and_pins.external_clock))["clock"]
    assert (found.verdict, found.value, found.keys) == ("ok", present, keys)


class Latching:
    """Holds a wire low once the chip has pulled it."""

    def __init__(self, simulator):
        self.simulator, self.low = simulator, False

    def pulls_low(self, t):
        self.low |= self.simulator.pulls_low(t)
        return self.low


@pytest.mark.parametrize("fault", ["needs a pull-up", "stays high", "stays low"])
async def test_each_fault_of_the_interrupt_line_is_named(fault):
    parts = hooked_up(board(INT))
    wire = parts[1].bench.wires["another"]
    wire.set(fault != "needs a pull-up")
    wire.drains += [Latching(parts[1])] * (fault == "stays low")
    (found,) = (await findings(parts, timing_and_pins.interrupt_line, line="another")).values()
    assert found.verdict == "fault" and fault in found.text


async def test_a_free_prescaler_is_found(monkeypatch):
    made = Machine.__init__
    monkeypatch.setattr(Machine, "__init__", lambda self: made(self) or setattr(self, "free_prescaler", True))
    found = await findings(hooked_up(), assumptions.command_times)
    assert {name: each.value for name, each in found.items()} == {
        "ramp_steps": True,
        "prescaler_restarts": False,
    }


async def test_a_chip_that_runs_on_during_a_load_is_a_fault(monkeypatch):
    parts = hooked_up()
    monkeypatch.setattr(parts[1]._clock, "_rate", lambda: 2048.0)
    found = await findings(parts, assumptions.starting_and_freezing)
    assert {name: each.verdict for name, each in found.items()} == {
        "start_by_mode": "ok",
        "load_freezes": "fault",
    }


async def test_engines_that_do_not_run_settle_nothing_about_them(monkeypatch):
    monkeypatch.setattr(Machine, "advance", lambda self, tick: None)
    found = await findings(hooked_up(board(INT)))
    settled = {name: each.verdict for name, each in found.items() if each.verdict != "unsettled"}
    assert settled == {"oscillator": "fault", "clock": "ok", "partial_load": "ok", "run_to_load": "ok"}


async def test_with_nobody_to_look_the_light_across_a_load_is_unsettled():
    found = await findings(hooked_up(), assumptions.light_across_a_load, eyes=False)
    assert [each.verdict for each in found.values()] == ["unsettled"] * 2
