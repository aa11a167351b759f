"""Takes engines from whatever they are doing to the start of new programs."""

from collections.abc import Collection, Mapping, Sequence

import anyio

from lumen.bus.port import Batch, Port
from lumen.bus.transfers import Write, wire_bytes
from lumen.chips.lp5521 import direct
from lumen.chips.lp5521 import registers as r
from lumen.chips.lp5521.controls import Controls, Values
from lumen.chips.lp5521.currents import Setting
from lumen.chips.lp5521.registers import CHANNELS, Mode
from lumen.chips.lp5521.residue import Scrub
from lumen.chips.programs import isa
from lumen.chips.programs.isa import Exec, Words

_FIRST_TICK = r.SLOWEST / isa.TICKS  # seconds within which an engine that is started takes its first command


class Loader:
    """Programs are by output, and an output with no words is disabled.

    Engines are set to run before they enter RUN mode, as Linux does it, so one write starts them together.
    """

    def __init__(self, controls: Controls, port: Port) -> None:
        self._controls = controls
        self._port = port

    def held_pwm(self, output: str) -> int:
        """The PWM at which direct control has the output lit, or else 0."""
        channel, held = CHANNELS[output], self._port.held
        return (held(channel.pwm) or 0) if held(channel.mode) == Mode.DIRECT else 0

    async def start(self, programs: Mapping[str, Words], currents: Mapping[str, int]) -> float:
        """Start the outputs at once, with these currents. Returns when they started."""
        if any(self._goes_on_lit(output, words) for output, words in programs.items()):
            return await self._start_lit(programs, currents)
        return await self._start_dark(
            programs, {CHANNELS[each].current: code for each, code in currents.items()}
        )

    def _goes_on_lit(self, output: str, words: Words) -> bool:
        """Whether the program opens lit, and follows a light that is held or, as a loop, another program."""
        loops = not any(isinstance(command, isa.End) for command in map(isa.decode, words))
        runs = self._port.held(CHANNELS[output].mode) == Mode.RUN
        return opening(words) > 0 and (self.held_pwm(output) > 0 or (runs and loops))

    async def _start_dark(self, programs: Mapping[str, Words], currents: Values) -> float:
        lit = _lit(programs)
        scrubs = self._controls.scrubs(lit)
        first = scrubs[0].programs if scrubs else lit
        async with self._port.batch() as batch:
            self.stop(batch, programs.keys() - first.keys())
            batch.set({CHANNELS[output].pwm: 0 for output in first})
            self._controls.load(batch, first)
            batch.set(currents)
        await self._set_to_run(lit)
        async with self._port.batch() as batch:
            for scrub, following in zip(scrubs, [*(each.programs for each in scrubs[1:]), lit], strict=False):
                batch.set(_modes(scrub.programs, Mode.RUN))
                batch.pause(scrub.seconds)
                self._controls.load(batch, following)
            batch.set(_modes(lit, Mode.RUN))
            batch.pause(_FIRST_TICK - r.OP_MODE.settle)
        return anyio.current_time() - _FIRST_TICK

    async def _start_lit(self, programs: Mapping[str, Words], currents: Mapping[str, int]) -> float:
        """Direct control shows what the programs open with, and so do their scrubs."""
        lit = _lit(programs)
        levels = {output: opening(words) for output, words in lit.items()}
        scrubs = self._controls.scrubs(lit, lit=True)
        async with self._port.batch() as batch:
            self.stop(batch, programs.keys() - lit.keys())
            direct.take_over(batch, {each: Setting(currents[each], pwm).code for each, pwm in levels.items()})
        await self.prepare(scrubs[0].programs if scrubs else lit, levels, lit)
        async with self._port.batch() as batch:
            self.scrub(batch, scrubs, lit, levels)
            batch.set(_modes(lit, Mode.DIRECT))
            batch.set(_modes(lit, Mode.RUN))
            batch.pause(_FIRST_TICK - r.OP_MODE.settle)
        return anyio.current_time() - _FIRST_TICK

    async def turn(self, programs: Mapping[str, Words], levels: Mapping[str, int], at: float) -> float:
        """Follow programs that have ended at these PWM `levels` with new ones, which start no sooner than `at`."""
        lit = _lit(programs)
        if self._controls.scrubs(lit):
            return await self._start_dark(programs, {})
        await self.prepare(lit, levels, lit)
        await anyio.sleep_until(
            at - wire_bytes(Write(r.OP_MODE.address, b"\0")) * self._port.pace.byte_seconds
        )
        await self._port.write(_modes(lit, Mode.RUN))
        started = anyio.current_time() - r.OP_MODE.settle
        async with self._port.batch() as batch:
            self.stop(batch, programs.keys() - lit.keys())
        return started

    @staticmethod
    def stop(batch: Batch, outputs: Collection[str]) -> None:
        """Put outputs out, in the order that the datasheet asks for."""
        batch.set({CHANNELS[output].pwm: 0 for output in outputs})
        batch.set(_modes(outputs, Mode.DISABLED))

    async def prepare(
        self, programs: Mapping[str, Words], levels: Mapping[str, int], to_run: Collection[str]
    ) -> None:
        """Load the programs and set engines to run, and leave direct control holding the PWM `levels`."""
        frozen = self.able_to_end(but=levels)  # load mode has to last until ENABLE is read and written
        async with self._port.batch() as batch:
            self.load_in_turns(batch, programs, levels)
            if not frozen:
                batch.set(_modes(levels, Mode.DIRECT))
        if frozen:
            await self._controls.refresh()
        async with self._port.batch() as batch:
            self._controls.run(batch, dict.fromkeys(to_run, Exec.RUN), dict.fromkeys(levels, Mode.DIRECT))

    def scrub(
        self, batch: Batch, scrubs: Sequence[Scrub], programs: Mapping[str, Words], levels: Mapping[str, int]
    ) -> None:
        """Run the scrubs, of which the first is prepared, and then load the programs."""
        for scrub, following in zip(
            scrubs, [*(each.programs for each in scrubs[1:]), programs], strict=False
        ):
            batch.set(_modes(scrub.programs, Mode.RUN))
            batch.pause(scrub.seconds)
            self.load_in_turns(batch, following, levels)

    def load_in_turns(self, batch: Batch, programs: Mapping[str, Words], levels: Mapping[str, int]) -> None:
        """An output is dark in load mode. So each has its turn there, and direct control holds the others' light."""
        unseen = {output: words for output, words in programs.items() if not levels[output]}
        turns = [unseen, *({output: words} for output, words in programs.items() if levels[output])]
        held = _modes(levels, Mode.DIRECT)
        batch.set({CHANNELS[output].pwm: pwm for output, pwm in levels.items()})
        batch.set(held)
        for loading in filter(None, turns):
            batch.set(held | _modes(loading, Mode.LOAD))
            self._controls.load(batch, loading, span=loading is unseen)

    async def _set_to_run(self, outputs: Collection[str]) -> None:
        if self.able_to_end(but=outputs):
            # One that has ended must not be run again. While an engine is in load mode, no other can end.
            await self._controls.refresh()
        await self._port.write({CHANNELS[output].exec: Exec.RUN for output in outputs}, force=True)

    def able_to_end(self, but: Collection[str]) -> set[str]:
        """The other outputs that are in RUN mode, with a program that has an end or is not known."""
        return {
            output
            for output, channel in CHANNELS.items()
            if output not in but and self._port.held(channel.mode) == Mode.RUN
            for high_byte in map(self._port.held, channel.memory[::2])
            if high_byte is None or isinstance(isa.decode(high_byte << 8), isa.End)
        }


def _lit(programs: Mapping[str, Words]) -> dict[str, Words]:
    return {output: words for output, words in programs.items() if words}


def opening(words: Words) -> int:
    """The PWM that a program begins by setting, or else 0."""
    return first.value if words and isinstance(first := isa.decode(words[0]), isa.SetPwm) else 0


def with_opening(words: Words, pwm: int) -> Words:
    """The program, set to begin at this PWM if it begins by setting one."""
    return (
        (isa.encode(isa.SetPwm(pwm)), *words[1:]) if isinstance(isa.decode(words[0]), isa.SetPwm) else words
    )


def _modes(outputs: Collection[str], mode: Mode) -> Values:
    return {CHANNELS[output].mode: mode for output in outputs}
