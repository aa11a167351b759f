"""The LP55281's compiler and driver on its simulator."""

import random

import anyio
import pytest

from lumen.bus.transfers import NoAnswerError
from lumen.errors import InputError
from tests.lp55281.bench import Halo, board
from tests.reference import srgb_share

pytestmark = pytest.mark.anyio


async def started(*arguments, **options):
    halo = Halo(*arguments, **options)
    await halo.driver.bring_up()
    halo.writes()
    return halo


def ma(halo):
    return list(halo.simulator.currents(anyio.current_time()))


@pytest.mark.parametrize("bus", ["i2c:1", "spi:0.0"])
async def test_a_colour_is_lit_when_apply_returns_and_darkness_is_standby(bus):
    halo = await started(bus=bus)
    await halo.show(ring2="solid('#ff8000')", fun="solid(blue)")
    assert ma(halo) == pytest.approx([0, 0, 0, 15, 15 * srgb_share(128 / 255), *[0] * 7, 15], abs=0.03)
    assert halo.simulator.registers[0x11] == 0xC2
    await halo.show(ring2="solid(black)")
    assert halo.simulator.registers[0x11] == 0x00


async def test_the_boards_settings_reach_the_registers():
    keys = 'boost_volts = 4.55\nboost_mhz = 1.67\nautoload = true\npwm_khz = 40\nnrst_pin = "gpiochip0:1"'
    halo = Halo(keys)
    levels = []
    await halo.driver.power_up()
    halo.hardware.bench.wires["gpiochip0:1"].listeners.append(lambda t, high: levels.append(high))
    await halo.driver.bring_up()
    assert levels == [False, True]
    assert halo.simulator.read(1, 0x0F, 3) == bytes.fromhex("072320")


@pytest.mark.parametrize(
    "keys",
    [
        "boost_volts = 4.5",
        "boost_mhz = 3",
        "r_rgb = 8.2",
        "r_rt = 82",
        "budget_ma = 301",
        "pwm_khz = 15",
        "r_rgb = nan",
    ],
)
def test_a_setting_that_the_chip_lacks_is_refused_by_name(keys):
    with pytest.raises(InputError, match=f"chips.halo.{keys.split()[0]}"):
        board(keys)


def test_near_black_the_steps_are_a_quarter_of_a_pwm_count():
    halo = Halo()
    ladder = halo.chip.compile(halo.wishes(ring1="breathe(red)")).lights["ring1"].ladders[0]
    assert ladder.codes[:64] == tuple(range(64))
    assert srgb_share(ladder.levels[1]) == pytest.approx(1 / 252)
    assert len(ladder.codes) == len({current * pwm for current in (1, 2, 3, 4) for pwm in range(64)})


async def test_a_frame_is_one_transfer_of_the_span_that_changed():
    halo = await started()
    await halo.show(ring1="breathe(red)", ring4="breathe(red)")
    halo.writes()
    await halo.driver.stream({"ring1": (0, 5, 0), "ring4": (7, 0, 0)})
    await halo.driver.stream({"ring1": (0, 5, 0), "ring4": (7, 0, 9)})
    await halo.driver.stream({"ring1": (0, 5, 0)})
    assert halo.writes() == [(0x01, "050000000000000007"), (0x0B, "09")]


async def test_a_dark_stream_goes_into_standby_and_one_transfer_wakes_it():
    halo = await started()
    await halo.show(fun="audio_sync()")
    await anyio.sleep_until(halo.driver.due())
    await halo.driver.tend(False)
    assert halo.writes()[-1] == (0x11, "00") and halo.driver.due() is None
    await halo.driver.stream({"fun": (0x11,)})
    assert halo.writes() == [(0x0C, "1103003f07c0")] and halo.driver.due() is None


async def test_audio_sync_runs_on_the_chip():
    halo = await started("audio = true")
    plan = await halo.show(fun="audio_sync(speed='medium', gain=-18, threshold=5, highpass=510)")
    assert plan.lights["fun"].engine == "audio-sync" and halo.simulator.listening
    assert halo.simulator.read(1, 0x0D, 2) == bytes([0b011_1_0_1_10, 5])
    await halo.show()
    assert not halo.simulator.listening and halo.simulator.in_standby(1)


@pytest.mark.parametrize(
    ("keys", "light", "gain", "reason"),
    [
        ("", "fun", 1, "no audio"),
        ("audio = true", "ring1", 1, "only ALED"),
        ("audio = true", "fun", 0.5, "7.5 mA"),
    ],
)
def test_audio_sync_moves_to_the_host_with_a_reason(keys, light, gain, reason):
    halo = Halo(keys)
    plan = halo.chip.compile(halo.wishes(gain, **{light: "audio_sync()"})).lights[light]
    assert plan.engine == "stream" and reason in dict(plan.refusals)["audio-sync"]


