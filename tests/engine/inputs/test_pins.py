import anyio
import pytest

from lumen import blink
from lumen.board import parse_board
from lumen.testing import open_rig

pytestmark = pytest.mark.anyio

SHARED_LINE = "version = 1\n" + "".join(
    f"""
    [chips.{name}]
    type = "lp5521"
    bus = "i2c:1"
    address = {address}
    int_pin = "gpiochip0:4"
    [lights.{name}]
    chip = "{name}"
    outputs = ["r", "g", "b"]
    """
    for name, address in (("one", 0x32), ("two", 0x33))
)


@pytest.fixture
async def heard(rig):
    gestures = []

    async def listen():
        async for gesture in rig.engine.buttons["power"].gestures():
            gestures.append(gesture)

    async with anyio.create_task_group() as tasks:
        tasks.start_soon(listen)
        await rig.settle()
        yield gestures
        tasks.cancel_scope.cancel()


@pytest.fixture
def wire(rig):
    return rig.bench.wires[rig.engine.board.buttons["power"].pin]


async def test_press_hold_and_double_press(rig, heard):
    await rig.press("power", 1)
    await rig.press("power")
    await rig.press("power")
    assert heard == ["press", "hold", "release", "press", "release", "press", "double", "release"]


async def test_bouncing_contacts_give_one_press(rig, heard, wire):
    for level in (False, True, False, True, False):
        wire.set(level)
        await rig.skip(0.003)
    await rig.skip(0.1)
    assert heard == ["press"]


@pytest.mark.parametrize("interval", [0.001, 0.003, 0.005, 0.01, 0.019])
@pytest.mark.parametrize("down", [False, True])
async def test_chatter_changes_nothing_since_a_level_has_to_last(rig, heard, wire, interval, down):
    wire.set(not down)
    await rig.skip(1)
    heard.clear()
    for level in [down, not down] * round(0.5 / interval):
        wire.set(level)
        await rig.skip(interval)
    await rig.skip(0.1)
    assert heard == []


async def test_a_button_with_no_debounce_hears_the_shortest_press():
    board = parse_board(SHARED_LINE + '[buttons.go]\npin = "gpiochip0:9"\ndebounce = 0')
    async with open_rig(board) as rig:
        with rig.engine.buttons["go"].gestures() as gestures, anyio.fail_after(1):
            await rig.settle()
            await rig.press("go", 0.001)
            assert [await anext(gestures), await anext(gestures)] == ["press", "release"]


async def test_a_pulse_shorter_than_the_debounce_does_not_swallow_the_next_press(rig, heard):
    await rig.press("power", 0.005)
    await rig.press("power")
    assert heard == ["press", "release"]


async def test_a_lost_release_edge_leaves_no_button_down(rig, heard, wire, monkeypatch):
    wire.set(False)
    await rig.skip(0.1)
    monkeypatch.setattr(wire, "stir", lambda: None)
    wire.set(True)
    await rig.skip(1.1)
    assert heard[-1] == "release"


@pytest.mark.parametrize("oscillator", [0.96, 1.04])
async def test_play_ends_when_the_chip_says_so_even_on_a_shared_line(oscillator):
    async with open_rig(parse_board(SHARED_LINE)) as rig:
        for simulator in rig.bench.simulators.values():
            simulator.oscillator = oscillator
        jobs = [rig.engine.play(light, blink("red", on=1, times=5)) for light in ("one", "two")]
        start = anyio.current_time()
        for job in jobs:
            await job.wait()
            assert anyio.current_time() - start == pytest.approx(10 / oscillator, abs=0.04)


async def test_a_lost_interrupt_hangs_nothing_and_the_next_is_heard(monkeypatch):
    async with open_rig(parse_board(SHARED_LINE)) as rig:
        wire = rig.bench.wires["gpiochip0:4"]
        with monkeypatch.context() as patch:
            patch.setattr(wire, "stir", lambda: None)
            with anyio.fail_after(12):
                await rig.engine.play("one", blink("red", on=1, times=5)).wait()
        await rig.skip(1)
        assert wire.get()
        with anyio.fail_after(10.05):
            await rig.engine.play("two", blink("red", on=1, times=5)).wait()
