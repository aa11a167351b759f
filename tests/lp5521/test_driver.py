"""The driver, through the engine or by hand, on the strict simulator."""

import anyio
import numpy as np
import pytest

from lumen import blink, breathe, chase, morse, program, rainbow
from lumen.board import Hardware, parse_board
from lumen.chips.lp5521.registers import Mode
from lumen.chips.programs.isa import Exec
from lumen.engine.core import open_engine
from lumen.testing import Rig, open_rig
from tests.lp5521.bench import RGB, STATUS, THREE, board, onsets

pytestmark = pytest.mark.anyio


@pytest.mark.parametrize(
    ("keys", "config"),
    [
        ("", 0b0011_1001),
        ('clock = "external"\ncharge_pump = "1.5x"\npower_save = false', 0b0001_0010),
        ('clock = "auto"\ncharge_pump = "1x"\nr_to_battery = true\npwm_hz = 558', 0b0110_1110),
        ('en_pin = "gpiochip0:1"\naddress = 0x35', 0b0011_1001),
    ],
)
async def test_bring_up_resets_detects_configures_and_stands_by(keys, config):
    async with open_rig(board(keys)) as rig:
        moved = [(each.op[0], each.register, each.data.hex()) for _, each in rig.transfers]
        defaults = ("r", 0, "0000000000afafaf00")
        assert moved[:5] == [defaults, ("r", 13, "0000"), ("w", 13, "ff"), ("r", 13, "00"), defaults]
        assert moved[5:8] == [("w", 0, "40"), ("r", 0, "40"), ("r", 5, "af")]
        assert rig.bench.simulators["one"].read(1, 0, 9) == bytes([0] * 8 + [config])


async def test_engines_can_be_stepped_by_hand():
    hardware = Hardware(board("int_as_gpo = true"))
    driver, simulator = hardware.drivers["one"], hardware.bench.simulators["one"]
    await driver.bring_up()
    async with driver.port.batch() as batch:
        batch.set({driver.port.registers.fields["CHIP_EN"]: 1})
        driver.controls.load(batch, {"g": (0x4010, 0x4020, 0xD000)})
    await driver.controls.set_mode("g", Mode.RUN)
    places = []
    for how in (Exec.STEP, Exec.ONCE, Exec.STEP, Exec.RUN):
        await driver.controls.execute("g", how)
        await anyio.sleep(0.01)
        places.append(await driver.controls.pc("g"))
    assert (places, await driver.controls.status()) == ([1, 1, 2, 0], ({"g"}, False))
    await driver.controls.set_pc("g", 2)
    assert await driver.controls.pc("g") == 2
    await driver.controls.set_gpo(True)
    await driver.controls.set_int(True)
    await driver.bring_up()
    assert simulator.read(9, 0x0E, 1) == b"\x07"


async def test_a_dim_colour_gets_all_eight_bits():
    async with open_rig(STATUS) as rig:
        await rig.play("status", breathe("#402020", period=8))
        assert len(np.unique((await rig.record("status", 8))[:, 0])) > 200


async def test_the_dimmer_writes_currents_and_nothing_else():
    async with open_rig(STATUS) as rig:
        await rig.play("status", breathe("amber"))
        before = await rig.record("status", 4)
        rig.transfers.clear()
        rig.engine.dimmer = 0.5
        after = await rig.record("status", 4)
        assert {each.register for _, each in rig.transfers if each.op == "write"} == {5}
        assert after[100:] == pytest.approx(before[100:] / 2, abs=0.1)


async def test_far_below_the_current_steps_the_colour_is_kept():
    async with open_rig(STATUS) as rig:
        rig.engine.dimmer = 0.005
        await rig.play("status", blink("#ff8000", on=1))
        await rig.skip(0.5)
        assert rig.engine_of("status") == "program"
        assert rig.ma("status") == pytest.approx((0.05, 0.05 * 0.216, 0), rel=0.03)


async def test_three_lights_share_a_chip_and_one_that_has_ended_is_not_run_again():
    async with open_rig(board(lights=THREE)) as rig:
        await rig.play("r", blink(on=0.1, off=0.9))
        await rig.play("g", program(r="40FF4D004000C000"), hold=True)
        await rig.skip(0.2 - 0.01)
        await rig.play("b", breathe(period=2))
        assert rig.engine_of("r") == rig.engine_of("b") == "program"
        await rig.skip(0.02)
        assert not (await rig.record("g", 1)).any()
        assert np.diff(onsets((await rig.record("r", 5))[:, 0])).tolist() == [1000] * 4
        assert (await rig.record("b", 2)).max() > 9.5


