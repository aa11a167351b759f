"""How the LP3952, LP39542 and LP55281 come up on a new board: pins low, used registers, strangers, no boost."""

import random
from functools import partial

import anyio
import pytest

from lumen.board import Hardware, parse_board
from lumen.bus.transfers import WrongChipError
from lumen.chips import Wish
from lumen.chips.conditions import Conditions
from lumen.chips.experiments import Lab
from lumen.chips.stranger import Stranger
from lumen.effects import solid
from lumen.errors import InputError
from lumen.testing import open_rig
from tests.lp3952.bench import one_catalog  # noqa: F401

pytestmark = pytest.mark.anyio

PARTS = ["lp3952", "lp39542", "lp55281"]
PLACES = [*((part, "i2c:1") for part in PARTS), ("lp55281", "spi:0.0")]
PIN = "gpiochip0:1"
NRST = f'nrst_pin = "{PIN}"'
# From the datasheets: the address of Enables, its bits NSTBY and EN_BOOST, and the full scale with their R_RGB.
ENABLES = {"lp3952": (0x0B, 0x40, 0x20), "lp39542": (0x0B, 0x40, 0x20), "lp55281": (0x11, 0x80, 0x40)}
FULL_MA = {"lp3952": 123 / 5.65, "lp39542": 123 / 5.65, "lp55281": 15}
MEMORIES = {
    "blank": b"\xff" * 256,
    "zeroed": bytes(256),
    "a serial number": b"\x01\x02" + bytes(254),
    "text": (b"Board rev. C, serial 0042; made in 2026. " * 7)[:256],
    **{f"random {seed}": random.Random(seed).randbytes(256) for seed in range(50)},
}


def board(part, keys="", bus="i2c:1", light=""):
    lights = "".join(
        f'[lights.{name}]\nchip = "chip"\noutputs = ["r{n}", "g{n}", "b{n}"]\n{light}\n'
        for n, name in enumerate(["one", "two"], 1)
    )
    return parse_board(f'version = 1\n[chips.chip]\ntype = "{part}"\nbus = "{bus}"\n{keys}\n{lights}')


def bench(*arguments, seed=None, **options):
    hardware = Hardware(board(*arguments, **options), simulate=True, conditions=Conditions(seed))
    return hardware, hardware.drivers["chip"], hardware.bench.simulators["chip"]


async def show_white(hardware):
    plan = hardware.board.chip("chip").compile([Wish.of(hardware.board.lights["one"], solid("white"))])
    await hardware.drivers["chip"].apply(plan, ["one"], {})


@pytest.mark.parametrize("part", PARTS)
async def test_a_chip_with_a_kept_light_starts_although_nrst_is_low(part):
    async with open_rig(board(part, NRST, light='on_exit = "keep"')) as rig:
        await rig.play("one", "white")
        assert rig.shows("one", "white") and not rig.engine.runners["chip"].health.recoveries
    hardware, driver, _ = bench(part, NRST, light='on_exit = "keep"')
    assert not hardware.bench.wires[PIN].get()
    await driver.bring_up(keep=["one"])
    assert await driver.check()


@pytest.mark.parametrize("part", PARTS)
async def test_raising_nrst_leaves_a_kept_light_lit(part):
    hardware, driver, chip = bench(part, NRST)
    await driver.bring_up()
    await show_white(hardware)
    await driver.bring_up(keep=["one"])
    assert chip.currents(anyio.current_time())[:3] == pytest.approx([FULL_MA[part]] * 3)


@pytest.mark.parametrize("keys", ["", NRST])
@pytest.mark.parametrize(("part", "bus"), PLACES)
async def test_nothing_is_ever_written_to_an_eeprom(part, bus, keys):
    hardware, driver, _ = bench(part, keys, bus)
    calls = [driver.probe, driver.reset, driver.bring_up, driver.shut_down, lambda: driver.bring_up(["one"])]
    for name, memory in MEMORIES.items():
        eeprom = hardware.buses["chip"].devices[driver.port.address] = Stranger(hardware.bench, 0, memory)
        for call in calls:
            with pytest.raises(WrongChipError, match=f"is it an {part.upper()}"):
                await call()
        assert eeprom.memory == memory and not hardware.bench.broken_rules, name


def assert_no_brighter(chip, other, t):
    assert all(ma <= most + 1e-9 for ma, most in zip(chip.currents(t), other.currents(t), strict=True))


