"""`lumen bringup` with an owner who answers, through the real I/O libraries."""

import io
import json
import os
import signal
import sys

import pytest

from lumen.board import load_board, parse_board
from lumen.bringup.observer import Seen, Sighting
from lumen.bringup.terminal import Terminal
from tests.rigs.umockdev import PATIENCE, open_devices

BOARD = """
version = 1
chips.indicator = { type = "lp5521", bus = "i2c:7", en_pin = "gpiochip3:1", int_pin = "gpiochip3:2" }
lights.status = { chip = "indicator", outputs = ["r", "g", "b"], max_ma = 10 }
buttons.power = { pin = "gpiochip3:3" }
"""
LIGHTS = load_board(None).lights


@pytest.fixture
def devices(tmp_path):
    (tmp_path / "board.toml").write_text(BOARD)
    with open_devices(parse_board(BOARD)) as opened:
        yield opened


def start(devices, folder):
    return devices.start(
        sys.executable,
        "-m",
        "lumen",
        "bringup",
        "--board",
        folder / "board.toml",
        "-o",
        folder / "report.txt",
    )


def questions(process):
    """Each question as it is asked, until the program ends."""
    heard = b""
    while chunk := os.read(process.stdout.fileno(), 4096):
        if (heard := heard + chunk).endswith(b"] "):
            yield heard.decode().splitlines()[-1]


def test_an_owner_whose_red_and_blue_are_swapped_gets_the_corrected_outputs(devices, tmp_path):
    process = start(devices, tmp_path)
    for question in questions(process):
        currents = devices.currents("indicator")
        if "Press" in question:
            with devices.lock:
                devices.drive("gpiochip3:3", False)
                reads = len(devices.calls)
            devices.wait_until(
                lambda reads=reads: len(devices.calls) >= reads + 3
            )  # it has seen the level last
            devices.drive("gpiochip3:3", True)
            continue
        lit = [color for color, ma in zip(("Blue", "g", "red"), currents, strict=True) if ma]
        print(lit[0] if "colour" in question else "yes" if lit else "no", file=process.stdin, flush=True)
    assert process.wait(PATIENCE) == 1
    report = (tmp_path / "report.txt").read_text()
    assert '[lights.status]\noutputs = ["b", "g", "r"]' in report and "answered by: the owner" in report
    assert "gpiochip3:3 goes low while it is pressed" in report
    assert (devices.currents("indicator"), devices.broken_rules) == ((0, 0, 0), [])


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGHUP])
def test_ctrl_c_at_a_question_leaves_all_dark_and_keeps_what_was_found(devices, tmp_path, number):
    process = start(devices, tmp_path)
    next(questions(process))
    assert devices.currents("indicator")[0] > 1
    process.send_signal(number)
    assert process.wait(PATIENCE) == 1 and "Traceback" not in process.stderr.read()
    assert devices.currents("indicator") == (0, 0, 0) and devices.in_standby("indicator")
    assert "Stopped before the end" in (tmp_path / "report.txt").read_text()


def test_a_torch_that_waits_for_its_answer_goes_out_if_the_command_is_killed(tmp_path):
    text = """
    version = 1
    chips.panel = { type = "lp39542", bus = "i2c:7", flash_en_pin = "gpiochip3:1" }
    lights.flash = { chip = "panel", outputs = ["flash"] }
    """
    (board := tmp_path / "board.toml").write_text(text)
    with open_devices(parse_board(text)) as devices:
        command = ["bringup", "--board", board, "--flash", "-o", tmp_path / "report.txt"]
        process = devices.start(
            sys.executable, "-m", "lumen", *command, env={"LUMEN_SOCKET": tmp_path / "sock"}
        )
        asked = questions(process)
        assert "Do not look into it" in next(asked) and not any(devices.currents("panel"))
        print("y", file=process.stdin, flush=True)
        assert "2. Is flash lit" in next(asked) and devices.currents("panel")[-1] > 70
        process.kill()
        devices.wait_until(lambda: not any(devices.currents("panel")))


def test_json_asks_nothing(devices, tmp_path):
    report = json.loads(devices.lumen("bringup", "--board", tmp_path / "board.toml", "--json").stdout)
    assert (report["finished"], report["simulated"], report["answered_by"]) == (True, False, "nobody")
    assert {each["topic"]: each["verdict"] for each in report["findings"]}["reset"] == "ok"


@pytest.mark.anyio
@pytest.mark.parametrize(
    ("light", "typed", "lit"),
    [
        ("left", "r", [("left", 0)]),
        ("left", " GREEN \r", [("left", 1)]),
        ("left", "yes\nblu\nb", [("left", 2)]),
        ("left", "none", []),
        ("left", "yellow", [("left", 0), ("left", 1)]),
        ("left", "right blue", [("right", 2)]),
        ("left", "right\nright r", [("right", 0)]),
        ("backlight", "y", [("backlight", 0)]),
        ("backlight", "white", [("backlight", 0)]),
        ("backlight", "keys", [("keys", 0)]),
        ("backlight", "n", []),
        ("left", "", None),
        ("left", "what", None),
    ],
)
async def test_answers_are_taken_as_people_type_them_and_an_unclear_one_is_asked_again(
    monkeypatch, light, typed, lit
):
    monkeypatch.setattr(sys, "stdin", io.StringIO(f"{typed}\n"))
    seen = await Terminal(LIGHTS).look(LIGHTS[light], LIGHTS[light].outputs[0])
    assert seen == (None if lit is None else Seen(tuple(Sighting(*each) for each in lit)))
