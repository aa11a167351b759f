"""Experiments on what the simulator assumes beyond the `READINGS`. A value of True is as it assumes."""

import anyio

from lumen.chips.experiments import LOW_MA, Finding, Lab
from lumen.chips.lp5521.currents import ceiling
from lumen.chips.lp5521.experiments.readings import COUNTED, PASSES, leave_a_count
from lumen.chips.lp5521.experiments.trial import Trial, found, words
from lumen.chips.lp5521.loader import Loader
from lumen.chips.lp5521.registers import CHANNELS, Mode
from lumen.chips.programs import isa
from lumen.chips.programs.isa import Branch, End, Exec, Peer, Ramp, SetPwm, Trigger

_BRIEF = (Ramp.of(4 * isa.PRESCALER), End(interrupt=True))  # 63 ms
_OUTLASTS_BRIEF = 0.2  # seconds
_LAPS = 16
_PATIENCE = 1.0  # seconds


async def starting_and_freezing(lab: Lab) -> list[Finding]:
    trial = await Trial.begin(lab)
    runs = await trial.time(_BRIEF, _PATIENCE) is not None
    await trial.controls.status()
    await Loader(trial.controls, trial.port).start({"r": words(_BRIEF)}, {})
    # With a busy host the first look may be late, which only the second question depends on.
    await trial.controls.set_mode("g", Mode.LOAD)
    under_way = not await trial.has_ended("r")
    await anyio.sleep(_OUTLASTS_BRIEF)
    frozen = not await trial.has_ended("r")
    await trial.controls.set_mode("g", Mode.DISABLED)
    await anyio.sleep(_OUTLASTS_BRIEF)
    started = await trial.has_ended("r") and "r" in (await trial.controls.status()).interrupts
    return [
        found(
            "start_by_mode",
            started if runs else None,
            "an engine that is set to run starts when it enters run mode",
            "an engine that is set to run does not start when it enters run mode",
            needed=True,
        ),
        found(
            "load_freezes",
            frozen if started and under_way else None,
            "an engine in load mode freezes the others",
            "the other engines run on while one is in load mode",
            needed=True,
        ),
    ]


async def clearing_counts(lab: Lab) -> list[Finding]:
    """The three things that the safe way with loop counts rests on."""
    trial = await Trial.begin(lab)
    apart = scrubbed = by_reset = None
    if await leave_a_count(trial):
        await trial.reset()
        await trial.load({"r": COUNTED})
        by_reset = await trial.steps_to_leave("r") == PASSES
    if by_reset and await leave_a_count(trial):
        await trial.load({"r": (SetPwm(0), Branch(PASSES - 1, 1), End())})
        await trial.step("r")
        apart = await trial.steps_to_leave("r", 1) == PASSES
        for scrub in trial.controls.scrubs({"r": words(COUNTED)}):
            await trial.load({"r": list(map(isa.decode, scrub.programs["r"]))})
            await trial.controls.execute("r", Exec.RUN)
            await anyio.sleep(scrub.seconds)
        await trial.load({"r": COUNTED})
        scrubbed = await trial.steps_to_leave("r") == PASSES
    return [
        found(
            "reset_clears_counts",
            by_reset,
            "a reset clears loop counts",
            "loop counts outlast a reset",
            needed=True,
        ),
        found(
            "count_per_slot",
            apart,
            "each slot has its own loop count",
            "slots share loop counts",
            needed=True,
        ),
        found(
            "scrub",
            scrubbed,
            "a loop counts afresh after a scrub",
            "a scrub leaves a loop's count",
            needed=True,
        ),
    ]


async def command_times(lab: Lab) -> list[Finding]:
    """Each lap takes 48 ticks as assumed, and 32 or fewer otherwise. Laps of plain waits are the control."""
    trial = await Trial.begin(lab)
    laps = [Ramp.of(47)], [Ramp.of(23, 2), SetPwm(0)], [Ramp.of(15), Ramp(1, prescale=True)]
    control, *others = [await trial.time((*lap, Branch(_LAPS - 1, 0), End()), _PATIENCE) for lap in laps]
    ramp, prescaler = (seconds / control > 5 / 6 if seconds and control else None for seconds in others)
    return [
        found(
            "ramp_steps",
            ramp,
            "a ramp takes one step more than its increment",
            "a ramp takes only as many steps as its increment",
            needed=True,
        ),
        found(
            "prescaler_restarts",
            prescaler,
            "the prescaler restarts with each command",
            "the prescaler runs free",
        ),
    ]


async def open_questions(lab: Lab) -> list[Finding]:
    """Two on which only raw programs can depend."""
    trial, last = await Trial.begin(lab), isa.SLOTS - 1
    taken = []
    for waits in (1, 2):
        await trial.load(
            {"r": (*[Trigger(wait=Peer.G)] * waits, End()), "g": (*[Trigger(send=Peer.R)] * waits, End())}
        )
        await trial.ends("g")
        taken.append(await trial.ends("r"))
    await trial.load({"r": (*[End()] * last, Branch(1, last))})
    await trial.controls.set_pc("r", last)
    path = [await trial.step("r") for _ in range(2)]
    return [
        found(
            "second_trigger_lost",
            not taken[1] if taken[0] else None,
            "a second trigger is lost if the first has not been taken",
            "triggers are counted",
        ),
        found(
            "last_slot_wraps",
            path[1] == 0 if path[0] == last else None,
            "a counted branch in the last slot goes on to the first",
            "a counted branch in the last slot does not go on to the first",
        ),
    ]


async def light_across_a_load(lab: Lab) -> list[Finding]:
    """The only one that needs eyes, since an engine's PWM cannot be read."""
    topics = "dark_in_load", "load_clears_pwm"
    if not lab.outputs:
        return [Finding(topic, "unsettled", "no output has a working LED") for topic in topics]
    trial, output = await Trial.begin(lab), lab.outputs[0]
    max_ma = next(light.max_ma for light in trial.chip.lights if output in light.outputs)
    await trial.port.write({CHANNELS[output].current: ceiling(min(LOW_MA, max_ma))})
    await trial.load({output: (SetPwm(isa.FULL_PWM), End())})
    await trial.ends(output)
    if not (seen := await lab.is_lit(output)):
        why = (
            "this needs someone to look at the LED"
            if seen is None
            else "the LED was not seen lit by a program"
        )
        return [Finding(topic, "unsettled", why) for topic in topics]
    async with trial.port.batch() as batch:
        trial.controls.load(batch, {output: words([End()])})
    in_load = await lab.is_lit(output)
    await trial.controls.set_mode(output, Mode.RUN)
    await trial.ends(output)
    answers = in_load, await lab.is_lit(output)
    texts = (
        ("an output is dark in load mode", "an output stays lit in load mode"),
        (
            "a new program starts from PWM 0",
            "a new program starts from the PWM of the last; a raw one should set it",
        ),
    )
    return [
        Finding(topic, "unsettled", "nobody said whether the LED was lit")
        if lit is None
        else found(topic, not lit, *text)
        for topic, lit, text in zip(topics, answers, texts, strict=True)
    ]