async def test_the_budget_dims_the_lowest_priority_first():
    halo = await started("budget_ma = 60")
    plan = await halo.show(ring3="solid(white)", ring1="solid(white)", ring2="solid(white)")
    assert ma(halo)[:9] == pytest.approx([5] * 3 + [0] * 3 + [15] * 3)
    assert not plan.lights["ring3"].notes and "dimmed to 33 %" in plan.lights["ring1"].notes[0]


async def test_budget_and_max_ma_hold_after_every_byte_on_spi():
    halo, chance, seen = (
        await started("budget_ma = 40", bus="spi:0.0", ring="max_ma = 11"),
        random.Random(1),
        [],
    )
    halo.hardware.buses["halo"].hooks.append(lambda t, *_: seen.append(halo.simulator.currents(t)))
    for _ in range(100):
        lights = chance.sample(sorted(halo.board.lights), 4)
        await halo.show(**{light: f"solid('#{chance.getrandbits(24):06x}')" for light in lights})
    assert 39 < max(map(sum, seen)) <= 40 + 1e-6
    assert max(max(row[:12]) for row in seen) <= 11


async def test_a_kept_light_outlives_the_driver_without_a_flicker():
    halo = await started()
    await halo.show(ring1="solid(red)", ring2="solid(red)")
    seen = []
    halo.hardware.buses["halo"].hooks.append(lambda t, *_: seen.append(halo.simulator.currents(t)[0]))
    await halo.driver.shut_down(keep=["ring1"])
    assert ma(halo) == [15] + [0] * 12
    await halo.driver.bring_up(keep=["ring1"])
    await halo.show(fun="solid(white)")
    assert set(seen) == {15} and ma(halo) == [15] + [0] * 11 + [15]
    await halo.show(ring1="solid(black)")
    assert halo.simulator.in_standby(anyio.current_time())


async def test_a_light_left_brighter_than_the_board_allows_is_not_kept():
    halo = Halo(ring="max_ma = 5")
    halo.simulator.write(0, 0x00, b"\xff")
    halo.simulator.write(0, 0x11, b"\xc1")
    await halo.driver.bring_up(keep=["ring1"])
    assert halo.simulator.in_standby(anyio.current_time())


async def test_check_notices_a_brown_out():
    halo = await started()
    await halo.show(ring1="solid(red)")
    assert await halo.driver.check()
    halo.simulator.power_cycle(anyio.current_time())
    assert not await halo.driver.check()


async def test_a_floating_spi_line_is_no_chip():
    halo = Halo(bus="spi:0.0")
    halo.simulator.read = lambda t, register, length: b"\xff" * length
    with pytest.raises(NoAnswerError, match="0xff"):
        await halo.driver.probe()


async def test_keeping_a_light_does_not_light_its_output_in_a_disabled_set():
    halo = Halo('[lights.odd]\nchip = "halo"\noutputs = ["r1", "r2", "r3"]', rings=0)
    halo.simulator.write(0, 0x00, bytes.fromhex("3f0000ff"))
    halo.simulator.write(0, 0x11, b"\xc1")
    await anyio.sleep(1)
    await halo.driver.bring_up(keep=["odd"])
    assert ma(halo) == [3.75] + [0] * 12


@pytest.mark.parametrize(("effect", "kept_ma"), [("red", 15), ("yellow", 0), ("breathe(yellow)", 0)])
async def test_a_kept_light_gives_way_when_a_plan_needs_its_current(effect, kept_ma):
    halo = await started("budget_ma = 60")
    await halo.show(ring1="white")
    await halo.driver.bring_up(keep=["ring1"])
    await halo.show(ring2=effect)
    assert ma(halo)[:3] == [kept_ma] * 3


async def test_lumens_own_chip_is_known_whatever_its_unused_bits_read():
    halo = Halo("boost_volts = 4.4")
    read = halo.simulator.read
    unused = {0x0E: 0xF0, 0x10: 0xC8, 0x11: 0x10, 0x12: 0xE0}
    halo.simulator.read = lambda t, first, length: bytes(
        byte | unused.get(at, 0) for at, byte in enumerate(read(t, first, length), first)
    )
    for _ in range(2):
        await halo.driver.bring_up()
        await halo.show(ring1="red")
        assert ma(halo)[0] == 15
