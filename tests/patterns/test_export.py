"""Exports, carried out as their users would: by a C compiler, by i2cset, and as Linux's lp55xx driver does."""

import os
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest
from click.testing import CliRunner

from lumen.board import load_board, parse_board
from lumen.board.planning import plan_effect
from lumen.chips import Bench
from lumen.chips.export import export
from lumen.cli import main
from lumen.effects import parse_effect
from lumen.errors import InputError
from tests.kernel.recipe import hex_recipe
from tests.needs import program
from tests.reference import error_points
from tests.rigs.umockdev import open_devices

HANDHELD = load_board(None)
WIRED = parse_board("""
version = 1
[chips.indicator]
type = "lp5521"
bus = "i2c:1"
address = 0x33
[chips.sides]
type = "lp3952"
bus = "i2c:1"
r_rgb = 5600
[chips.halo]
type = "lp55281"
bus = "spi:0.0"
r_rgb = 8200
[lights.status]
chip = "indicator"
outputs = ["b", "r", "g"]
max_ma = 8
[lights.left]
chip = "sides"
outputs = ["r1", "g1", "b1"]
[lights.ring1]
chip = "halo"
outputs = ["r1", "g1", "b1"]
""")
NASTY = "x */ ??/\n$(touch pwned) `touch pwned` \\\n#error /* \"'\\"
PRINT_STEPS = """
#include <stdio.h>
#include "steps.h"
int main(void) {
    for (unsigned i = 0; i < sizeof STEPS / sizeof *STEPS; i++) {
        struct lumen_step s = STEPS[i];
        int writes = s.op == LUMEN_WRITE || s.op == LUMEN_TRY_WRITE;
        int may_fail = s.op == LUMEN_TRY_WRITE || s.op == LUMEN_TRY_READ;
        printf("%d %d %d %d %lu\\n", writes, may_fail, s.reg, s.value, (unsigned long)s.pause_us);
    }
}
"""


def exported(board, light, effect, format, name=None):
    ((chip, plan),) = plan_effect(board, light, parse_effect(effect)).items()
    return export(board.chips[chip], plan, format, name or light), plan.lights[light]


def error_of(simulator, start, light, effect, plan):
    timeline, columns = parse_effect(effect), [simulator.outputs.index(output) for output in light.outputs]
    span = plan.duration or (
        None if plan.period_error < 0.01 else pytest.fail("choose a period that the chip has")
    )
    return error_points(
        timeline, lambda times: simulator.sample(start + times)[:, columns], light.max_ma, span
    )


def run_c(tmp_path, source, array, chip):
    """Compile the array, and play its steps into a fresh strict simulator over a bus that takes no time."""
    (tmp_path / "steps.h").write_text(source)
    flags = [
        "-std=c99",
        "-Wall",
        "-Wextra",
        "-Werror",
        "-pedantic",
        f"-DSTEPS={array}",
        "-xc",
        "-",
        "-o",
        "steps",
    ]
    subprocess.run(
        [program("gcc", "gcc libc6-dev"), *flags], input=PRINT_STEPS.encode(), cwd=tmp_path, check=True
    )
    simulator, t, last = chip.simulator(Bench()), 0.0, 0.0
    for line in subprocess.check_output([tmp_path / "steps"]).splitlines():
        writes, may_fail, register, value, pause_us = map(int, line.split())
        with suppress(*[OSError] * may_fail):
            simulator.write(t, register, bytes([value])) if writes else simulator.read(t, register, 1)
        last, t = t, t + pause_us / 1e6
    return simulator, last


@pytest.mark.parametrize(
    ("light", "effect", "engine"),
    [
        ("status", "breathe(amber, period=2)", "program"),
        ("status", "blink(teal, on=0.25, times=3)", "program"),
        ("status", "solid('#204080')", "static"),
        ("left", "blink(red, on=0.393216, off=0.786432)", "pattern"),
        ("backlight", "solid(0.6)", "static"),
        ("ring3", "solid(orange)", "static"),
    ],
)
def test_the_c_array_makes_a_fresh_chip_show_the_effect(tmp_path, light, effect, engine):
    (source, plan), wiring = exported(HANDHELD, light, effect, "c"), HANDHELD.lights[light]
    simulator, start = run_c(tmp_path, source, f"lumen_{light}_steps", HANDHELD.chips[wiring.chip])
    assert plan.engine == engine
    assert error_of(simulator, start + 0.03 * (engine == "static"), wiring, effect, plan) < 1.5


@pytest.mark.parametrize(("light", "chip"), [("status", "indicator"), ("left", "sides")])
def test_the_script_runs_through_i2cset_and_names_stay_text(tmp_path, monkeypatch, light, chip):
    program("i2cset", "i2c-tools")
    monkeypatch.chdir(tmp_path)
    script, _ = exported(WIRED, light, "blink(red, on=0.5, off=1.5)", "i2cset", NASTY)
    (tmp_path / "show.sh").write_text(script)
    with open_devices(WIRED) as rig:
        result = rig.run("sh", "show.sh")
        assert (result.returncode, result.stdout, result.stderr) == (0, "", "") and not rig.broken_rules
        simulator, wiring = rig.simulators[chip], WIRED.lights[light]
        ma = simulator.sample(rig.kernel.now() + np.arange(0, 40, 0.01))
        absent = rig.run("sh", "show.sh", "1", "0x35")
    red = ma[:, simulator.outputs.index(wiring.outputs[0])]
    assert red.max() == pytest.approx(wiring.max_ma, rel=0.01) and red.sum() == pytest.approx(ma.sum())
    assert np.mean(red > 0) == pytest.approx(0.25, abs=0.03)
    assert absent.returncode and absent.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["show.sh"]