@pytest.mark.parametrize("keep", [(), ("one",)])
@pytest.mark.parametrize(("part", "bus"), PLACES)
async def test_whatever_an_earlier_run_left_is_accepted_and_never_made_brighter(part, bus, keep):
    was_lit = was_kept = 0
    for seed in range(40):
        hardware, driver, chip = bench(part, "", bus, seed=seed, light="max_ma = 11")
        await anyio.sleep(0.03)
        untouched = bench(part, "", bus, seed=seed)[2]
        was_lit += any(untouched.currents(anyio.current_time()))
        hardware.buses["chip"].watchers.append(partial(assert_no_brighter, chip, untouched))
        await driver.bring_up(keep)
        after = chip.currents(anyio.current_time() + 1)
        assert not any(after[3:]) and max(after) <= 11 * len(keep), seed
        was_kept += any(after)
    assert was_lit > 10 and bool(was_kept) == bool(keep)


@pytest.mark.parametrize("part", PARTS)
async def test_a_chip_in_reset_keeps_nothing_of_an_earlier_run(part):
    assert all(bench(part, NRST, seed=seed)[2].in_standby(0) for seed in range(10))


@pytest.mark.parametrize("part", PARTS)
async def test_reset_leaves_the_reset_values(part):
    _, driver, _ = bench(part, seed=3)
    assert await driver.reset()
    settings = [register for register in driver.port.registers if not register.volatile]
    assert [await driver.port.read(register) for register in settings] == [each.reset for each in settings]


class PlainMemory:
    """As Linux's i2c-stub, or a chip whose reset is lost on the bus."""

    def __init__(self, values):
        self.bytes = bytearray(values.get(address, 0) for address in range(256))

    def write(self, t, register, data):
        self.bytes[register : register + len(data)] = data

    def read(self, t, register, length):
        return bytes(self.bytes[register : register + length])


@pytest.mark.parametrize("part", PARTS)
async def test_a_chip_that_ignores_its_reset_is_still_put_out_and_comes_up_again(part):
    hardware, driver, _ = bench(part)
    memory = PlainMemory(driver.port.registers.reset_values())
    hardware.buses["chip"].devices[driver.port.address] = memory
    address, nstby, en_boost = ENABLES[part]
    for _ in range(2):
        await driver.bring_up()
        await show_white(hardware)
        assert memory.bytes[address] & nstby and memory.bytes[0x00] & 0x3F
        await driver.shut_down()
        assert not memory.bytes[address] & (nstby | en_boost) and not memory.bytes[0x00] & 0x3F


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize("wired", [True, False])
async def test_the_experiment_tells_whether_nrst_is_wired(part, wired):
    hardware, driver, _ = bench(part, NRST)
    await driver.bring_up()
    if not wired:
        driver.pins = {"nrst_pin": hardware.bench.wires["another line"]}
    (finding,) = await hardware.board.chip("chip").experiments()[0](Lab(driver, (), None))
    assert (finding.topic, finding.verdict, finding.value) == ("nrst", "ok" if wired else "fault", wired)
    await driver.bring_up()


@pytest.mark.parametrize(("keys", "seconds"), [("", 0.02), ("boost = false", 0.01)])
@pytest.mark.parametrize(("part", "rate"), [("lp3952", 0.91), ("lp39542", 0.91), ("lp55281", 0.9)])
async def test_apply_waits_for_the_slowest_start_up_and_no_longer(part, rate, keys, seconds):
    hardware, driver, chip = bench(part, keys)
    chip.oscillator = rate
    await driver.bring_up()
    began = anyio.current_time()
    await show_white(hardware)
    assert chip.currents(anyio.current_time())[:3] == pytest.approx([FULL_MA[part]] * 3)
    assert anyio.current_time() - began == pytest.approx(seconds / rate, abs=0.001)


@pytest.mark.parametrize("part", PARTS)
async def test_leds_on_an_outside_supply_light_and_sleep_with_the_boost_off(part):
    address, nstby, en_boost = ENABLES[part]
    async with open_rig(board(part, "boost = false\nsupply_volts = 4.2"), unkind=5) as rig:
        chip = rig.bench.simulators["chip"]
        job = await rig.play("one", "white")
        assert chip.read(anyio.current_time(), address, 1)[0] & (nstby | en_boost) == nstby
        assert chip.supply_ma(anyio.current_time()) == pytest.approx(3 * FULL_MA[part], abs=0.7)
        await rig.stop(job.name)
        await rig.play("two", "blink(red, on=0.05, off=4.95)")
        await rig.skip(3)
        assert chip.in_standby(anyio.current_time())
        assert ((await rig.record("two", 4))[:, 0] > 0).sum() == pytest.approx(50, abs=3)


