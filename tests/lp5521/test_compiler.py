"""What the compiler claims is held to what the simulator shows, by the independent measure."""

import numpy as np
import pytest
from hypothesis import example, given, settings

from lumen import InputError, keyframes, program
from lumen.chips.lp5521.lint import lint, periods
from lumen.chips.programs.playback import program_timeline
from lumen.effects import Program, parse_effect
from tests.effects.strategies import timelines
from tests.lp5521.bench import (
    TICK,
    Bare,
    benchmark_effects,
    corpus,
    loaded,
    plan_of,
    random_keyframes,
    shown,
    staircase,
)
from tests.reference import error_points


def real_span(effect, light):
    """How long the chip takes for the effect, once the period error that its plan claims is seen to be true."""
    if light.engine == "paged" or not (laps := periods(Program(*light.content.book.pages[0].programs))):
        return light.duration
    period = max(laps.values()) * TICK
    period *= round(effect.period / period)  # the loop may be several equal laps
    assert 100 * abs(period / effect.period - 1) == pytest.approx(light.period_error, abs=1e-6)
    return effect.intro.duration + period


def checked(effect, **terms):
    """The light's plan, once it is seen to fit, to be free of doubt and to have the error that it claims."""
    effect = parse_effect(effect) if isinstance(effect, str) else effect
    plan = plan_of(effect, **terms)
    light = plan.lights["status"]
    if light.engine in ("program", "paged"):
        for page in light.content.book.pages:
            assert max(map(len, page.programs)) <= 16
            assert lint(Program(*page.programs)) == []
        real = error_points(effect, shown(plan), 10 * terms.get("gain", 1), real_span(effect, light))
        # A program starts anywhere within a tick, which in a brief effect can move one sample of few across a step.
        assert real == pytest.approx(light.error, abs=max(0.1, 0.05 / (effect.span or 1)))
    return light


@settings(max_examples=60)
@given(timelines)
@example(parse_effect("sequence(rainbow(0.121, 1), rainbow(0.03, 1), repeat(fade(black, '#000010', 0.03)))"))
@example(parse_effect("sequence(rainbow(period=0.03, times=1), keyframes([(0, navy), (0.03, black)]))"))
def test_any_timeline_fits_breaks_no_rule_and_has_the_error_that_it_claims(timeline):
    assert checked(timeline).period_error < 5


@pytest.mark.parametrize("seed", range(1000, 1012))
def test_random_keyframes_are_programs_or_pages(seed):
    light = checked(random_keyframes(seed))
    assert (light.engine != "stream", light.error <= 2, light.period_error <= 0.5) == (True, True, True)


def test_the_effects_that_users_ask_for_need_no_host():
    lights = [plan_of(text).lights["status"] for text in benchmark_effects()]
    assert [light.engine for light in lights if not light.native] == ["paged"] * 2
    assert np.mean([light.error for light in lights]) <= 1
    assert max(light.error for light in lights) <= 2
    assert max(light.period_error for light in lights) <= 0.5


@pytest.mark.parametrize(
    ("text", "most"),
    [
        ("keyframes([(0, black), (0.5, '#ff8800'), (0.5, blue), (2, black)], loop=True)", 0.3),
        ("fade(black, white, duration=300)", 1.5),
        ("breathe(amber, period=1, times=7)", 0.6),
        ("sequence(fade(black, teal, 0.5), repeat(blink(teal, on=0.2)))", 0.2),
        ("sequence(blink(red, on=0.1, times=5), blink(blue, on=0.2, times=2), green)", 0.1),
        ("repeat(sequence(blink(amber, on=0.1, times=3), solid(black, duration=1)), times=4)", 0.1),
        ("keyframes([(0, '#ff0000'), (1, '#ffff00'), (2, '#ff0000')], loop=True)", 0.5),
    ],
)
def test_harder_shapes(text, most):
    light = checked(text)
    assert (light.engine, light.error <= most) == ("program", True), light.error


def test_no_counted_branch_is_left_in_the_last_slot():
    breaths = "breathe(blue, period=0.7, times=2)"
    light = checked(f"repeat(sequence({breaths}, {breaths}))", engine="program")
    assert light.figures["words"] == 15


def test_a_densely_sampled_curve_fits_as_well_as_the_curve():
    frames = [(ms / 1000, (1 - np.cos(ms / 4000 * 2 * np.pi)) / 2) for ms in range(4001)]
    assert checked(keyframes(frames, loop=True)).error < 0.5


