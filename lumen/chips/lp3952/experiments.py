"""What `lumen bringup` finds out about an LP3952 or LP39542. Each question is about one LED that stays as it is."""

import math
from collections.abc import Mapping, Sequence

from lumen.bus.registers import Field
from lumen.chips.boost import BOOST_START_UP, START_UP
from lumen.chips.experiments import LOW_MA, Experiment, Finding, Lab
from lumen.chips.lp3952 import registers as r
from lumen.chips.lp3952.driver import LP3952Driver
from lumen.chips.lp3952.engines import CELL, CURVES, STEADY, Command
from lumen.chips.lp3952.paging import BLACK
from lumen.chips.lp3952.parts import put
from lumen.chips.lp3952.spec import LP3952Spec
from lumen.chips.nrst import try_nrst

_GENERATOR, _BLINK_ENGINE, _AUDIO = 0b00, 0b01, 0b11  # as RGB_SEL, for RGB1
_NO_CONTROL = "the LED was not seen lit when it should have been"
_NO_ANSWER = "this needs someone to look at the LED"


class _Trial:
    """One output at its lowest current. Even at full duty it is within its light's `max_ma` and the budget."""

    def __init__(self, lab: Lab, chip: LP3952Spec, output: int) -> None:
        self._lab, self._chip, self.output = lab, chip, output
        self.switch, self.current = r.SWITCHES[output], r.CURRENTS[output]
        full_ma = _least_ma(chip, output)
        level = min(range(1, 8), key=lambda level: abs(full_ma * CURVES[0][level] / 100 - LOW_MA))
        self.lit = Command((level,) * 3)

    async def write(self, *steps: Mapping[Field, int], wait: float = 0.0) -> None:
        """Then `wait` for that many of the datasheet's seconds."""
        chip = self._chip
        async with self._lab.driver.port.batch() as batch:
            for step in steps:
                put(batch, step)
            batch.pause(wait * max(chip.pace, chip.pattern_pace) * chip.stretch)

    async def load(self, command: Command) -> None:
        async with self._lab.driver.port.batch() as batch:
            batch.fill(r.COMMANDS[0], command.word.to_bytes(2) + bytes(2))

    async def light(self, *, loop: bool = False) -> bool | None:
        """The control: light it by the generator, in the way that the datasheet describes, and ask."""
        await self.load(self.lit)
        awake = {r.RGB_SEL: _GENERATOR, r.NSTBY: 1, r.EN_BOOST: self._chip.boost}
        await self.write({self.current: 0}, awake, wait=START_UP + BOOST_START_UP)
        await self.write({r.LOG: 0, r.LOOP: loop, r.RGB_START: 1}, {self.switch: 1}, wait=CELL)
        return await self.is_lit()

    async def is_lit(self) -> bool | None:
        return await self._lab.is_lit(r.OUTPUTS[self.output])


def _least_ma(chip: LP3952Spec, output: int) -> float:
    return chip.limit_ma(r.OUTPUTS[output]) / (1 if chip.is_switch(output) else 4)


async def _begin(lab: Lab, outputs: Sequence[int] = range(6), *, loop: bool = False) -> _Trial | str:
    """A trial whose LED has been seen lit, or why there is none."""
    assert isinstance(lab.driver, LP3952Driver)
    chip = lab.driver.chip
    allowed = {name: min(light.max_ma, chip.load_limit_ma) for light in chip.lights for name in light.outputs}
    working = [output for output in outputs if r.OUTPUTS[output] in lab.outputs]
    if not working:
        return "this needs a working RGB output" + " of RGB1" * (max(outputs) < 3)
    working.sort(key=lambda output: _least_ma(chip, output))
    usable = [output for output in working if _least_ma(chip, output) <= allowed[r.OUTPUTS[output]] + 1e-9]
    if not usable:
        name = next(light.name for light in chip.lights if r.OUTPUTS[working[0]] in light.outputs)
        least_ma = math.ceil(10 * _least_ma(chip, working[0])) / 10
        return f"this needs {least_ma:g} mA; if its LEDs can take that, give {name} max_ma = {least_ma:g}"
    trial = _Trial(lab, chip, usable[0])
    seen = await trial.light(loop=loop)
    return trial if seen else _NO_ANSWER if seen is None else _NO_CONTROL


def _unsettled(topics: Sequence[str], why: str = _NO_ANSWER) -> list[Finding]:
    return [Finding(topic, "unsettled", why) for topic in topics]


