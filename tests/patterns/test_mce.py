"""What MCE's files say beyond a pattern's light: the screen, combinations, and the lists and groups around them."""

import random
import subprocess
import sys

import numpy as np
import pytest

from lumen import parse_effect, solid
from lumen.effects.importers import parse_mce
from lumen.testing import open_rig
from tests.needs import ROOT, shared
from tests.patterns.importing import run_import, written

pytestmark = [pytest.mark.anyio, pytest.mark.usefixtures("folder")]

# Steady colours: priority;screen_on;timeout;on_ms;off_ms;rrggbb.
PARTS = """\
[LEDPatternHybris]
PatternMail=30;0;0;0;0;0000ff
PatternFull=40;4;0;0;0;00ff00
PatternCall=35;1;0;0;0;ffff00
PatternBoth=20;1;0;0;0;ff0000
PatternAll=10;1;0;0;0;ffffff
PatternBrief=5;0;10;0;0;ff00ff
"""
BOTH = "CombinationBoth=PatternBoth;PatternMail;PatternFull\n"


def imported(text):
    """The notes."""
    return run_import("-", input=text).stderr


def rig_of(text):
    imported(text)
    return open_rig(folders=["scenes"])


async def set_screen(rig, state):
    rig.engine.signals["screen"].set(state)
    await rig.skip(0.1)


async def running_after(rig, *steps):
    """Each step starts a scene, or with a minus stops it."""
    for step in steps:
        await (rig.stop(step[1:]) if step.startswith("-") else rig.start(step))
        await rig.skip(0.1)
    return set(rig.status().jobs)


async def test_maemo_lestes_generic_software_patterns():
    result = run_import(shared("data/samples/mce-generic-software.ini"))
    assert not result.stderr and set(written()) == {"new_mail.py", "charged.py"}
    async with open_rig(folders=["scenes"]) as rig:
        await rig.start("charged")
        assert rig.status().jobs["charged"].priority == 60
        assert (await rig.record("status", 3, rate=20) > 0).mean(axis=0).tolist() == [0, 1, 0]
        await rig.start("new-mail")
        assert rig.status().jobs["new-mail"].priority == 73
        lit = await rig.record("status", 5.9, rate=200) > 0
        assert not lit[2:, :2].any() and rig.engine_of("status") == "program"
        edges = np.flatnonzero(np.diff(lit[2:, 2])) / 200
        assert edges == pytest.approx([0.4, 2, 2.4, 4, 4.4], abs=0.04)


@pytest.mark.parametrize(("value", "color"), [("1", "#787878"), ("true", "#787878"), ("0", "#ff6900")])
def test_monochromic_is_the_mean_of_the_channels_wherever_it_stands(value, color):
    text = f"[LEDGenericSoftware]\nPatternA=1;1;0;255;105;0;9;0\nMonochromic={value}\nWhiteSysfs=lp::w"
    (pattern,), notes = parse_mce(text, "f")
    assert parse_effect(pattern.effect) == solid(color) and not notes


# MCE's table for a device in use, by screen_on. A locked screen is on.
SHOWN = ["off", "on locked dimmed off"] * 3 + ["off", "dimmed"]


async def test_each_policy_shows_with_the_screens_of_mces_table_and_else_lets_what_is_beneath_show():
    lines = [f"PatternP{policy}=9;{policy};0;0;0;ff0000" for policy in range(8)]
    async with rig_of("\n".join(["[LEDPatternHybris]", *lines])) as rig:
        await rig.play("status", "green")
        for policy, shown in enumerate(SHOWN):
            await set_screen(rig, "on")
            await rig.start(f"p{policy}")
            for state in ("on", "dimmed", "off", "locked", "off", None):
                await set_screen(rig, state)
                wanted = "red" if state is None or state in shown else "green"
                assert rig.shows("status", wanted), (policy, state)
            await rig.stop(f"p{policy}")


async def test_only_policy_6_ends_when_the_screen_is_unlocked():
    async with rig_of(PARTS + "PatternSeen=9;6;0;0;0;ff0000\nPatternSoon=9;6;1;0;0;ff0000") as rig:
        await set_screen(rig, "off")
        assert await running_after(rig, "mail", "seen", "soon") == {"mail", "seen", "soon"}
        await rig.skip(1)
        await set_screen(rig, "locked")
        assert await running_after(rig) == {"mail", "seen"}
        await set_screen(rig, "on")
        await set_screen(rig, "off")
        assert await running_after(rig) == {"mail"} and rig.shows("status", "blue")


