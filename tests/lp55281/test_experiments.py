"""The experiments of `lumen bringup`, which the chip's ADC settles without a question."""

import pytest

from lumen.chips.experiments import Lab
from tests.lp55281.bench import Halo

pytestmark = pytest.mark.anyio


async def findings(halo):
    found = {}
    for experiment in halo.chip.experiments():
        await halo.driver.bring_up()
        found |= {item.topic: item for item in await experiment(Lab(halo.driver, halo.chip.outputs, None))}
    return found


def verdicts(found):
    return {topic: item.verdict for topic, item in found.items() if item.verdict != "ok"}


@pytest.mark.parametrize("seed", [None, 1, 2])
@pytest.mark.parametrize("bus", ["i2c:1", "spi:0.0"])
async def test_a_sound_chip_has_no_fault(bus, seed):
    found = await findings(Halo(bus=bus, seed=seed))
    assert not verdicts(found) and {topic: item.value for topic, item in found.items()} == {
        "boost": pytest.approx(5, abs=0.03),
        "led_test": 13,
        "pwm_bits": True,
        "sinks_without_boost": True,
    }


async def test_each_faulty_output_has_a_finding_with_its_light_and_advice():
    halo = Halo()
    halo.simulator.disconnect("r1")
    halo.simulator.faults |= {"aled": "shorted", "boost": "open"}
    found = await findings(halo)
    assert verdicts(found) == {"boost": "fault", "led_r1": "fault", "led_aled": "fault"}
    assert "ring1.r1 is open" in found["led_r1"].text and "its direction" in found["led_r1"].text
    assert "fun.aled is shorted" in found["led_aled"].text and "inductor" in found["boost"].text
    assert found["led_test"].value == 11


async def test_what_cannot_be_measured_is_unsettled():
    found = await findings(Halo("boost = false", fun="max_ma = 0.05"))
    assert verdicts(found) == {"supply": "unsettled", "led_aled": "unsettled"}


async def test_outputs_that_need_the_boost_are_not_said_to_sink_without_it():
    halo = Halo()
    currents = halo.simulator.currents
    halo.simulator.currents = lambda t: currents(t) if halo.simulator.registers[0x11] & 0x40 else [0] * 13
    assert verdicts(await findings(halo)) == {"sinks_without_boost": "unsettled"}


async def test_pwm_bits_that_are_elsewhere_are_a_fault():
    halo = Halo()
    write = halo.simulator.write
    halo.simulator.write = lambda t, at, data: write(t, at, bytes([data[0] & 0x17]) if at == 0x10 else data)
    assert verdicts(await findings(halo)) == {"pwm_bits": "fault"}
