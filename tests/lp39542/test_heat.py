"""The limit on heat, measured from the simulator's current. LUMEN_FLASH_RUNS sets the number of random histories."""

import os
import random

import anyio
import pytest

from lumen.chips.conditions import Conditions
from lumen.engine.core import open_engine
from lumen.engine.status import status_of
from tests.daemon.conftest import home  # noqa: F401
from tests.lp3952.bench import board_text, plans, send
from tests.lp39542.bench import FLASH_MA, KEPT, NRST, TORCH_MA, WIRED, Ammeter, Handheld, board

pytestmark = pytest.mark.anyio

SHORT = "heat_window = 20\ntorch_cooldown = 1"
EFFECTS = [
    *["white", "0.6", "solid(white, 3)", "breathe(white, period=2)", "blink(white, on=3, off=0.2)"],
    *["blink(white, on=0.6, off=0.3)", "solid(white, 0.6)", "solid(white, 1)", "solid(white, 0.05)"],
]


@pytest.mark.parametrize(
    ("keys", "effect"),
    [("", "blink(white, on=0.6, off=0.3)"), ("torch_ma = 300", "blink(white, on=0.6, off=0.3)"), ("", None)],
)
async def test_by_default_the_flash_averages_a_third_of_full_over_any_five_minutes(keys, effect):
    meter = Ammeter(handheld := Handheld(board(f"{WIRED}\nflash_cooldown = 0.1\n{keys}")))
    async with open_engine(handheld.hardware()) as engine:
        for _ in range(1 if effect else 150):
            engine.play("flash", effect or "solid(white, duration=1)")
            await anyio.sleep(330 if effect else 1.2)
    assert 0.31 * FLASH_MA < meter.worst_average(300) <= FLASH_MA / 3


async def test_an_effect_below_the_average_is_never_put_out_and_its_plan_has_no_warning():
    device, effect = board(f"{WIRED}\n{SHORT}"), "blink(white, on=0.5)"
    assert "heat_ma" not in str(plans(device, flash=effect)["flash"].notes)
    meter = Ammeter(handheld := Handheld(device))
    async with open_engine(handheld.hardware()) as engine:
        engine.play("flash", effect)
        await anyio.sleep(100)
    assert meter.ma.mean() == pytest.approx(TORCH_MA / 2, rel=0.01)


async def test_a_torch_that_is_cool_enough_burns_for_its_whole_torch_limit():
    meter = Ammeter(handheld := Handheld(board(SHORT)))
    async with open_engine(handheld.hardware()) as engine:
        engine.play("flash", 0.6)
        await anyio.sleep(70)
    ((start, end),) = meter.stretches(lambda ma: ma > 0)
    assert end - start == pytest.approx(60, abs=0.05)


async def test_the_plan_the_status_and_the_log_say_what_the_limit_does(caplog):
    device = board(f"{SHORT}\nheat_ma = 50")
    assert "if it has to cool: heat_ma allows" in str(
        plans(device, flash="blink(white, on=0.5)")["flash"].notes
    )
    plan = plans(device, flash="solid(0.7354, 20)")["flash"]
    # Of 1000 mA·s, those of 1.1 s are kept for a bus that hangs at the last moment.
    assert "goes out after 5.68 s: heat_ma allows an average of 50 mA over any 20 s" in plan.notes[-1]
    meter = Ammeter(handheld := Handheld(device))
    async with open_engine(handheld.hardware()) as engine:
        engine.play("flash", "solid(0.7354, 20)")
        await anyio.sleep(10)
        for words in (status_of(engine).lights["flash"].notes[0], caplog.text):
            assert "flash has averaged its heat_ma of 50 mA, and is put out" in words
        ((start, end),) = meter.stretches(lambda ma: ma > 0)
        assert end - start == pytest.approx(5.68, abs=0.05)
        assert plan.error == pytest.approx(73.54 * (1 - (end - start) / 20), abs=0.2)


def test_a_pulse_that_the_limit_could_never_allow_is_not_planned():
    plan = plans(board(f"{WIRED}\ntorch_ma = 0\nheat_ma = 5\nheat_window = 10"), flash="solid(white, 0.2)")[
        "flash"
    ]
    assert plan.engine == "static"


async def test_a_daemon_that_is_restarted_in_a_loop_gains_no_heat(tmp_path):
    meter = Ammeter(handheld := Handheld(board(SHORT), tmp_path / "lumen.sock"))
    for _ in range(10):
        async with open_engine(handheld.hardware()) as engine:
            engine.play("flash", "white")
            await anyio.sleep(3)
    assert 0.28 * FLASH_MA < meter.worst_average(20) <= FLASH_MA / 3


@pytest.mark.parametrize("left_by", ["lumen", "another program"])
async def test_a_torch_that_burnt_out_of_reach_counts(left_by):
    handheld = Handheld(board(SHORT))
    if left_by != "lumen":
        send(handheld.chip, 0, "00=00 0B=64 10=03")
        handheld.dead = True
    async with open_engine(handheld.hardware()) as engine:
        engine.play("flash", "blink(white, on=1, off=0.1)")
        await anyio.sleep(0.5)
        handheld.dead = True
        await anyio.sleep(30)
        assert handheld.flash_ma == TORCH_MA
        handheld.mend()
        while handheld.flash_ma:
            await anyio.sleep(0.1)
        meter = Ammeter(handheld)
        await anyio.sleep(15)
    # Twenty seconds at half current are a third on average only once a third of them have left the window.
    assert meter.stretches(lambda ma: ma > 0)[0, 0] > 20 / 3 - 0.1


