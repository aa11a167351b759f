import subprocess

import numpy as np
import pytest
from click.testing import CliRunner

from lumen import InputError
from lumen.board.file import HANDHELD
from lumen.cli import main
from lumen.effects import parse_effect
from lumen.engine.status import status_of
from lumen.preview.web import editor
from lumen.preview.web.draft import Draft, as_python
from lumen.preview.web.editor import mistake_in
from tests import needs


def preview(light, effect, engine=None):
    return editor.preview(HANDHELD.read_text(), (), Draft(light, effect, engine))


def at(plan, curve, t):
    return [row[round(t / plan["seconds"] * len(row))] for row in plan[curve]]


@pytest.mark.parametrize("light", ["status", "logo", "left", "ring"])
def test_both_curves_of_a_blink_are_drawn_for_two_laps(light):
    plan = preview(light, "blink(red, on=0.5, off=0.5)")
    assert plan["seconds"] == 2
    assert [at(plan, "asked", t) for t in (0.25, 0.75, 1.25)] == [[255, 0, 0], [0, 0, 0], [255, 0, 0]]
    for t in (0.25, 0.75, 1.25, 1.75):
        assert at(plan, "shown", t) == pytest.approx(at(plan, "asked", t), abs=6)


def test_the_real_curve_is_the_chips_and_not_the_wish():
    # The pattern generator has eight intensities, and the lowest that is lit is far above this.
    plan = preview("left", "breathe(0.2, period=2)", "pattern")
    assert plan["engine"] == "pattern"
    assert np.abs(np.subtract(plan["asked"], plan["shown"])).max() > 5


def test_a_light_with_one_output_has_one_curve():
    plan = preview("backlight", "blue")
    assert at(plan, "asked", 1) == [255]
    assert at(plan, "shown", 3) == pytest.approx([255], abs=2)


def test_audio_sync_is_drawn_with_the_groove_and_no_wish():
    plan = preview("left", "audio_sync(mode='frequency')")
    assert plan["asked"] is None
    assert all(np.ptp(row) > 50 for row in plan["shown"])


def test_of_a_very_long_effect_only_the_beginning_is_drawn():
    plan = preview("ring1", "fade(black, white, duration=86400)")
    assert (plan["cut"], plan["seconds"]) == (True, editor.LONGEST)


def test_of_an_effect_that_is_slow_to_simulate_less_is_drawn(monkeypatch):
    monkeypatch.setattr(editor, "PATIENCE", 0)
    plan = preview("ring1", "rainbow(period=60)")
    assert plan["cut"]
    assert plan["seconds"] < 10


def test_a_forced_engine_that_cannot_serve_is_refused():
    with pytest.raises(InputError, match="cannot use the program engine"):
        preview("ring1", "blink(red)", "program")


def test_what_needs_the_host_says_why_it_has_no_hex_or_c():
    code = preview("ring1", "blink(red)")["code"]
    assert "needs the host" in code["hex"]["refusal"]
    assert "needs the host" in code["c"]["refusal"]


def test_the_hex_is_the_commands_and_the_c_compiles():
    code = preview("status", "blink(red)")["code"]
    printed = CliRunner().invoke(main, ["compile", "status", "blink(red)", "--format", "hex"]).stdout
    assert code["hex"]["text"] == printed
    compiler = [needs.program("gcc", "gcc"), "-fsyntax-only", "-xc", "-"]
    subprocess.run(compiler, input=code["c"]["text"], text=True, check=True)


@pytest.mark.anyio
@pytest.mark.parametrize(
    "text",
    [
        "TEAL",
        "Blink(red, on=0.1)",
        "morse('red')",
        "chase(sequence(fade(black, '#f80'), breathe(blue)))",
        "gradient(rainbow, period=2)",
        "comet(Palette([red, teal, blue]))",
        "[red, blink(blue)]",
    ],
)
async def test_the_python_is_a_scene_that_plays_the_same_effect(rig, text):
    effect, names = parse_effect(text), {}
    exec(as_python(effect, Draft("Ring", text)), names)
    rig.engine.start(names["MyEffect"]())
    await rig.settle()
    assert rig.engine.arbiter.winner("ring1").group.effect == effect


@pytest.mark.anyio
async def test_the_python_has_the_terms_of_its_layer(rig):
    exec(as_python(parse_effect("red"), Draft("ring1", "red", opacity=0.5, blend="add")), names := {})
    rig.engine.start(names["MyEffect"]())
    await rig.settle()
    (claim,) = status_of(rig.engine).lights["ring1"].claims
    assert (claim.opacity, claim.blend) == (0.5, "add")


def test_a_light_of_a_group_is_drawn_with_the_share_of_its_position():
    plan = editor.preview(HANDHELD.read_text(), (), Draft("all", "gradient([red, blue])", member="status"))
    wanted = [0.7 * 255, 0, 0.3 * 255]  # it stands at x = 0.3, though it is the third of ten
    assert plan["light"] == "status"
    assert [row[-1] for row in plan["asked"]] == pytest.approx(wanted, abs=0.1)
    assert [row[-1] for row in plan["shown"]] == pytest.approx(wanted, abs=2)
    with pytest.raises(InputError, match="member"):
        editor.preview(HANDHELD.read_text(), (), Draft("ring", "red", member="status"))


@pytest.mark.parametrize(
    ("text", "before", "marked", "advice"),
    [
        ("blink(rde, on=1)", "blink(", "rde", 'did you mean "red"'),
        ("  morse('é', bleu)", "morse('é', ", "bleu", 'did you mean "blue"'),
        ("sequence(\n blnik(red))", " ", "blnik", 'did you mean "blink"'),
        ("blink(red", "blink", "(", "never closed"),
    ],
)
def test_a_mistake_is_marked_where_it_is(text, before, marked, advice):
    mistake = mistake_in((), text)
    assert (mistake["before"], mistake["at"]) == (before, marked)
    assert advice in mistake["message"]


def test_text_without_a_place_or_without_a_mistake():
    assert "empty" in mistake_in((), " ")["message"]
    assert mistake_in((), "blink(red)") is None
