"""Ambient light and temperature."""

import pytest

from lumen import Scene
from lumen.chips.lp39542.calibration import celsius_of, code_of_celsius, lux_of
from lumen.errors import InputError
from lumen.testing import open_rig
from tests.lp3952.bench import in_standby, plans, register
from tests.lp39542.bench import board

pytestmark = pytest.mark.anyio

# "Example temp sensor reading at different temperatures": °C, and volts at ASE.
TABLE = [(-40, 2.7540984), (0, 2.24), (25, 1.4), (60, 0.4666667), (100, 0.1076923)]
LIGHT = 'ase = "light"\nlux_points = [[10, 0], [110, 50], [210, 1050]]'


class Listen(Scene):
    quantity: str = "lux"

    async def run(self, stage):
        self.heard = []
        async for value in getattr(stage, self.quantity):
            self.heard.append(value)


def readings(rig):
    return sum(item.op == "read" and item.register == 0x0C for _, item in rig.transfers)


@pytest.mark.parametrize(("celsius", "volts"), TABLE)
def test_the_datasheets_thermistor_table(celsius, volts):
    chip, code = board('ase = "temperature"').chip("chip"), 255 * volts / 2.8
    assert celsius_of(chip, code) == pytest.approx(celsius, abs=0.001)
    assert abs(code_of_celsius(chip, celsius) - code) < 0.501


def test_every_code_is_a_temperature_and_a_lower_code_a_hotter_one():
    chip = board('ase = "temperature"').chip("chip")
    scale = [celsius_of(chip, code) for code in range(256)]
    assert scale == sorted(set(scale), reverse=True) and -100 < scale[-1] < scale[0] < 300


def test_another_thermistor_follows_its_b_value():
    """10 kΩ at 25 °C with B = 3950 K has 2486 Ω at 60 °C and 5301 Ω at 40 °C."""
    chip = board('ase = "temperature"\nr_thermistor = 1e4\nthermistor = [[25, 1e4], [60, 2486]]').chip("chip")
    assert celsius_of(chip, 255 * 5301 / 15_301) == pytest.approx(40, abs=0.02)


def test_lux_is_straight_between_the_boards_points_and_level_beyond():
    chip = board(LIGHT).chip("chip")
    assert [lux_of(chip, code) for code in (0, 60, 110, 160, 255)] == [0, 25, 50, 550, 1050]


@pytest.mark.parametrize(
    "keys",
    [
        "lux_points = [[0, 0]]",
        "lux_points = [[0, 0], [300, 10]]",
        "lux_points = [[0, 0], [100, 50], [200, 20]]",
        "thermistor = [[25, 0], [60, 1]]",
        "adc_volts = [1, 1]",
        "adc_interval = 0",
        "r_flash = 500",
        "torch_limit = 1e9",
    ],
)
def test_a_setting_that_makes_no_sense_is_refused_by_name(keys):
    with pytest.raises(InputError, match=f"chips.chip.{keys.split()[0]}"):
        board(keys)


@pytest.mark.parametrize(("average", "control"), [("true", 0x10), ("false", 0x00)])
async def test_the_adc_runs_only_while_someone_listens(average, control):
    async with open_rig(board(f"{LIGHT}\nadc_average = {average}")) as rig:
        await rig.skip(10)
        assert readings(rig) == 0 and in_standby(rig)
        rig.set_lux(550)
        await rig.start(scene := Listen())
        await rig.skip(0.05)
        assert scene.heard == [550]
        assert [register(rig, at) for at in (0x0B, 0x2A, 0x2B)] == [0x44, 0x02, control]
        rig.set_lux(25)
        await rig.skip(10)
        assert scene.heard[-1] == 25 and readings(rig) == 21
        await rig.stop("listen")
        await rig.skip(10)
        assert readings(rig) == 21 and in_standby(rig) and register(rig, 0x2A) == 0x03


async def test_temperature_is_a_signal_in_celsius_beside_lit_lights():
    async with open_rig(board('ase = "temperature"')) as rig:
        rig.set_temperature(60)
        await rig.start(scene := Listen(quantity="temperature"))
        job = await rig.play("left", "breathe(red)")
        await rig.skip(1)
        await rig.stop(job.name)
        rig.set_temperature(0)
        await rig.skip(1)
        assert [scene.heard[0], scene.heard[-1]] == pytest.approx([60, 0], abs=0.5)
        assert register(rig, 0x2A) == 0x01


async def test_the_one_pin_serves_one_purpose():
    plan = plans(board(LIGHT), left="audio_sync()")["left"]
    assert plan.engine == "stream" and 'ase = "light"' in dict(plan.refusals)["audio-sync"]
    async with open_rig(board(LIGHT)) as rig:
        error = await rig.failure(Listen(quantity="temperature"))
        assert isinstance(error, InputError) and 'ase = "temperature"' in str(error)