def test_names_stay_text_in_c(tmp_path):
    source, _ = exported(WIRED, "ring1", "solid(red)", "c", NASTY)
    simulator, t = run_c(tmp_path, source, "lumen_x_touch_pwned_touch_pwned_error_steps", WIRED.chips["halo"])
    assert simulator.currents(t + 1)[0] == pytest.approx(15)


def as_linux_loads(text, chip):
    """What leds-lp5521 writes for `led_current`, each engine's `engineN_load`, and `run_engine`."""
    writes = [(0x00, b"\xc0"), (0x01, b"\x3f"), (0x08, b"\x19"), (0x01, b"\x15")]
    for engine, current, words in (line.split() for line in text.splitlines() if not line.startswith("#")):
        writes += [(0x04 + int(engine), bytes([int(current)]))]
        writes += [(0x20 * int(engine) - 0x10, bytes.fromhex(words).ljust(32, b"\0"))]
    simulator = chip.simulator(Bench())
    for index, write in enumerate([*writes, (0x01, b"\x2a"), (0x00, b"\xea")]):
        simulator.write(index / 500, *write)
    return simulator, index / 500


@pytest.mark.parametrize(
    "effect",
    [
        "solid('#204080')",
        "blink('#ff6020', on=0.25, off=0.75)",
        "keyframes([(0, red), (0.5, red), (0.5, '#600000'), (1, '#600000')], loop=True)",
        "breathe(amber, period=2)",
        "fade(black, teal, 2)",
        "rainbow(3)",
    ],
)
def test_hex_shows_the_effect_under_linuxs_logarithmic_curve(effect):
    text, plan = exported(WIRED, "status", effect, "hex")
    simulator, start = as_linux_loads(text, WIRED.chips["indicator"])
    assert "LOG_EN" in text and "led_current" in text
    assert (
        error_of(simulator, start + 0.03 * (plan.engine == "static"), WIRED.lights["status"], effect, plan)
        < 2
    )


def test_the_manuals_recipe_gives_linux_every_word_through_the_files_that_take_whole_programs(tmp_path):
    """The folder has those attributes of leds-lp5521 that need no firmware request."""
    (device := tmp_path / "device").mkdir()
    for channel in range(3):
        (led := tmp_path / f"class/leds/lp5521:channel{channel}").mkdir(parents=True)
        (led / "device").symlink_to(device)
    environment = {**os.environ, "PATH": f"{sys.prefix}/bin:{os.environ['PATH']}"}
    script = hex_recipe().replace("/sys/", f"{tmp_path}/")
    subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=environment, check=True)
    wanted = {"run_engine": "1\n"}
    for line in (tmp_path / "breathe.hex").read_text().splitlines()[-3:]:
        engine, current, words = line.split()
        wanted |= {f"engine{engine}_mode": "load\n", f"engine{engine}_load": f"{words}\n"}
        assert (
            tmp_path / f"class/leds/lp5521:channel{int(engine) - 1}/led_current"
        ).read_text() == f"{current}\n"
    assert {path.name: path.read_text() for path in device.iterdir()} == wanted
    assert len(wanted) == 7


@pytest.mark.parametrize("format", ["hex", "c"])
@pytest.mark.parametrize("effect", ["blink(teal, on=0.25, times=3)", "fade(black, teal, 2)"])
def test_a_finite_export_raises_no_interrupt(tmp_path, effect, format):
    (text, _), chip = exported(HANDHELD, "status", effect, format), HANDHELD.chips["indicator"]
    simulator, start = (
        as_linux_loads(text, chip) if format == "hex" else run_c(tmp_path, text, "lumen_status_steps", chip)
    )
    assert simulator.sample(start + np.arange(0, 10, 0.05)).max() > 1
    assert simulator.read(start + 10, 0x0C, 1)[0] & 0b111 == 0  # STATUS: R_INT, G_INT and B_INT


def test_an_interrupt_that_the_user_wrote_is_exported():
    text, _ = exported(HANDHELD, "status", "program(g='40FF4D00D000', log=True)", "hex")
    assert text.splitlines()[-2].split()[2] == "40ff4d00d000"


def test_a_logarithmic_program_is_exported_word_for_word():
    text, _ = exported(HANDHELD, "status", "program(g='037F4D0003FF6000', log=True)", "hex")
    assert text.splitlines()[-2].split() == ["2", "100", "037f4d0003ff6000"]


@pytest.mark.parametrize(
    ("board", "light", "effect", "format", "message"),
    [
        (HANDHELD, "ring1", "breathe(red)", "c", "ring1 needs the host .* stream"),
        (HANDHELD, "status", "audio_sync()", "hex", "status needs the host"),
        (HANDHELD, "left", "solid(red)", "hex", "hex is for an LP5521"),
        (HANDHELD, "flash", "solid(white)", "i2cset", "overheating"),
        (WIRED, "ring1", "solid(red)", "i2cset", "is on SPI"),
        (HANDHELD, "status", "solid(red)", "pdf", "hex"),
    ],
)
def test_what_cannot_be_exported_is_refused(board, light, effect, format, message):
    with pytest.raises(InputError, match=message):
        exported(board, light, effect, format)


@pytest.mark.anyio
async def test_it_can_be_called_from_a_running_loop_and_gives_what_the_command_prints():
    printed = CliRunner().invoke(main, ["compile", "Status", "solid(red)", "--format", "C"]).stdout
    assert printed == exported(HANDHELD, "status", "solid(red)", "c")[0] and "0x32" in printed
