import errno
import math

import anyio
import pytest

from lumen import blink, breathe, rainbow
from lumen.board import Hardware, parse_board
from lumen.board.planning import plan_effect
from lumen.engine.core import open_engine
from lumen.plugins.linux_leds import KernelLeds
from lumen.testing import open_rig
from tests.reference import error_points

pytestmark = pytest.mark.anyio

BOARD = """
version = 1
[chips.kernel]
type = "linux-leds"
bus = "sysfs"
root = "{root}"
leds = [
  {{ name = "rgb:status", output = "status", multicolor = true }},
  {{ name = "green:power", output = "power", max_brightness = 1 }},
]
[lights.status]
chip = "kernel"
outputs = ["status_r", "status_g", "status_b"]
[lights.power]
chip = "kernel"
outputs = ["power"]
"""


def board(root="/sys/class/leds", hz=None):
    text = BOARD.format(root=root).replace("leds = [", f"tick_hz = {hz}\nleds = [" if hz else "leds = [")
    return parse_board(text, chip_types=[KernelLeds])


def seconds_lit_and_in_all(pattern, hz, jiffies=0):
    """Of a pattern's third lap, by Linux's `pattern_trig_timer_function` and `calc_wheel_index`."""
    numbers = list(map(int, pattern.split()))
    assert len(pattern) < 4096 and len(numbers) <= 2 * 1024
    assert numbers[::4] == numbers[2::4] and not any(numbers[3::4]), "the kernel would ramp"
    for _ in range(3):
        began, lit = jiffies, 0
        for brightness, ms in zip(numbers[::4], numbers[1::4], strict=True):
            expires, clk = jiffies + math.ceil(ms * hz / 1000), jiffies + 1
            shift = 3 * next(level for level in range(9) if expires - clk < 63 << 3 * level)
            fires = (expires >> shift) + 1 << shift
            lit, jiffies = lit + (fires - jiffies) * bool(brightness), fires
    return lit / hz, (jiffies - began) / hz


@pytest.mark.parametrize(
    ("light", "effect", "engine"),
    [
        ("power", blink(on=0.1, off=0.9), "pattern"),
        ("status", breathe("amber", period=4), "pattern"),
        ("status", rainbow(period=3), "stream"),
    ],
)
async def test_the_light_is_as_good_as_its_plan_says(light, effect, engine):
    async with open_rig(board()) as rig:
        await rig.play(light, effect)
        plan, ma = rig.status().lights[light], await rig.record(light, effect.period)
    assert plan.engine == engine
    assert error_points(effect, lambda t: ma[(t * 1000).round().astype(int)], 5) == pytest.approx(
        plan.error, abs=0.1
    )
    assert plan.error < 2


@pytest.mark.parametrize("effect", ["#301008", blink("#301008"), breathe("amber", period=1)], ids=str)
async def test_dimming_never_adds_light_and_puts_out_neither_a_faint_colour_nor_an_on_off_led(effect):
    peaks = []
    for dimmer in (1, 0.99, 0.3, 0.02):
        async with open_rig(board()) as rig:
            rig.engine.dimmer = dimmer
            await rig.play("status", effect)
            await rig.play("power", blink(on=0.1, off=0.9))
            peaks.append((await rig.record("status", 1)).max())
            assert (await rig.record("power", 1)).max() == 5
    assert peaks == sorted(peaks, reverse=True) and 0 < peaks[-1] < peaks[0]


@pytest.fixture
def sysfs(tmp_path):
    for name, most in (("rgb:status", 255), ("green:power", 1)):
        (tmp_path / name).mkdir()
        (tmp_path / name / "max_brightness").write_text(f"{most}\n")
    (tmp_path / "rgb:status/multi_index").write_text("blue green red\n")
    return tmp_path


@pytest.mark.parametrize("anyio_backend", ["asyncio"])
async def test_it_writes_the_files_that_the_kernel_documents(sysfs, anyio_backend):
    def text(name):
        return (sysfs / name).read_text().strip()

    with Hardware(board(sysfs)) as hardware, anyio.fail_after(30):
        async with open_engine(hardware) as engine:
            engine.play("status", "red")
            engine.play("power", blink(on=0.1, off=0.9))
            await engine.chips.settled()
            assert (text("rgb:status/multi_intensity"), text("rgb:status/brightness")) == ("0 0 255", "255")
            assert text("green:power/trigger") == "pattern"
            assert seconds_lit_and_in_all(text("green:power/pattern"), 250) == (0.1, 1.0)
    assert [text("rgb:status/brightness"), text("green:power/trigger"), text("green:power/brightness")] == [
        "0",
        "none",
        "0",
    ]


@pytest.mark.parametrize("anyio_backend", ["asyncio"])
async def test_a_wrong_max_brightness_is_named(sysfs, anyio_backend):
    (sysfs / "rgb:status/max_brightness").write_text("511\n")
    with Hardware(board(sysfs)) as hardware:
        async with open_engine(hardware) as engine:
            await engine.chips.settled()
            assert "rgb:status goes up to 511" in str(engine.runners["kernel"].fault)


