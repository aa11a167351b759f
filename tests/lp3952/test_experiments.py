"""The experiments of `lumen bringup`, against chips that behave in each way."""

import anyio
import pytest

from lumen.chips.experiments import Lab
from lumen.chips.lp3952.experiments import EXPERIMENTS
from lumen.chips.lp3952.registers import OUTPUTS
from tests.lp3952.bench import FULL_MA, hardware

pytestmark = pytest.mark.anyio

AS_SIMULATED = [
    "changes_keep_running",
    "loop_ignores_writes",
    "steady_blink",
    "switch_without_cycle",
    "sinks_without_boost",
]


async def findings(device, answer=None, outputs=OUTPUTS):
    """By topic. The owner looks at the simulator for five seconds, unless an `answer` is given for all questions."""
    driver, chip, found = device.drivers["chip"], device.bench.simulators["chip"], {}

    async def is_lit(output):
        seen = set()
        for _ in range(4):
            seen.add(chip.currents(anyio.current_time())[OUTPUTS.index(output)] > 0)
            await anyio.sleep(1.27)
        (steady,) = seen
        return answer[0] if answer else steady

    for experiment in EXPERIMENTS:
        await driver.bring_up()
        found |= {item.topic: item for item in await experiment(Lab(driver, outputs, is_lit))}
    await driver.bring_up()
    return found


@pytest.mark.parametrize("seed", [None, 1, 2])
@pytest.mark.parametrize("dark", [True, False])
@pytest.mark.parametrize("part", ["lp3952", "lp39542"])
async def test_each_reading_is_found_at_the_lowest_current(part, dark, seed):
    device, seen = hardware(part=part, seed=seed, dark=dark, left="max_ma = 6", right="max_ma = 6"), []
    await device.drivers["chip"].bring_up()
    device.buses["chip"].watchers.append(
        lambda t: seen.append(sum(device.bench.simulators["chip"].currents(t)))
    )
    found = await findings(device)
    assert {topic: (item.verdict, item.value) for topic, item in found.items()} == {
        "dark_when_stopped": ("ok", dark),
        **dict.fromkeys(AS_SIMULATED, ("ok", True)),
    }
    assert found["dark_when_stopped"].keys == ({"dark_when_stopped": True} if dark else {})
    assert max(seen) <= FULL_MA / 4


@pytest.mark.parametrize(
    ("answer", "options", "why"),
    [
        ([False], {}, "not seen lit"),
        ([None], {}, "someone to look"),
        (None, {"left": "max_ma = 5", "right": "max_ma = 5"}, "give left max_ma = 5.5"),
    ],
)
async def test_a_dead_led_no_owner_or_a_delicate_led_settles_nothing(answer, options, why):
    found = await findings(hardware(**options), answer)
    assert len(found) == 6 and all(
        item.verdict == "unsettled" and why in item.text for item in found.values()
    )


async def test_only_working_outputs_are_used_and_a_board_with_no_boost_never_starts_it():
    found = await findings(hardware("boost = false\nrgb2_ballast = [300, 300, 300]"), outputs=("g2",))
    assert found["dark_when_stopped"].value is True and found["steady_blink"].verdict == "unsettled"
    assert "sinks_without_boost" not in found


@pytest.mark.parametrize(
    ("restarts_at", "topic", "verdict"),
    [(0x0B, "changes_keep_running", "fault"), (0x51, "loop_ignores_writes", "ok")],
)
async def test_a_chip_whose_generator_a_write_restarts_is_found_out(restarts_at, topic, verdict):
    device = hardware()
    chip = device.bench.simulators["chip"]
    write = chip.write

    def write_and_restart(t, register, data):
        write(t, register, data)
        control = chip.read(t, 0x11, 1)
        # A single program that has ended is documented to ignore its memory.
        if register == restarts_at and (register == 0x0B or control[0] & 0x02):
            write(t, 0x11, bytes([control[0] & ~0x04]))
            write(t, 0x11, control)

    chip.write = write_and_restart
    found = await findings(device)
    assert {name: item.verdict for name, item in found.items() if not item.value} == {topic: verdict}