async def test_a_suspend_without_warning_counts(monkeypatch):
    asleep = [0]
    monkeypatch.setattr("lumen.chips.lp39542.safety._seconds_asleep", lambda: asleep[0])
    handheld = Handheld(board())
    async with open_engine(handheld.hardware()) as engine:
        engine.play("flash", "white")
        await anyio.sleep(1)
        asleep[0] = 600
        await anyio.sleep(0.3)
        assert handheld.flash_ma == 0


@pytest.mark.parametrize(
    "content", [b"\xff\x00", b'{"heat": 3}', b'{"heat": {"since": 9e5, "locked_until": 9e5}}']
)
async def test_a_record_that_is_damaged_or_from_before_a_reboot_does_not_keep_the_torch_dark(
    content, tmp_path
):
    (tmp_path / "lumen.sock.sim-chip").write_bytes(content)
    handheld = Handheld(board(), tmp_path / "lumen.sock")
    async with open_engine(handheld.hardware()) as engine:
        engine.play("flash", "white")
        await anyio.sleep(0.1)
        assert handheld.flash_ma == TORCH_MA


async def test_a_record_that_cannot_be_written_is_reported_once(tmp_path, caplog):
    handheld = Handheld(board(), tmp_path / "missing" / "lumen.sock")
    async with open_engine(handheld.hardware()) as engine:
        engine.play("flash", "blink(white, on=0.2)")
        await anyio.sleep(0.9)
        assert handheld.flash_ma == TORCH_MA and caplog.text.count("a restart will forget") == 1


async def meddle(handheld, engine, meter, chance):
    """One random thing that a user, the camera or the bus does. It lasts a while."""
    what = chance.choice(["play"] * 4 + ["dead", "hung", "brown-out", "dim", "backlight", "strobe", "strobe"])
    if what == "play":
        engine.play("flash", chance.choice(EFFECTS), name="flash", priority=1)
    elif what == "backlight":
        engine.play("backlight", "white", name="backlight", priority=chance.choice([0, 2]))
    elif what == "dim":
        engine.dimmer = chance.choice([1, 1, 0.9, 0.3])
    elif what == "brown-out":
        meter.catch_up(anyio.current_time())
        handheld.chip.power_cycle(anyio.current_time())
    elif what == "dead":
        handheld.dead = True
    elif what == "hung":
        handheld.hang()
    elif handheld.chip.strobe:
        handheld.chip.strobe.set(True)
    await anyio.sleep(chance.choice([0.02, 0.3, 1.5, 4]) * chance.random())
    handheld.mend()
    if handheld.chip.strobe:
        handheld.chip.strobe.set(False)


@pytest.mark.parametrize("seed", range(int(os.environ.get("LUMEN_FLASH_RUNS", "6"))))
async def test_no_history_of_effects_faults_reloads_and_restarts_gets_round_the_limits(seed, tmp_path):
    chance = random.Random(seed)
    heat_ma, torch_ma, cooldown = (
        chance.choice([75, 90] if seed % 3 == 0 else [35, 70]),
        chance.choice([150, 300]),
        chance.choice([0.1, 1]),
    )
    keys = [chance.choice([WIRED, NRST, f"{WIRED}\n{NRST}"]), "camera_strobe = true" * (seed % 3 == 0)]
    keys += [SHORT, f"heat_ma = {heat_ma}", f"torch_ma = {torch_ma}", f"flash_cooldown = {cooldown}"]
    device = board("\n".join(keys), backlight=KEPT)
    handheld = Handheld(device, tmp_path / "lumen.sock", conditions=Conditions(seed))
    async with open_engine(earlier := handheld.hardware()):
        await anyio.sleep(0.2)
    meter = Ammeter(handheld)
    for _ in range(5):
        hardware = handheld.hardware()
        if chance.random() < 0.5:
            hardware.carry_on_from(earlier)
        async with open_engine(earlier := hardware, keep=True) as engine:
            engine.play("flash", chance.choice(EFFECTS), name="flash", priority=1)
            for _ in range(15):
                await meddle(handheld, engine, meter, chance)
            handheld.dead = chance.random() < 0.3
        handheld.mend()
    await anyio.sleep(1.4)
    assert handheld.flash_ma == 0 and meter.worst_average(20) <= heat_ma
    # A camera that seldom fires is still charged for a whole pulse each time that it could have.
    assert meter.worst_average(20) > (0 if handheld.chip.strobe else 5)
    if torch_ma < FLASH_MA:
        lit = meter.stretches(lambda ma: ma > 0)
        for start, end in meter.stretches(lambda ma: ma > torch_ma):
            if end - start > meter.STEP:
                assert end - start < 1.2 / 0.91 + meter.STEP
                assert not any(end - meter.STEP < again < end + cooldown - meter.STEP for again, _ in lit)


async def test_the_daemon_hands_the_heat_on_to_the_next_daemon(home):  # noqa: F811
    home.write("board.toml", board_text(SHORT, part="lp39542"))
    lit = []
    for _ in range(4):
        async with home.serve() as served:
            await served.client.play("flash", "white")
            await anyio.sleep(5)
            lit.append(any(await served.ma("flash")))
    assert lit == [True, True, False, False]
