"""The instruction set, and `lumen asm`, `disasm` and `lint`."""

import contextlib

import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from lumen import InputError, program
from lumen.chips.lp5521.assembly import assemble, disassemble_word
from lumen.chips.lp5521.lint import lint
from lumen.chips.programs.playback import program_timeline
from lumen.cli import main
from lumen.effects import Program
from tests.lp5521.bench import plan_of

SOURCE = """\
; Blink three times, café style
.R
top:  SET_PWM 255
      wait 200 ms
      ramp -128, 3      # 187.5 ms
      branch 2, top
      trigger send g
      end int reset
.g
      trigger wait r
      ramp +100, 5s
"""
TEXT = "program(r='40FF4D0003FFA100E004D800', g='E0804363')\n"


def lumen(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ("ramp +5, 2*32", 0x4204),
        ("ramp -5, 2*32", 0x4284),
        ("ramp -115, 1", 0x01F2),
        ("wait 32*32", 0x6000),
        ("set_pwm 128", 0x4080),
        ("start", 0x0000),
        ("branch 9, 1 | 0x0020", 0xA4A1),
        ("end int", 0xD000),
        ("end reset", 0xC800),
        ("trigger send g wait g", 0xE104),
        ("trigger send r b ext wait ext", 0xF04A),
        ("word 0x8001", 0x8001),
    ],
)
def test_words_from_the_datasheet_and_from_vendors(text, word):
    assert (assemble(text).r, disassemble_word(word)) == ((word,), text)


def test_every_word_round_trips():
    for first in range(0, 0x10000, 16):
        words = tuple(range(first, first + 16))
        assert assemble("\n".join(map(disassemble_word, words))).r == words


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
def test_a_file_is_read_however_it_was_saved(tmp_path, encoding):
    (file := tmp_path / "blink.s").write_bytes(SOURCE.replace("\n", "\r\n").encode(encoding))
    assert lumen("asm", file).stdout == TEXT
    assert lumen("asm", "--hex", file).stdout == "r=40FF4D0003FFA100E004D800\ng=E0804363\n"


@pytest.mark.parametrize(
    "given",
    [
        [TEXT],
        ["40ff4d0003ffa100e004d800", "E0804363"],
        ["G=0xE080, 0x4363", "r=40FF 4D00 03FF A100 E004 D800"],
    ],
)
def test_a_listing_assembles_to_the_same_words(given):
    assert assemble(lumen("disasm", *given).stdout).text + "\n" == TEXT


def test_the_compilers_listing_is_assembly():
    light = plan_of("rainbow()").lights["status"]
    assert assemble("\n".join(light.listing)).channels == light.content.book.pages[0].programs


def test_a_raw_programs_plan_says_what_lint_would():
    assert "the word 8001 is undefined" in lumen("compile", "status", "program(r='40FF8001')").stdout


def test_every_faulty_line_is_named_with_its_way_out(tmp_path):
    lines = [
        "set_pwm 256",
        "",
        "rmap +5, 1",
        "branch 1, tpo",
        "top: ramp +1, 4",
        "wait 2s",
        "wait 1,5 ms",
        "end | 0x8000",
    ]
    (file := tmp_path / "bad.s").write_text("\n".join(lines + ["start"] * 10))
    result = lumen("asm", file)
    assert result.exit_code == 2
    expected = {
        1: "0 to 255",
        3: '"ramp"?',
        4: '"top"?',
        5: "2 to 128",
        6: "984 ms",
        7: "comma",
        8: "0x07ff",
        18: "full",
    }
    for line, (number, advice) in zip(result.stderr.splitlines(), expected.items(), strict=True):
        assert f"bad.s:{number}: " in line
        assert advice in line


@pytest.mark.parametrize("given", ["40F", "missing.s", "blink(red)", "x=4000"])
def test_what_is_no_program_exits_2(given):
    result = lumen("disasm", given)
    assert (result.exit_code, given in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("words", "finding"),
    [
        (["40FF600040006000", "40FF6000400060000100"], "g and r drift: their laps take 2052 and 2051 ticks"),
        (["E10040FF", "4080"], "r[0]: waits for a trigger from g, which never sends"),
        (["E100E004", "E080E002"], "r[0]: waits for ever"),
        (["40FF0001"], "r[1]: the word 0001 is undefined"),
        (["40FFA009"], "past the program's end"),
        (["0100" * 15 + "A080"], "last slot"),
        (["E0040100", "E0803F00"], "g: a second trigger"),
    ],
)
def test_lint_finds(words, finding):
    result = lumen("lint", *words)
    assert (result.exit_code, finding in result.stdout) == (1, True), result.stdout


@pytest.mark.parametrize(
    "words",
    [
        ["40FF440040005000E104", "E08040FF440040007F006800E002"],
        ["40FF600040006000", "4080"],  # a steady channel cannot drift
        ["40FF040040000300", "40FF080040000900"],  # nor one whose lap is twice another's
        ["F00040FF60004000"],
    ],
)
def test_lint_passes(words):
    assert lumen("lint", *words).exit_code == 0


_TOKENS = [
    *SOURCE.split(),
    "\n",
    "\n",
    "\n",
    "|",
    "*32",
    "0x",
    "-",
    "9" * 30,
    "1e9",
    "²",
    ":",
    "word",
    ".log",
    "ext",
]


@given(st.lists(st.sampled_from(_TOKENS) | st.text(max_size=3), max_size=30).map(" ".join))
def test_any_text_assembles_or_is_refused(text):
    with contextlib.suppress(InputError):
        assert all(0 <= word <= 0xFFFF for words in assemble(text).channels for word in words)


_words = st.lists(
    st.integers(0, 0xFFFF) | st.sampled_from([0x40FF, 0xA080, 0xE30E, 0xD000, 0x0105]), max_size=16
)


@settings(max_examples=25)
@given(_words.filter(len), _words, _words)
def test_any_words_can_be_linted_and_played(r, g, b):
    raw = Program(tuple(r), tuple(g), tuple(b))
    assert all(finding[0] in "rgb" for finding in lint(raw))
    assert program_timeline(raw).text == program(r, g, b).text