@pytest.mark.parametrize("hz", [100, 250, 300, 1000])
@pytest.mark.parametrize(
    "effect",
    [
        breathe(period=3),
        breathe(period=0.77),
        breathe(period=60),
        blink(on=0.1, off=0.9),
        blink(on=0.05, off=4.96),
        blink(on=7.3, off=100),
        blink(on=600, off=3000),
    ],
    ids=str,
)
def test_a_pattern_keeps_its_period_on_the_kernels_timers_and_the_plan_says_how_well(effect, hz):
    plan = plan_effect(board(hz=hz), "status", effect, engine="pattern")["kernel"].lights["status"]
    for start in (0, 5, 77, 123_457):
        _, period = seconds_lit_and_in_all(plan.listing[0], hz, start)
        assert 100 * abs(period / effect.period - 1) == pytest.approx(plan.period_error, abs=1e-6)
    assert plan.period_error <= 0.5
    assert plan.error < 1


def test_a_long_pause_wakes_the_kernel_seldom_and_leaves_the_flash_its_length():
    plan = plan_effect(board(), "power", blink(on=0.1, off=29.9))["kernel"].lights["power"]
    assert len(plan.listing[0].split()) // 4 <= 5
    assert seconds_lit_and_in_all(plan.listing[0], 250, 13)[0] == pytest.approx(0.1, abs=0.004)


def hand_over_slowly(rig, seconds):
    """As udev does: each `pattern` file that a trigger makes is root's for a while. Returns when each was made."""
    chip, made = rig.engine.board.chips["kernel"], []

    def hook(t, _, operation):
        file, data = chip.file_at(operation.register)[1], getattr(operation, "data", None)
        if (file, data) == ("trigger", b"pattern\n"):
            made.append(t)
        elif file == "pattern" and data and t < made[-1] + seconds:
            raise OSError(errno.EACCES, "Permission denied")

    rig.engine.hardware.buses["kernel"].hooks.append(hook)
    return made


async def test_a_pattern_waits_for_udev_and_the_other_lights_stay_lit():
    async with open_rig(board()) as rig:
        made = hand_over_slowly(rig, 3)
        await rig.play("status", "red")
        for on in (0.5, 0.2):
            await rig.play("power", blink(on=on, off=1 - on))
            await rig.skip(4)
            assert (await rig.record("power", 2)).mean() == pytest.approx(5 * on, abs=0.05)
        chip = rig.status().chips["kernel"]
        assert (chip.health, chip.recoveries, len(made)) == ("ok", 0, 1)
        assert rig.shows("status", "red")


async def test_an_led_is_dark_and_not_at_full_level_while_its_pattern_waits():
    async with open_rig(board()) as rig, anyio.create_task_group() as tasks:
        hand_over_slowly(rig, 3)
        await rig.play("status", "#100000")
        tasks.start_soon(rig.play, "status", breathe("#000020"))
        await anyio.sleep(1)
        assert rig.ma("status") == (0, 0, 0)


async def test_a_pattern_file_that_is_never_handed_over_is_a_fault(caplog):
    async with open_rig(board()) as rig:
        hand_over_slowly(rig, math.inf)
        await rig.play("power", blink())
        await rig.skip(6)
        assert "Permission denied" in rig.status().chips["kernel"].health


async def test_a_pattern_that_another_program_has_stopped_comes_back():
    async with open_rig(board()) as rig:
        await rig.play("power", blink(on=0.5, off=0.5))
        rig.engine.hardware.bench.simulators["kernel"].power_cycle(anyio.current_time())
        rig.engine.chips.check()
        await rig.skip(1)
        assert (await rig.record("power", 2)).mean() == pytest.approx(2.5, abs=0.05)


@pytest.mark.parametrize(
    ("triggers", "engine"),
    [
        ("[none] timer heartbeat", "stream"),
        ("[none] timer pattern", "pattern"),
        ("none [pattern]", "pattern"),
    ],
)
async def test_on_a_kernel_without_the_pattern_trigger_it_streams_and_says_why(sysfs, triggers, engine):
    (sysfs / "green:power/trigger").write_text(f"{triggers}\n")
    async with open_rig(board(sysfs)) as rig:
        await rig.play("power", blink(on=0.5, off=0.5))
        light = rig.status().lights["power"]
        assert (await rig.record("power", 2)).mean() == pytest.approx(2.5, abs=0.1)
    assert light.engine == engine
    assert ("ledtrig-pattern" in "".join(light.notes)) == (engine == "stream")


async def test_a_trigger_that_has_gone_is_not_planned_for_after_a_recovery(sysfs):
    (trigger := sysfs / "green:power/trigger").write_text("[none] pattern\n")
    async with open_rig(board(sysfs)) as rig:
        await rig.play("power", blink(on=0.5, off=0.5))
        assert rig.engine_of("power") == "pattern"
        trigger.write_text("[none]\n")
        rig.bench.simulators["kernel"].power_cycle(anyio.current_time())
        rig.engine.chips.check()
        await rig.skip(1)
        assert rig.engine_of("power") == "stream"


@pytest.mark.parametrize("effect", ["blink(white)", "breathe(amber, period=3)"])
async def test_status_can_be_had_while_a_pattern_plays(home, effect):
    home.write("board.toml", BOARD.format(root="/sys/class/leds"))
    async with home.serve(simulate=True) as served:
        await served.client.play("status", effect)
        light = (await served.client.status()).lights["status"]
    assert (light.engine, type(light.error), type(light.period_error)) == ("pattern", float, float)
