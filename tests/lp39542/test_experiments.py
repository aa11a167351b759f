"""What `lumen bringup` finds out about the flash and the fades, on sound chips and on faulty ones."""

import anyio
import pytest

from lumen.chips.conditions import Conditions
from lumen.chips.experiments import LOW_MA, Lab
from lumen.chips.lp39542.experiments import experiments
from tests.lp39542.bench import FLASH_MA, PIN, WIRED, Ammeter, Handheld, board

pytestmark = pytest.mark.anyio


async def verdicts(handheld, *, may_fire=True, answer_after=0.5, hardware=None):
    async def is_lit(output):
        if answer_after is None:
            return None
        await anyio.sleep(answer_after)
        return handheld.chip.currents(anyio.current_time())[handheld.chip.outputs.index(output)] > 0

    driver, found = (hardware or handheld.hardware()).drivers["chip"], []
    for experiment in experiments(handheld.device.chip("chip")):
        await driver.bring_up()
        found += await experiment(Lab(driver, ("wled1_4", "wled5_6"), is_lit, may_fire=may_fire))
    await driver.bring_up()
    return {finding.topic: finding.verdict for finding in found}


@pytest.mark.parametrize("seed", [None, 1, 2, 3])
@pytest.mark.parametrize("keys", ["", "camera_strobe = true\nstrobe_length = 0.6"])
async def test_a_sound_chip_passes_at_a_low_current(seed, keys):
    handheld, backlight = Handheld(board(f"{WIRED}\n{keys}"), conditions=Conditions(seed)), []
    await handheld.hardware().drivers["chip"].bring_up()
    meter = Ammeter(handheld)
    handheld.bus.watchers.append(lambda t: backlight.append(handheld.chip.currents(t)[6]))
    assert await verdicts(handheld) == {"fade": "ok", "flash": "ok", "flash_en_pin": "ok"}
    assert max(backlight) == LOW_MA and (keys or (meter.ma > FLASH_MA / 4).sum() <= 1)


@pytest.mark.parametrize(("keys", "may_fire"), [("", False), ("torch_ma = 0", True)])
async def test_the_flash_stays_dark_unless_it_is_asked_for_and_allowed(keys, may_fire):
    meter = Ammeter(handheld := Handheld(board(f"{WIRED}\n{keys}")))
    assert (await verdicts(handheld, may_fire=may_fire))["flash"] == "unsettled" and not meter.ma.any()


async def test_a_flash_en_that_is_not_wired_is_found():
    handheld = Handheld(board(WIRED))
    handheld.bench.wires[PIN].listeners.clear()
    assert await verdicts(handheld) == {"fade": "ok", "flash": "ok", "flash_en_pin": "fault"}


async def test_a_dead_flash_is_not_taken_for_a_working_pin():
    handheld = Handheld(board(WIRED))
    handheld.chip._limits[-1] = 0
    assert await verdicts(handheld) == {"fade": "ok", "flash": "fault"}


async def test_a_chip_that_freezes_a_fade_is_found():
    handheld = Handheld(board(WIRED))
    slewed = handheld.chip._slewed

    def freezing(t, slew, bank):
        new = slewed(t, slew, bank)
        return new._replace(start=slew.at(t), end=slew.at(t)) if slew.rate and not new.rate else new

    handheld.chip._slewed = freezing
    assert (await verdicts(handheld))["fade"] == "fault"


async def test_with_nobody_to_answer_nothing_is_settled():
    assert set((await verdicts(Handheld(board(WIRED)), answer_after=None)).values()) == {"unsettled"}


async def test_the_torch_does_not_wait_for_an_owner_who_has_walked_away():
    meter = Ammeter(handheld := Handheld(board(f"{WIRED}\ntorch_limit = 10")))
    assert (await verdicts(handheld, answer_after=100))["flash"] == "unsettled"
    assert 0 < (meter.ma > 0).sum() * meter.STEP < 10
