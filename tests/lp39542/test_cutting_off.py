"""The flash goes out by whatever is wired when the bus fails or lumen dies, and nothing claims more than is known."""

import threading
from contextlib import asynccontextmanager

import anyio
import pytest

from lumen.bus.transfers import Read, Write, WrongChipError
from lumen.chips.stranger import Stranger
from lumen.cli.status import _lights
from lumen.engine.core import open_engine
from lumen.engine.output.drivers import cut_off, shut_down
from lumen.engine.status import status_of
from lumen.errors import HardwareError
from tests.lp39542.bench import FLASH_MA, KEPT, NRST, PIN, TORCH_MA, WIRED, Handheld, board

pytestmark = pytest.mark.anyio

WIRINGS = {"FLASH_EN": WIRED, "NRST": NRST, "both": f"{WIRED}\n{NRST}"}
wired = pytest.mark.parametrize("pins", WIRINGS.values(), ids=WIRINGS)
any_wiring = pytest.mark.parametrize("pins", [*WIRINGS.values(), ""], ids=[*WIRINGS, "neither"])


def handheld_with(pins, records=None):
    return Handheld(board(f"{pins}\ntorch_ma = 300", backlight=KEPT), records)


@asynccontextmanager
async def torch_lit(handheld, hardware=None):
    """A torch at full current, which has squeezed the backlight."""
    async with open_engine(hardware or handheld.hardware(), keep=True) as engine:
        engine.play("backlight", "white")
        await anyio.sleep(0.1)
        engine.play("flash", "white", priority=1, name="torch")
        await anyio.sleep(0.3)
        assert (handheld.flash_ma, handheld.backlight_ma) == (FLASH_MA, 1.2)
        yield engine


async def die_with_the_torch_lit(handheld):
    hardware = handheld.hardware()
    async with torch_lit(handheld, hardware):
        handheld.dead, hardware.drivers["chip"].cut_off = True, lambda: None
    handheld.mend()
    assert handheld.flash_ma == FLASH_MA


@wired
@pytest.mark.parametrize(("fault", "seconds"), [("dead", 0.26), ("hung", 1)])
async def test_a_torch_goes_out_by_a_pin_when_the_bus_fails_under_it(pins, fault, seconds):
    handheld = handheld_with(pins)
    async with torch_lit(handheld) as engine:
        handheld.hang() if fault == "hung" else setattr(handheld, "dead", True)
        await anyio.sleep(seconds)
        assert handheld.flash_ma == 0
        assert "The chip has not confirmed it" in status_of(engine).lights["flash"].notes[0]
        assert bool(handheld.backlight_ma) == (WIRED in pins), "FLASH_EN spares the kept light"
        await anyio.sleep(100)
        assert handheld.flash_ma == 0
        engine.stop("torch")
        handheld.mend()
        await anyio.sleep(31)
        status = status_of(engine)
        assert (handheld.flash_ma, handheld.backlight_ma) == (0, 20)
        assert (status.chips["chip"].health, status.lights["flash"].notes) == ("ok", ())


@wired
async def test_the_pin_is_used_before_the_bus_is_tried_again_and_the_torch_then_comes_back(pins):
    handheld, lit_at_tries = handheld_with(pins), []
    async with torch_lit(handheld):
        handheld.bus.watchers.append(lambda t: lit_at_tries.append(handheld.chip.currents(t)[-1]))
        handheld.dead = True
        await anyio.sleep(1)
        assert lit_at_tries[0] == FLASH_MA and len(lit_at_tries) > 3 and not any(lit_at_tries[1:])
        handheld.mend()
        await anyio.sleep(2)
        assert handheld.flash_ma == FLASH_MA


async def test_with_no_pin_lumen_keeps_trying_and_tells_the_truth(caplog):
    handheld = Handheld(board("torch_limit = 4", backlight=KEPT))
    async with open_engine(handheld.hardware(), keep=True) as engine:
        engine.play("flash", "white", duration=10)
        await anyio.sleep(3.9)
        handheld.dead = True
        await anyio.sleep(100)
        status = status_of(engine)
        assert (
            handheld.flash_ma == TORCH_MA and "is put out" not in caplog.text and "is out" not in caplog.text
        )
        printed = "\n".join(_lights(status))
        for words in (caplog.text, status.chips["chip"].health, status.lights["flash"].notes[0], printed):
            assert words.count("flash may still be lit, and only the bus can put it out: neither") == 1
        handheld.mend()
        handheld.tries.clear()
        await anyio.sleep(0.06)
        assert handheld.flash_ma == 0 and "flash is out: the chip has confirmed it" in caplog.text
        assert handheld.tries[0][1] == Write(0x10, b"\x58"), "one transfer is enough"


