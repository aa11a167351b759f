"""What `lumen bringup` finds out about an LP55281. The chip can measure its own pins, so nothing is asked."""

from lumen.chips.experiments import Experiment, Finding, Lab, Verdict
from lumen.chips.lp55281 import registers as r
from lumen.chips.lp55281.driver import LP55281Driver
from lumen.chips.lp55281.ledtest import (
    OPEN_BELOW_VOLTS,
    Reading,
    lit_code,
    measure,
    measure_lit,
    run_led_test,
)
from lumen.chips.nrst import try_nrst

_SINKING_VOLTS = 0.1  # by which a pin falls, at least, when its LED takes current: four counts of the ADC


def _driver(lab: Lab) -> LP55281Driver:
    assert isinstance(lab.driver, LP55281Driver)
    return lab.driver


async def led_test(lab: Lab) -> list[Finding]:
    """The rail, then each output that is not in order. Those found dead are tested too, to say why."""
    rail, *leds = await run_led_test(_driver(lab))
    findings = [_finding(rail, rail.output, f"the {rail.output}")]
    findings += [
        _finding(led, f"led_{led.output}", f"{led.light}.{led.output}") for led in leds if led.verdict != "ok"
    ]
    if good := sum(led.verdict == "ok" for led in leds):
        findings.append(
            Finding("led_test", "ok", f"{good} of {len(leds)} LEDs are neither open nor shorted", good)
        )
    return findings


def _finding(reading: Reading, topic: str, subject: str) -> Finding:
    volts = "" if reading.volts is None else f" at {reading.volts:.2f} V"
    text = f"{subject} is {reading.verdict}{volts}{f': {reading.advice}' if reading.advice else ''}"
    verdict: Verdict = "fault" if reading.faulty else "ok" if reading.verdict == "ok" else "unsettled"
    return Finding(topic, verdict, text, reading.verdict if reading.light else reading.volts)


async def pwm_bits(lab: Lab) -> list[Finding]:
    """The register map shows where FPWM lies only by its column."""
    port = lab.driver.port
    for khz, code in r.PWM_CODES.items():
        await port.write({r.FPWM: code})
        if await port.read(r.FPWM) != code:
            text = (
                f"bits 5:4 of 10h do not hold the code for {khz} kHz; leave pwm_khz out, and please report it"
            )
            return [Finding("pwm_bits", "fault", text, False)]
    return [Finding("pwm_bits", "ok", "bits 5:4 of 10h hold each code of pwm_khz", True)]


async def boost_off(lab: Lab) -> list[Finding]:
    """An LED that carries current drops more voltage. Red ones come first, as they light on the least."""
    driver, topic = _driver(lab), "sinks_without_boost"
    chip = driver.chip
    if not chip.boost:
        return []  # the LED test has shown it
    codes = {name: lit_code(chip, light, name) for light in chip.lights for name in light.outputs}
    usable = [name for name in lab.outputs if codes.get(name)]
    async with driver.port.batch() as batch:
        batch.set(driver.enables(r.LEVELS) | {r.EN_BOOST: 0})
        batch.pause(driver.start_up)
    for name in sorted(usable, key=lambda name: not name.startswith("r")):
        channel = r.OUTPUTS.index(name)
        dark = await measure(driver, channel)
        lit = await measure_lit(driver, channel, codes[name])
        if dark > OPEN_BELOW_VOLTS and dark - lit > _SINKING_VOLTS:
            text = f"the outputs sink with the boost off, as boost = false needs: {name} falls by {dark - lit:.2f} V"
            return [Finding(topic, "ok", text, True)]
    return [Finding(topic, "unsettled", "no LED was seen to take current with the boost off")]


async def reset_pin(lab: Lab) -> list[Finding]:
    return await try_nrst(lab, r.THRESHOLD)


EXPERIMENTS: tuple[Experiment, ...] = (reset_pin, led_test, pwm_bits, boost_off)