def _found(topic: str, yes: bool | None, if_yes: str, if_no: str, *, needed: bool = False) -> Finding:
    """An answer of no is a fault if it is `needed` by the driver."""
    if yes is None:
        return Finding(topic, "unsettled", _NO_ANSWER)
    return Finding(topic, "fault" if needed and not yes else "ok", if_yes if yes else if_no, yes)


async def stopped_generator(lab: Lab) -> list[Finding]:
    topic = "dark_when_stopped"
    if isinstance(trial := await _begin(lab), str):
        return _unsettled([topic], trial)
    await trial.write({r.RGB_START: 0})
    if (lit := await trial.is_lit()) is None:
        return _unsettled([topic])
    if lit:
        text = (
            "an output stays lit while the generator is stopped, so the board must not set dark_when_stopped"
        )
        return [Finding(topic, "ok", text, False)]
    text = "an output is dark while the generator is stopped, so its switch can stay on through a restart"
    return [Finding(topic, "ok", text, True, {topic: True})]


async def changes_under_the_generator(lab: Lab) -> list[Finding]:
    """A program that has ended holds its colour until it is restarted. Then it would find black in its memory."""
    topic = "changes_keep_running"
    if isinstance(trial := await _begin(lab), str):
        return _unsettled([topic], trial)
    await trial.load(BLACK)
    away = [{trial.switch: 0}, {trial.current: 1}, {r.RGB_SEL: _AUDIO}]
    await trial.write(*away, {r.RGB_SEL: _GENERATOR}, {trial.current: 0}, {trial.switch: 1}, wait=CELL)
    yes = "switches, currents and RGB_SEL can change without restarting the generator"
    no = "a switch, a current or RGB_SEL disturbs the generator, and so will one light the other; please report it"
    return [_found(topic, await trial.is_lit(), yes, no, needed=True)]


async def commands_under_a_loop(lab: Lab) -> list[Finding]:
    topic = "loop_ignores_writes"
    if isinstance(trial := await _begin(lab, loop=True), str):
        return _unsettled([topic], trial)
    await trial.load(BLACK)
    await trial.write(wait=2 * CELL)
    yes, no = (
        "a running loop ignores new commands",
        "a running loop takes up new commands, which does no harm",
    )
    return [_found(topic, await trial.is_lit(), yes, no)]


async def blink_engine(lab: Lab) -> list[Finding]:
    topics = "steady_blink", "switch_without_cycle"
    if isinstance(trial := await _begin(lab, range(3)), str):
        return _unsettled(topics, trial)
    cycles = r.CYCLE_ENABLES[trial.output]
    steady = {**dict(zip(r.BLINK_FIELDS[trial.output], STEADY, strict=True)), cycles: 1}
    await trial.write(
        {trial.switch: 0}, steady, {r.RGB_SEL: _BLINK_ENGINE}, {r.EN_BLINK: 1}, {trial.switch: 1}
    )
    yes = "a blink that is on for its whole cycle is a steady light"
    no = "a blink that is on for its whole cycle gives no light, so RGB1 may miss steady colours; please report it"
    first = _found(topics[0], await trial.is_lit(), yes, no, needed=True)
    await trial.write({cycles: 0})
    yes, no = "with CYCLE_EN clear an output follows its switch", "with CYCLE_EN clear an output is dark"
    return [first, _found(topics[1], await trial.is_lit(), yes, no)]


async def boost_off(lab: Lab) -> list[Finding]:
    topic = "sinks_without_boost"
    assert isinstance(lab.driver, LP3952Driver)
    if not lab.driver.chip.boost:
        return []  # every other experiment has shown it
    if isinstance(trial := await _begin(lab), str):
        return _unsettled([topic], trial)
    await trial.write({r.EN_BOOST: 0})
    if (lit := await trial.is_lit()) is False:
        return _unsettled(
            [topic], "the LED is dark with the boost off, but the battery may be too low for it"
        )
    return [_found(topic, lit, "the outputs sink with the boost off, as boost = false needs", "")]


async def reset_pin(lab: Lab) -> list[Finding]:
    return await try_nrst(lab, r.SPEED_CTRL)


EXPERIMENTS: tuple[Experiment, ...] = (
    reset_pin,
    stopped_generator,
    changes_under_the_generator,
    commands_under_a_loop,
    blink_engine,
    boost_off,
)