@pytest.mark.parametrize("fault", ["dead", "hung"])
async def test_a_write_that_lights_the_torch_after_it_was_given_up_is_cut_off_too(fault):
    handheld = Handheld(board(WIRED))
    async with open_engine(handheld.hardware()) as engine:
        engine.play("backlight", "white")
        await anyio.sleep(0.1)
        handheld.hang() if fault == "hung" else setattr(handheld, "dead", True)
        engine.play("flash", "white")
        await anyio.sleep(10.02)
        handheld.chip.write(anyio.current_time(), 0x10, b"\x5b")
        assert handheld.flash_ma == TORCH_MA
        await anyio.sleep(0.06)
        assert handheld.flash_ma == 0


async def test_the_rest_of_a_batch_that_hung_does_not_undo_a_reset():
    handheld = Handheld(board(NRST))
    async with open_engine(handheld.hardware()) as engine:
        await anyio.sleep(0.1)
        handheld.hang()
        engine.play("flash", "white")  # one batch wakes the chip and lights it
        await anyio.sleep(1.5)
        handheld.mend()
        handheld.hang()
        await anyio.sleep(5)
        assert handheld.flash_ma == 0


@wired
async def test_a_dark_flash_costs_no_wake_up_and_no_kept_light(pins):
    handheld = handheld_with(pins)
    async with torch_lit(handheld) as engine:
        engine.stop("torch")
        await anyio.sleep(2)
        handheld.tries.clear()
        await anyio.sleep(600)
        assert handheld.tries == [] and engine.runners["chip"].guard.due == float("inf")
        handheld.dead = True
        engine.chips.check()
        await anyio.sleep(600)
        assert handheld.backlight_ma == 20 and len(handheld.tries) < 40
        handheld.mend()


@wired
@pytest.mark.parametrize("fault", ["dead", "hung"])
async def test_a_shut_down_that_fails_or_times_out_uses_the_pin(pins, fault):
    handheld = handheld_with(pins)
    async with torch_lit(handheld):
        handheld.hang() if fault == "hung" else setattr(handheld, "dead", True)
    assert handheld.flash_ma == 0


@any_wiring
async def test_an_exit_during_a_torch_gives_the_kept_backlight_its_own_level(pins):
    async with torch_lit(handheld := handheld_with(pins)):
        pass
    assert (handheld.flash_ma, handheld.backlight_ma) == (0, 20)


@pytest.mark.parametrize(
    ("effect", "ma"), [(None, 20), (0.5, 4.3), ("sequence(fade(0, 0.5, 0.1), 0.5)", 4.3)]
)
async def test_an_exit_during_a_pulse_does_too_whoever_lit_the_backlight(effect, ma):
    handheld = Handheld(board(WIRED, backlight=KEPT))
    async with open_engine(handheld.hardware(), keep=True) as engine:
        engine.play("backlight", "white")
        await anyio.sleep(0.1)
    async with open_engine(handheld.hardware(), keep=True) as engine:
        if effect:
            engine.play("backlight", effect)
        engine.play("flash", "solid(white, duration=0.6)", priority=1)
        await anyio.sleep(0.3)
        assert (handheld.flash_ma, handheld.backlight_ma) == (FLASH_MA, 1.2)
    assert (handheld.flash_ma, handheld.backlight_ma) == (0, ma)


@any_wiring
async def test_after_a_crash_the_next_process_ends_the_torch_first_and_restores_the_backlight(pins, tmp_path):
    await die_with_the_torch_lit(handheld := handheld_with(pins, tmp_path / "lumen.sock"))
    lit_at_reads = []
    handheld.bus.hooks.append(
        lambda t, _, op: isinstance(op, Read) and lit_at_reads.append(handheld.chip.currents(t)[-1])
    )
    async with open_engine(handheld.hardware(), keep=True):
        await anyio.sleep(0.2)
        assert lit_at_reads and not any(lit_at_reads) and handheld.backlight_ma == 20