async def test_a_timeout_counts_while_the_screen_hides_the_scene():
    async with rig_of(PARTS) as rig:
        await set_screen(rig, "on")
        await rig.start("brief")
        await rig.skip(9.5)
        assert rig.is_dark("status") and "the screen is on" in str(rig.status())
        await set_screen(rig, "off")
        assert rig.shows("status", "magenta")
        await rig.skip(0.5)
        assert rig.is_dark("status")


async def test_a_combination_runs_while_its_parts_do_in_any_order():
    async with rig_of(PARTS + BOTH) as rig:
        assert await running_after(rig, "mail") == {"mail"}
        assert await running_after(rig, "full") == {"mail", "full", "both"} and rig.shows("status", "red")
        assert await running_after(rig, "-mail") == {"full"} and rig.shows("status", "green")
        assert await running_after(rig, "mail", "mail", "full") == {"mail", "full", "both"}
        assert await running_after(rig, "-full") == {"mail"} and rig.shows("status", "blue")
        assert await running_after(rig, "-mail", "both", "mail") == {"mail", "both"}


async def test_a_combination_has_its_own_screen_policy_and_not_that_of_its_parts():
    async with rig_of(PARTS + BOTH) as rig:
        await set_screen(rig, "on")
        await running_after(rig, "mail", "full")
        assert rig.shows("status", "red")


async def test_rules_chain_and_a_cycle_is_cut_with_a_note():
    rules = (
        "CombinationAll=PatternAll;PatternBoth;PatternCall\n"
        + BOTH
        + "CombinationBack=PatternMail;PatternAll"
    )
    assert '"CombinationBack": it would make "PatternMail" depend on itself' in imported(PARTS + rules)
    async with open_rig(folders=["scenes"]) as rig:
        assert await running_after(rig, "call", "mail", "full") == {"call", "mail", "full", "both", "all"}
        assert rig.shows("status", "white")
        assert await running_after(rig, "-full") == {"call", "mail"}


async def test_a_result_of_two_rules_runs_while_either_holds():
    async with rig_of(PARTS + BOTH + "CombinationToo=PatternBoth;PatternCall;PatternFull") as rig:
        assert await running_after(rig, "full", "mail", "call", "-mail") == {"full", "call", "both"}
        assert await running_after(rig, "mail", "-call") == {"full", "mail", "both"}
        assert await running_after(rig, "call", "-full") == {"mail", "call"}


async def test_a_result_times_out_by_itself_and_a_part_that_times_out_ends_its_result():
    rules = (
        "CombinationA=PatternBrief;PatternMail;PatternFull\nCombinationB=PatternAll;PatternCall;PatternBrief"
    )
    async with rig_of(PARTS + rules) as rig:
        await running_after(rig, "call", "mail")
        await rig.skip(20)
        await rig.start("full")
        await rig.skip(9.9)
        assert await running_after(rig) == {"call", "mail", "full", "brief", "all"}
        await rig.skip(0.2)
        assert await running_after(rig) == {"call", "mail", "full"}
        assert {"brief", "all"} < await running_after(rig, "-full", "full")


@pytest.mark.parametrize("seed", range(3))
async def test_after_any_starts_and_stops_just_the_results_of_the_rules_that_hold_run(seed):
    chance, names = random.Random(seed), [f"p{number}" for number in range(8)]
    rules = [(names[place], *chance.sample(names[:place], 2)) for place in range(4, 8) for _ in range(2)]
    lines = [f"{name}=9;1;0;0;0;ff" for name in names]
    lines += [f"Combination{number}={';'.join(rule)}" for number, rule in enumerate(rules)]
    started = set()
    async with rig_of("\n".join(["[LEDPatternHybris]", *lines])) as rig:
        for name in chance.choices(names[:4], k=30):
            step = f"-{name}" if name in started and chance.random() < 0.7 else name
            started = started | {name} if step == name else started - {name}
            expected = set(started)
            for result, *parts in rules:
                expected |= {result} if expected.issuperset(parts) else set()
            assert await running_after(rig, step) == expected


async def test_nokias_rule_holds_within_its_own_group():
    run_import(shared("data/mce/sailfishos-legacy.ini"))
    result = "communication-and-battery-full-rm696"
    async with open_rig(folders=["scenes"]) as rig:
        assert result not in await running_after(rig, "communication-rm696", "battery-full-rx44")
        assert result in await running_after(rig, "battery-full-rm696")


