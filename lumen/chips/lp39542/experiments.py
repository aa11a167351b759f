"""What `lumen bringup` can find out about the LP39542's own outputs."""

from collections.abc import Sequence
from functools import partial

import anyio

from lumen.chips.driver import Driver
from lumen.chips.experiments import LOW_MA, Experiment, Finding, Lab
from lumen.chips.hazard import CHECK_EVERY, PATIENCE
from lumen.chips.lp3952 import registers as base
from lumen.chips.lp39542 import registers as r
from lumen.chips.lp39542.driver import LP39542Driver
from lumen.chips.lp39542.spec import LP39542Spec
from lumen.chips.plan import LightPlan, Plan
from lumen.errors import HardwareError

_TO_ANSWER = 20.0  # seconds for which the torch waits for a person


def experiments(chip: LP39542Spec) -> Sequence[Experiment]:
    return partial(_fade_switched_off, chip), partial(_torch_and_pin, chip)


def _steady(light: str, code: int) -> Plan:
    return Plan({light: LightPlan("static", content=(code,))})


async def _fade_switched_off(chip: LP39542Spec, lab: Lab) -> Sequence[Finding]:
    """The driver ends a fade by clearing its enable bit, and expects the current to jump to the register's level."""
    lights = (each for each in chip.lights if each.outputs[0] in r.BANKS and each.outputs[0] in lab.outputs)
    if (light := next(lights, None)) is None:
        return []
    (output,), port = light.outputs, lab.driver.port
    bank, code = r.BANKS[output], int(min(LOW_MA, light.max_ma) / r.WLED_STEP_MA + 1e-6)
    await lab.driver.apply(_steady(light.name, code), [light.name], {})
    control = await lab.is_lit(output)
    # The fade down takes a tenth of a second. A chip that froze it would stay nearly as bright as it was.
    async with port.batch() as batch:
        batch.set({bank.fade: 1, bank.slope: 0})
        batch.set({bank.level: 0})
        batch.set({bank.fade: 0})
    if not control or (frozen := await lab.is_lit(output)) is None:
        return [Finding("fade", "unsettled", f"it takes someone to see whether {output} is lit")]
    if frozen:
        advice = 'keep to engine="stream" on the backlights, and tell the project'
        return [Finding("fade", "fault", f"a fade that is switched off stays where it is; {advice}", False)]
    return [Finding("fade", "ok", "a fade that is switched off ends at the register's level", True)]


async def _torch_and_pin(chip: LP39542Spec, lab: Lab) -> Sequence[Finding]:
    """Light the torch at its lowest step, and end it as lumen would if the bus were dead."""
    if (light := next((each for each in chip.lights if each.outputs == ("flash",)), None)) is None:
        return []
    lowest_ma = chip.flash_step_ma
    if not lab.may_fire:
        return [Finding("flash", "unsettled", "not tried; add --flash to light it")]
    if lowest_ma > min(light.max_ma, chip.most_torch_ma, chip.load_limit_ma):
        return [Finding("flash", "unsettled", f"not tried: the board allows no torch of {lowest_ma:.0f} mA")]
    if not await lab.ready_for_flash():
        return [Finding("flash", "unsettled", "not tried: the owner was not ready")]
    driver = lab.driver
    assert isinstance(driver, LP39542Driver)
    await driver.apply(_steady(light.name, 1), [light.name], {})
    if not (driver.port.held(r.EN_HCFLASH) and driver.port.held(base.NSTBY)):
        return [Finding("flash", "unsettled", "not tried: it is cooling down")]
    # Both questions together stay within the limits, in case the pin does not end the torch.
    seconds = min(_TO_ANSWER, chip.torch_limit / 2, (chip.heat_budget - chip.strobe_charge) / lowest_ma / 2)
    if (lit := await _seen(lab, seconds)) is None:
        return [
            Finding(
                "flash",
                "unsettled",
                f"nobody said whether the torch was lit; it waits for {seconds:.0f} s at most",
            )
        ]
    if not lit:
        return [Finding("flash", "fault", "the torch stays dark; check the LED, and R_FLASH", False)]
    torch = Finding("flash", "ok", f"the torch lights, at {lowest_ma:.0f} mA", True)
    if not chip.flash_en_pin:
        return [torch]
    await driver.pulse_flash_en()
    return [torch, _after_the_pulse(chip, await _seen(lab, seconds))]


async def _seen(lab: Lab, seconds: float) -> bool | None:
    """Ask, and meanwhile check the chip as the engine would. If that fails it raises, and is then cut off."""
    answer, fault = None, None
    with anyio.move_on_after(seconds):
        async with anyio.create_task_group() as tasks:

            async def watch() -> None:
                nonlocal fault
                fault = await _first_fault(lab.driver)
                tasks.cancel_scope.cancel()

            tasks.start_soon(watch)
            answer = await lab.is_lit("flash")
            tasks.cancel_scope.cancel()
    if fault:
        raise fault
    return answer


async def _first_fault(driver: Driver) -> HardwareError:
    try:
        while True:
            await anyio.sleep(CHECK_EVERY)
            with anyio.fail_after(PATIENCE - CHECK_EVERY):
                if not await driver.check():
                    return HardwareError("was reset while its torch was lit; check its supply")
    except TimeoutError:
        return HardwareError("its bus hung while the torch was lit")
    except HardwareError as error:
        return error


def _after_the_pulse(chip: LP39542Spec, lit: bool | None) -> Finding:
    if lit is None:
        return Finding("flash_en_pin", "unsettled", "nobody said whether a pulse on FLASH_EN ended the torch")
    if lit:
        return Finding(
            "flash_en_pin",
            "fault",
            f"a pulse on {chip.flash_en_pin} does not end the torch, though lumen would rely on that if the bus "
            "died; check the wire, or remove flash_en_pin and wire nrst_pin",
            False,
        )
    return Finding(
        "flash_en_pin", "ok", "a pulse on FLASH_EN ends the torch, with no help from the bus", True
    )
