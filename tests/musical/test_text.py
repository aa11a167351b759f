"""`on_beat` and `on_bar` as effect text, and in the commands that take it."""

import json

import pytest
from click.testing import CliRunner

from lumen import InputError, comet, fade, on_bar, on_beat, parse_effect
from lumen.cli import main


@pytest.mark.parametrize("effect", [on_beat(fade("white", "black", 0.6)), on_bar(comet("cyan", period=4))])
def test_the_text_of_an_effect_gives_it_back(effect):
    assert parse_effect(effect.text) == effect


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("on_beat(on_bar(red))", "is in time with the music already"),
        ("on_beat(audio_sync())", "has no times to count"),
        ("on_bar(program(r='4000'))", "has no times to count"),
        ("scale(on_beat(blink(red)), level=0.5)", "on the outside"),
        ("on_beat()", "write on_beat(effect)"),
    ],
)
def test_what_cannot_count_beats_is_refused(text, message):
    with pytest.raises(InputError) as refusal:
        parse_effect(text)
    assert message in str(refusal.value)


def test_compile_shows_the_first_passage_at_120_bpm():
    words = ["compile", "status", "on_beat(fade(orange, black, 0.7))"]
    report = json.loads(CliRunner().invoke(main, [*words, "--json"]).stdout)
    assert (report["engine"], report["native"]) == ("program", True)
    assert "120 BPM" in report["notes"][-1]
    exported = CliRunner().invoke(main, [*words, "--format", "hex"])
    assert exported.exit_code == 2
    assert "needs the host" in exported.stderr