@pytest.mark.parametrize(
    ("more", "note"),
    [
        (
            "CombinationX=PatternBoth;PatternMail;PatternGone",
            'not imported from LEDPatternHybris: "PatternGone"',
        ),
        ("CombinationX=PatternGone;PatternMail", '"PatternGone"'),
        ("CombinationX=PatternBoth", "RESULT;PATTERN"),
        ("CombinationX=PatternBoth;PatternMail;PatternBoth", "depend on itself"),
        (BOTH + "[LED]\nCombinationRules=", '"CombinationBoth": CombinationRules does not list it'),
        ("[LED]\nCombinationRules=CombinationGone", 'no imported group has "CombinationGone"'),
        ("[LED]\nLEDPatternsRequired=PatternMail;PatternGone;", 'no imported group has "PatternGone"'),
        (
            "[LED]\nLEDPatterns=PatternMail;PatternFull;PatternCall;PatternAll",
            '"PatternBoth", "PatternBrief"',
        ),
        ("[LED]\nBreathing=1", 'skipped "Breathing"'),
        ("[LEDFancy]\nPatternA=1;2", 'skipped the group "LEDFancy": its format is unknown'),
        ("[Vibrator]\nPatternA=1\n[Lights]\n[]\n[Display]", 'groups "Vibrator", "Lights", "", "Display"'),
        ("[LEDGenericSoftware]\nMonochromic=maybe", "must be 0, 1, false or true"),
        ("[LEDGenericSoftware]\nAmberSysfs=amber", 'skipped "AmberSysfs"'),
        ("[LEDGenericSoftware]\nPatternA=50;3;0;0;0;0;0;0", "turns a pattern off"),
        ("[LEDGenericSoftware]\nPatternA=50;3;0;256;0;0;0;0", 'red is "256"'),
    ],
)
def test_what_is_left_out_is_named_on_one_line_and_costs_no_pattern(more, note):
    patterns, (found,) = parse_mce(PARTS + more, "f")
    assert note in found
    assert len(patterns) == 6 and not any(pattern.combines for pattern in patterns)


def test_groups_are_named_when_nothing_is_imported_or_only_one_group():
    notes = run_import("-", input="PatternA=1\n[Glow]\nPatternB=1", code=2).stderr
    assert '"PatternA=1": it comes before any [group]' in notes and '"Glow"' in notes
    text = PARTS + "[Glow]\n[LEDGenericSoftware]\nPatternA=1;1;0;9;9;9;0;0"
    for group in ("generic", "LEDGenericSoftware", "[genericsoftware]"):
        (pattern,), (note,) = parse_mce(text, "f", group)
        assert pattern.name == "A" and '"LEDPatternHybris", "Glow"' in note


def test_a_disabled_pattern_is_skipped_with_the_rules_that_need_it():
    notes = imported(f"[LED]\nLEDPatternsDisabled=PatternFull;PatternAll\n{PARTS}{BOTH}")
    assert notes.count("LEDPatternsDisabled names it") == 2 and "CombinationBoth" in notes
    assert set(written()) == {"mail.py", "call.py", "both.py", "brief.py"}


@pytest.mark.parametrize("layout", ["{parts}{rule}[LED]\n{list}", "[LED]\n{list}{rule}{parts}"])
def test_a_listed_rule_may_have_any_name_and_may_stand_beside_its_list(layout):
    text = layout.format(
        parts=PARTS, rule="Mix=PatternBoth;PatternMail;PatternFull;\n", list="CombinationRules=Mix\n"
    )
    patterns, notes = parse_mce(text, "f")
    assert {each.name: each.combines for each in patterns if each.combines} == {"Both": (("Mail", "Full"),)}
    assert not notes


async def test_names_that_are_alike_or_look_like_code_still_combine_the_right_scenes():
    names = ["A", "PatternA", 'a");import os#', "HTTP2xY"]
    lines = [f"{name}=9;1;0;0;0;ff" for name in [*names, "a'\\"]]
    imported("\n".join(["[LEDPatternHybris]", *lines, "CombinationX=HTTP2xY;a'\\;PatternA"]))
    async with open_rig(folders=["scenes"]) as rig:
        assert await running_after(rig, "a2", "a") == {"a2", "a"}
        assert await running_after(rig, "pattern-a") == {"a2", "a", "pattern-a", "http2-xy"}


@pytest.mark.parametrize("check", [["check"], ["format", "--check"]])
def test_the_scenes_pass_ruff(check):
    pytest.importorskip("ruff")
    long = "Pattern" + "Long" * 20
    imported(f"{PARTS}{BOTH}{long}=9;6;3;5;5;ff\nCombinationLong=PatternAll;{long};PatternCall;PatternBrief")
    run_import(shared("data/mce/sailfishos-legacy.ini"))
    for config in (["--isolated"], ["--config", ROOT / "pyproject.toml"]):
        command = [sys.executable, "-m", "ruff", *check, "--no-cache", *config, "scenes"]
        result = subprocess.run(command, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout + result.stderr