async def test_a_chase_over_one_chips_outputs_keeps_its_spacing_for_a_day():
    async with open_rig(board(lights=f'{THREE}[groups]\nall = ["r", "g", "b"]')) as rig:
        await rig.play("all", chase(breathe(period=1.7)))
        await rig.skip(1.7)
        lap = round(1.7 * 2048) / 2048
        start, first = anyio.current_time(), await rig.record("all", 1.7)
        await anyio.sleep_until(start + 50_000 * lap)
        assert await rig.record("all", 1.7) == pytest.approx(first, abs=0.05)


async def test_a_raw_programs_triggers_follow_the_wiring():
    async with open_rig(board(lights=RGB.replace('"r", "g", "b"', '"b", "r", "g"'))) as rig:
        await rig.play("status", program(r="40FF440040005000E104", g="E08040FF440040007F006800E002"))
        ma = await rig.record("status", 3)
        assert onsets(ma[:, 1])[0] - onsets(ma[:, 0])[0] == pytest.approx(313, abs=3)


@pytest.mark.parametrize("keys", ["", 'int_pin = "gpiochip0:4"'])
@pytest.mark.parametrize("oscillator", [0.96, 1, 1.04])
async def test_pages_lose_no_flash_and_keep_the_hosts_time(keys, oscillator):
    message = morse("LOW BATTERY", "red")
    async with open_rig(board(keys)) as rig:
        rig.bench.simulators["one"].oscillator = oscillator
        await rig.play("status", message)
        assert rig.engine_of("status") == "paged"
        flashes = onsets((await rig.record("status", 3 * message.period - 0.1))[:, 0])
        assert len(flashes) == 3 * 26
        assert flashes[52] / 1000 == pytest.approx(2 * message.period, abs=0.01 if oscillator >= 1 else 1)


async def test_a_paged_effect_ends_on_time_and_dark():
    async with open_rig(board('int_pin = "gpiochip0:4"')) as rig:
        job, start = await rig.play("status", effect := morse("QRZ QSL", times=1)), anyio.current_time()
        assert rig.engine_of("status") == "paged"
        await job.wait()
        assert anyio.current_time() - start == pytest.approx(effect.duration, abs=0.02)
        await rig.settle()
        assert rig.bench.simulators["one"].in_standby(anyio.current_time())


def in_step(trig):
    chips = "".join(
        f'[chips.c{n}]\ntype = "lp5521"\nbus = "sim"\n{trig}\n'
        f'[lights.l{n}]\nchip = "c{n}"\noutputs = ["r", "g", "b"]\n'
        for n in range(3)
    )
    return parse_board(f'version = 1\n{chips}[groups]\nall = ["l0", "l1", "l2"]')


@pytest.mark.parametrize("oscillators", [(1, 0.96, 1.04), (1.07, 0.93, 1), (0.93, 1.07, 1)])
@pytest.mark.parametrize(
    "effect", [blink("amber", on=0.2, off=0.8), rainbow(period=3)], ids=["blink", "rainbow"]
)
async def test_trig_keeps_a_group_in_step(effect, oscillators):
    async with open_rig(in_step('trig = "wire"')) as rig:
        for simulator, oscillator in zip(rig.bench.simulators.values(), oscillators, strict=True):
            simulator.oscillator = oscillator
        await rig.play("all", effect)
        rig.transfers.clear()
        await rig.skip(60.5)
        green = (await rig.record("all", 1.5 * effect.period, rate=200))[:, 1::3]
        lead, *followers = (
            onsets(column[1:] * (np.minimum.accumulate(column[1:]) == 0))[0] for column in green.T
        )
        assert followers == pytest.approx([lead] * 2, abs=2)
        assert not rig.transfers


async def test_without_the_wire_the_same_group_drifts():
    async with open_rig(in_step("")) as rig:
        rig.bench.simulators["c1"].oscillator = 1.04
        await rig.play("all", blink("amber", on=0.2, off=0.8))
        await rig.skip(12.1)
        assert (rig.is_dark("l0"), rig.is_dark("l1")) == (False, True)


@pytest.mark.parametrize("effect", ["teal", "blink(teal, on=5)"])
async def test_a_kept_light_survives_a_restart_and_the_others_go_out(effect):
    hardware = Hardware(board(lights=THREE.replace("max_ma", 'on_exit = "keep"\nmax_ma', 1)))
    async with open_engine(hardware, keep=True) as engine:
        for light in "rg":
            await Rig(engine).play(light, effect)
    async with open_engine(hardware, keep=True) as engine:
        rig = Rig(engine)
        assert (await rig.record("r", 1)).min() > 2
        assert rig.is_dark("g")
        engine.off()
        await rig.settle()
        assert rig.is_dark()
