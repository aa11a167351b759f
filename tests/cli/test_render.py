"""`lumen render`, as a user runs it."""

import json
import sys
from itertools import groupby
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner
from PIL import Image, ImageSequence

from lumen.board import load_board
from lumen.cli import main
from lumen.preview import progress
from lumen.preview.device.layout import lay_out
from tests.preview.boards import BOARDS

BOARD = """
version = 1
[chips.halo]
type = "lp55281"
bus = "i2c:7"
r_rgb = 8200
audio = true
[lights.fun]
chip = "halo"
outputs = ["aled"]
max_ma = 15
[lights."灯"]
chip = "halo"
outputs = ["r1", "g1", "b1"]
"""


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def render(*arguments, duration=2, code=0, **environment):
    result = CliRunner(env=environment).invoke(main, ["render", *arguments, "--duration", str(duration)])
    assert result.exit_code == code, result.stderr or result.exception
    return result


def table(path="out.csv"):
    return np.genfromtxt(path, delimiter=",", names=True, deletechars="")


def texts(path):
    return [element.text for element in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")]


def pixel_of(gif, light):
    """The middle of one of the handheld's lights."""
    layout = lay_out(load_board(None))
    lamp, (left, top) = next(lamp for lamp in layout.lamps if lamp.name == light), layout.frame.corners[0]
    zoom = gif.width / layout.frame.width
    return int((lamp.x - left) * zoom), int((lamp.y - top) * zoom)


def test_a_breath_makes_no_transfer_once_it_is_loaded(tmp_path):
    render(
        "status",
        "breathe(amber, period=4)",
        "-o",
        "out.csv",
        "--trace",
        "t.jsonl",
        "--rate",
        "10",
        duration=600,
    )
    times = [json.loads(line)["t"] for line in (tmp_path / "t.jsonl").read_text().splitlines()]
    assert times and not [t for t in times if 0.1 < t < 600]
    last_minute = table()["status.r"][-600:]
    assert np.count_nonzero(np.diff(1 * (last_minute > 5)) == 1) == 15


def test_a_csv_has_the_milliamps_of_every_output():
    render("status", "blink(red, on=0.5)", "-o", "out.csv", "--rate", "4")
    rows = table()
    assert rows.dtype.names[:5] == ("t", "status.r", "status.g", "status.b", "backlight.wled1_4")
    assert rows["t"].tolist() == [0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75]
    assert rows["status.r"][1::2].tolist() == [10, 0, 10, 0] and not rows["status.g"].any()


def test_a_chip_follows_the_music_all_through_a_coarse_render():
    render("left", "audio_sync()", "-o", "fine.csv", duration=12)
    render("left", "audio_sync()", "-o", "coarse.csv", "--rate", "2.5", duration=12)
    fine, coarse = (table(path)["left.r1"] for path in ("fine.csv", "coarse.csv"))
    assert coarse.any() and coarse.tolist() == fine[::40].tolist()


def test_a_png_shows_the_colours_in_their_order():
    render("ring1", "sequence(solid(red, duration=1), solid(blue))", "-o", "OUT.PNG")
    pixels = np.asarray(Image.open("OUT.PNG").convert("RGB")).astype(int)
    red, blue = (
        np.nonzero((np.abs(pixels - color) < 8).all(axis=2))[1] for color in ((255, 0, 0), (0, 0, 255))
    )
    assert len(red) > 20_000 and len(blue) == pytest.approx(len(red), rel=0.05)
    assert red.max() < blue.min()


def test_a_picture_of_a_group_has_its_strips_and_its_snapshots_in_spatial_order(tmp_path):
    (tmp_path / "board.toml").write_text(BOARDS["strip"])
    render("all", "gradient([red, blue])", "--board", "board.toml", "-o", "out.png", duration=1)
    pixels = np.asarray(Image.open("out.png").convert("RGB")).astype(int)
    warmth = pixels[..., 0] - pixels[..., 2]
    strips = np.flatnonzero((np.abs(warmth[:, 400:1400]) > 200).all(axis=1))
    assert warmth[strips[0], 800] > 250 and warmth[strips[-1], 800] < -250
    snapshots = warmth[: strips[0]][np.abs(warmth[: strips[0]]).sum(axis=1).argmax()]
    ends = np.sign(snapshots[np.abs(snapshots) > 150])
    assert [end for end, _ in groupby(ends)] == [1, -1] * 5


def test_a_picture_with_music_has_the_stages_and_the_beats():
    render("left", "audio_sync(mode='frequency')", "-o", "out.svg", duration=6)
    wanted = {
        "sound",
        "beats at 120 BPM",
        "DC remover",
        "gain",
        "bands",
        "peaks",
        "LP3952, audio-sync",
        "bus",
    }
    assert wanted <= set(texts("out.svg"))


@pytest.mark.filterwarnings("error")
def test_silence_is_drawn_too(tmp_path):
    (tmp_path / "board.toml").write_text(BOARD, "utf-8")
    soundfile.write("silence.wav", np.zeros(4000), 8000)
    render("fun", "audio_sync()", "--board", "board.toml", "--audio", "silence.wav", "-o", "out.svg")
    assert {"no beat found", "threshold"} <= set(texts("out.svg"))


@pytest.mark.filterwarnings("error")
def test_names_stay_text(tmp_path):
    (tmp_path / "board.toml").write_text(BOARD, "utf-8")
    effect = "solid(red) # $x^$ <b>&"
    render("灯", effect, "--board", "board.toml", "-o", "out.svg")
    assert {f"{effect} on 灯", "灯", "asked", "shown"} <= set(texts("out.svg"))
    render("灯", effect, "--board", "board.toml", "-o", "out.gif")


def test_a_gif_glows_in_time():
    render("status", "blink(blue, on=0.4, off=0.6)", "-o", "out.gif")
    with Image.open("out.gif") as gif:
        frames = [
            (frame.info["duration"], frame.convert("RGB").getpixel(pixel_of(gif, "status")))
            for frame in ImageSequence.Iterator(gif)
        ]
        assert gif.info["loop"] == 0
    assert sum(ms for ms, _ in frames) == 2000 and len(frames) < 12
    assert sum(ms for ms, (red, _, blue) in frames if blue > 200 and red < 80) == pytest.approx(800, abs=80)


def test_a_gif_of_a_scene_changes_only_the_lights_that_change():
    render("ring", "chase(blink(red, on=0.5, off=1.5), step=0.5)", "-o", "out.gif")
    order = []
    with Image.open("out.gif") as gif:
        places = [pixel_of(gif, f"ring{number}") for number in (1, 2, 3, 4)]
        for frame in ImageSequence.Iterator(gif):
            lit = [frame.convert("RGB").getpixel(place)[0] > 250 for place in places]
            order += [lit.index(True)] if sum(lit) == 1 else []
    assert list(dict.fromkeys(order)) == [0, 1, 2, 3] == sorted(set(order))


def test_a_gif_may_rest_for_longer_than_one_frame_can_last():
    render("status", "solid(red)", "-o", "out.gif", "--rate", "1", duration=1500)
    with Image.open("out.gif") as gif:
        assert sum(frame.info["duration"] for frame in ImageSequence.Iterator(gif)) >= 1_499_000


def test_with_no_file_the_terminal_gets_strips():
    plain = render("status", "blink(red, on=1)", COLUMNS="72").stdout.splitlines()
    assert plain[1].startswith("status") and plain[1].endswith("LP5521, program")
    assert plain[1][12:31] == "█" * 19 and plain[1][32:51] == " " * 19
    colored = render(
        "status", "blink(red, on=1)", FORCE_COLOR="1", COLORTERM="truecolor", TERM="xterm", NO_COLOR=None
    )
    assert "\x1b[38;2;255;24;24m█" in colored.stdout


def test_many_strips_are_folded_to_fit_the_terminal(tmp_path):
    (tmp_path / "board.toml").write_text(BOARDS["strip"])
    terminal = {
        "FORCE_COLOR": "1",
        "COLORTERM": "truecolor",
        "TERM": "xterm",
        "NO_COLOR": None,
        "LINES": "24",
    }
    lines = render("all", "[red, blue]", "--board", "board.toml", duration=1, **terminal).stdout.splitlines()
    assert len(lines) == 12 + 3 and lines[11].startswith("led23") and "to led24" in lines[11]
    assert all("38;2;255;24;24;48;2;24;24;255m▀" in line for line in lines[:12])


def test_a_long_render_tells_how_far_it_is(monkeypatch):
    monkeypatch.setattr(progress, "_LINE_EVERY", 0)
    assert "Rendered 20 of 30 s" in render("status", "solid(red)", "-o", "out.csv", duration=30).stderr


@pytest.mark.parametrize(("name", "library"), [("out.png", "matplotlib"), ("out.gif", "PIL")])
def test_without_the_extra_it_says_what_to_install(monkeypatch, name, library):
    monkeypatch.setitem(sys.modules, library, None)
    assert "lumen-lighting[plot]" in render("status", "solid(red)", "-o", name, code=1).stderr


@pytest.mark.parametrize(
    ("arguments", "duration", "message"),
    [
        (["stauts", "solid(red)", "-o", "old.csv"], 1, 'did you mean "status"'),
        (["status", "solid(", "-o", "old.csv", "--trace", "new.jsonl"], 1, "solid("),
        (["--scene", "charging", "period=0", "-o", "old.csv"], 1, "period"),
        (["status", "solid(red)", "-o", "new.jpg"], 1, ".csv, .png, .svg or .gif"),
        (["status", "solid(red)", "-o", "nowhere/new.png"], 1, "cannot be written"),
        (["status", "solid(red)", "-o", "old.csv", "--trace", "./old.csv"], 1, "both --output and --trace"),
        (["status", "solid(red)", "-o", "old.csv"], 2e6, "lower --duration or --rate"),
        (["status", "solid(red)", "-o", "new.gif"], 4000, "a GIF may last"),
        (["status", "-o", "old.csv"], 1, "LIGHT and an EFFECT"),
    ],
)
def test_a_mistake_is_explained_and_costs_no_file(tmp_path, arguments, duration, message):
    (tmp_path / "old.csv").write_text("mine")
    assert message in render(*arguments, duration=duration, code=2).stderr
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("old.csv", "mine")]


def test_a_fixed_tempo_stands_in_for_the_music(tmp_path):
    (tmp_path / "bars.py").write_text(
        "from lumen import *\n"
        "class Bars(Scene):\n"
        "    async def run(self, stage):\n"
        "        async for _ in stage.audio.bars():\n"
        "            stage.light('status').show(keyframes([(0, 'red'), (0.1, 'red'), (0.1, 'black')]))\n"
    )
    render(
        "--scene", "bars", "--scenes", ".", "--tempo", "150", "--per-bar", "3", "-o", "out.csv", duration=3.5
    )
    rows = table()
    assert rows["t"][1:][np.diff(1 * (rows["status.r"] > 1)) > 0] == pytest.approx([0.4, 1.6, 2.8], abs=0.05)
    assert "150 BPM" in render("--scene", "pulse", "--tempo", "150").stdout
    assert "give --tempo too" in render("--scene", "pulse", "--per-bar", "3", code=2).stderr