@pytest.mark.parametrize("times", [64, 65, 997, 1_000_000])
def test_a_count_is_exact_however_large(times):
    plan = plan_of(f"blink(red, on=0.125, times={times})")
    assert plan.lights["status"].duration == pytest.approx(times / 4, rel=1e-3)
    if times < 1000:
        simulator, start = loaded(plan)
        lit = simulator.sample(start + np.arange(0, times / 4 + 1, 0.02) + 0.001)[:, 0] > 0
        assert np.count_nonzero(np.diff(lit, prepend=False) & lit) == times
        assert simulator.pulls_low(start + times / 4 + 1)


@pytest.mark.parametrize(("on", "off"), [(0.002, 1), (0.05, 59.95), (1, 3599), (7200, 79_200)])
def test_a_flash_is_never_left_out_and_long_waits_keep_time(on, off):
    simulator, start = loaded(plan_of(f"blink('#c0c0c0', on={on}, off={off})"))
    moments = start + TICK + 3 * (on + off) + np.array([-0.002, on / 2, on + 0.002])
    assert (simulator.sample(moments)[:, 0] > 0).tolist() == [False, True, False]


def test_flashes_that_do_not_fit_are_paged_although_leaving_them_out_would_cost_no_points():
    frames = [
        (t + dt, color)
        for t in (1, 9, 20, 34, 51, 70)
        for dt, color in ((0, 0), (0, 1), (0.02, 1), (0.02, 0))
    ]
    assert plan_of(f"keyframes({[*frames, (99, 0)]}, loop=True)").lights["status"].engine == "paged"


@pytest.mark.parametrize("readings", [{}, {"free_prescaler": True}, {"trigger_ticks": 3}], ids=str)
@pytest.mark.parametrize("text", ["breathe(amber, period=4)", "blink('#ff8020', on=0.3, off=2)"])
def test_channels_have_not_drifted_after_a_day_however_the_datasheet_is_read(text, readings):
    simulator, start = loaded(plan_of(text), **readings)

    def lag(t):
        red, green, _ = simulator.sample(start + t + np.arange(20_000) * TICK).T
        rises = [np.flatnonzero(np.diff((each > each.max() / 2).astype(int)) > 0) for each in (red, green)]
        return min(rises[1] - rises[0][1], key=abs)

    assert lag(10) == lag(86_400)


def test_a_finite_effect_interrupts_when_it_ends_and_not_before():
    simulator, start = loaded(plan_of("keyframes([(0, red), (0.5, blue), (1, black), (1.5, black)])"))
    assert [simulator.pulls_low(start + t) for t in (1.49, 1.51)] == [False, True]


def test_what_is_too_long_for_pages_streams_and_says_why():
    light = plan_of(f"morse('{'THE QUICK BROWN FOX ' * 5}')").lights["status"]
    assert light.engine == "stream"
    assert "16 words" in dict(light.refusals)["program"]
    assert "pages" in dict(light.refusals)["paged"]


def test_an_engine_can_be_forced_and_a_sleeping_host_gets_the_nearest_program():
    assert checked("breathe(amber)", engine="paged").engine == "paged"
    assert checked("solid(teal)", engine="program").error < 0.1
    assert checked("morse('SOS')", native_only=True).native
    with pytest.raises(InputError, match="changes over time"):
        plan_of("blink(red)", engine="static")


@pytest.mark.parametrize("gain", [0.5, 0.03])
def test_a_dimmed_plan_has_the_error_that_it_claims(gain):
    assert checked("breathe(amber, period=2)", gain=gain).error < 2.1


@pytest.mark.parametrize(
    "name",
    [
        "lg-g3-missed-pink",
        "lg-g3-power-off",
        "mce-RM696-Communication",
        "lg-g3-in-call",
        "ti-flash-with-afterglow",
        "frank-breathing",
    ],
)
def test_a_vendors_light_is_compiled_back_into_a_program(name):
    words = next([entry[each] for each in "rgb"] for entry in corpus() if entry["name"] == name)
    lap = round(program_timeline(program(*words)).period * 2048)
    light = checked(staircase(Bare().run(*words).pwm(lap, since=2 * lap)))
    assert (light.engine, light.error <= 1) == ("program", True)


@pytest.mark.parametrize("log", [False, True])
def test_the_timeline_of_a_raw_program_is_its_light(log):
    for entry in corpus()[log::2]:
        words = [entry[name] for name in "rgb"]
        timeline, chip = (
            program_timeline(program(*words, log=log)),
            Bare().run(*words, enable=0x6A | log << 7),
        )
        if timeline.span < 8:
            assert (
                error_points(timeline, lambda times, c=chip: c.simulator.sample(c.t + times + TICK / 2), 25.5)
                < 0.4
            ), entry["name"]