@pytest.mark.parametrize("part", PARTS)
def test_a_plans_supply_current_follows_the_supply(part):
    def ratio(keys):
        device = board(part, keys)
        plan = device.chip("chip").compile([Wish.of(device.lights["one"], solid("red"))]).lights["one"]
        return (plan.figures.get("supply_ma") or plan.figures["peak_supply_ma"]) / FULL_MA[part]

    ratios = [ratio(keys) for keys in ("", "supply_volts = 4.2", "boost = false")]
    assert ratios == pytest.approx([5 / 3.6 / 0.85, 5 / 4.2 / 0.85, 1])


def test_without_the_boost_only_the_board_sets_a_budget():
    def budget(keys):
        return board("lp55281", f"r_rgb = 4100\n{keys}").chip("chip").load_limit_ma

    assert [budget(keys) for keys in ("", "boost = false", "boost = false\nbudget_ma = 500")] == [
        300,
        375,
        500,
    ]


@pytest.mark.parametrize(
    "keys",
    [
        "supply_volts = 5.8",
        "supply_volts = nan",
        "supply_volts = 0\nboost = false",
        "supply_volts = 12\nboost = false",
        "budget_ma = 0\nboost = false",
        "budget_ma = inf\nboost = false",
        "rgb1_ballast = [45, 45, 45]\nboost_volts = 4\nsupply_volts = 5",
        "rgb1_ballast = [45, 45, 45]\nboost = false",
    ],
)
def test_a_supply_that_the_chip_or_its_ballast_cannot_take_is_refused(keys):
    with pytest.raises(InputError, match=f"chips.chip.{keys.split()[0]}"):
        board("lp3952", keys)


@pytest.mark.parametrize(
    ("keys", "ma"),
    [
        ("boost_volts = 4", 20),
        ("boost_volts = 4\nsupply_volts = 5", 27),
        ("boost = false\nsupply_volts = 3.3", 13),
    ],
)
def test_ballast_passes_what_the_leds_real_voltage_drives(keys, ma):
    chip = board("lp3952", f"rgb1_ballast = [97.5, 97.5, 97.5]\nled_volts = [2, 2, 2]\n{keys}").chip("chip")
    assert chip.limit_ma("r1") == pytest.approx(ma)


def warnings(part, keys):
    return list(board(part, keys).chip("chip").warnings())


@pytest.mark.parametrize("part", PARTS[:2])
def test_ballast_that_was_chosen_for_4_volts_gets_a_warning_with_its_current_on_5(part):
    keys = "boost_volts = 4\nrgb2_ballast = [100, 100, 30]"
    (warning,) = warnings(part, keys)  # (5.25 V - 0.3 V - 2.7 V) / 29.7 Ω
    assert "rgb2_ballast" in warning and "4.95 V, and b2 76 mA" in warning and "46 ohms" in warning
    assert warnings(part, keys.replace("30]", "46]")) == []
    assert warnings(part, f"{keys}\nsupply_volts = 4.2")[0].count("4.20 V, and b2 51 mA") == 1


@pytest.mark.parametrize(
    ("part", "keys", "words"),
    [
        ("lp3952", "r_rgb = 3025", "42.4 mA"),
        ("lp55281", "r_rgb = 3075", "42.4 mA"),
        ("lp3952", "rgb1_ballast = [62, 100, 100]", "r1 56 mA"),
        ("lp3952", "external_clock_mhz = 4", "ignored"),
        ("lp55281", "boost_volts = 4\nboost = false", "no effect"),
    ],
)
def test_a_risky_or_idle_setting_gets_a_warning(part, keys, words):
    (warning,) = warnings(part, keys)
    assert warning.startswith(f"chips.chip.{keys.split()[0]}: ") and words in warning


@pytest.mark.parametrize("part", PARTS)
def test_the_datasheets_own_values_get_no_warning(part):
    assert warnings(part, "r_rgb = 3300") == warnings(part, "boost = false\nsupply_volts = 2.7") == []
    assert warnings("lp39542", "external_clock_mhz = 5") == []


async def test_an_lp3952_ignores_an_external_clock_and_keeps_its_own_time():
    async with open_rig(board("lp3952", "external_clock_mhz = 2.5")) as rig:
        await rig.play("two", "blink(red, on=0.786)")
        assert rig.engine_of("two") == "pattern"
        assert rig.bench.simulators["chip"].read(anyio.current_time(), 0x0B, 1) == b"\x64"
        lit = (await rig.record("two", 1.5))[:, 0] > 0
        assert lit[:780].all() and not lit[790:].any()