@wired
async def test_a_reload_that_met_a_dead_bus_still_restores_the_backlight(pins):
    handheld = handheld_with(pins)
    async with torch_lit(handheld, before := handheld.hardware()):
        handheld.dead = True
    handheld.mend()
    (after := handheld.hardware()).carry_on_from(before)
    async with open_engine(after, keep=True):
        await anyio.sleep(0.2)
        assert (handheld.flash_ma, handheld.backlight_ma) == (0, 20)


async def test_a_reload_to_another_address_does_not_send_the_flashs_write_to_a_stranger():
    handheld = handheld_with("")
    async with torch_lit(handheld, before := handheld.hardware()):
        handheld.dead = True
    handheld.mend()
    handheld.bus.devices[0x55] = Stranger(handheld.bench, 0x55, b"\xff" * 256)
    (after := handheld.hardware(board("address = 0x55"))).carry_on_from(before)
    handheld.tries.clear()
    with pytest.raises(WrongChipError):
        await after.drivers["chip"].bring_up()
    assert all(isinstance(operation, Read) for _, operation in handheld.tries)


@wired
@pytest.mark.parametrize("recorded", [True, False])
async def test_a_fresh_driver_ends_a_torch_with_the_bus_dead(pins, recorded, tmp_path):
    await die_with_the_torch_lit(
        handheld := handheld_with(pins, tmp_path / "lumen.sock" if recorded else None)
    )
    chip, driver, handheld.dead = handheld.device.chip("chip"), handheld.hardware().drivers["chip"], True
    cut_off(chip, driver)
    assert (handheld.flash_ma == 0) == (recorded or WIRED in pins), "NRST is not spent on a mere guess"
    with pytest.raises(HardwareError):
        await shut_down(chip, driver, ["backlight"])
    assert handheld.flash_ma == 0


@wired
@pytest.mark.parametrize("recorded", [True, False])
async def test_a_fresh_driver_leaves_a_kept_light_alone_after_a_clean_exit(pins, recorded, tmp_path, caplog):
    async with torch_lit(handheld := handheld_with(pins, tmp_path / "lumen.sock" if recorded else None)):
        pass
    chip, driver = handheld.device.chip("chip"), handheld.hardware().drivers["chip"]
    cut_off(chip, driver)
    await shut_down(chip, driver, ["backlight"])
    assert handheld.backlight_ma == 20 and not caplog.text


@pytest.mark.parametrize("other", ["", NRST])
async def test_a_flash_en_pin_that_fails_leaves_the_other_ways(other, caplog):
    def fail(_):
        raise HardwareError(f"{PIN} failed")

    handheld = handheld_with(f"{WIRED}\n{other}")
    async with torch_lit(handheld, hardware := handheld.hardware()) as engine:
        hardware.drivers["chip"].pins["flash_en_pin"].set, handheld.dead = fail, True
        await anyio.sleep(0.3)
        assert (handheld.flash_ma == 0) == bool(other)
        assert other or f"may still be lit, and only the bus can put it out: {PIN} failed" in caplog.text
        handheld.mend()
        await anyio.sleep(1)
        assert handheld.flash_ma == 0 and f"{PIN} failed" in status_of(engine).chips["chip"].health


@wired
async def test_it_can_be_cut_off_from_a_thread_that_has_no_loop(pins):
    handheld = handheld_with(pins)
    async with torch_lit(handheld, hardware := handheld.hardware()):
        thread = threading.Thread(target=hardware.drivers["chip"].cut_off)
        thread.start()
        thread.join()
        assert handheld.flash_ma == 0


async def test_a_scene_that_holds_the_driver_does_not_hold_the_torch_on():
    handheld = handheld_with(WIRED)
    async with torch_lit(handheld, hardware := handheld.hardware()):
        async with hardware.drivers["chip"].lock:
            await anyio.sleep(1)
            assert handheld.flash_ma == 0
        await anyio.sleep(1)
        assert handheld.flash_ma == FLASH_MA
