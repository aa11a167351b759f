"""Takes engines from whatever they are doing to the start of new programs."""

from collections.abc import Collection, Mapping

import anyio

from lumen.bus.port import Batch, Port
from lumen.bus.transfers import Write, wire_bytes
from lumen.chips.lp5521 import registers as r
from lumen.chips.lp5521.controls import Controls, Values
from lumen.chips.lp5521.registers import CHANNELS, Mode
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

    async def start(self, programs: Mapping[str, Words], currents: Values) -> float:
        """Put the outputs out, and start them at once with these currents. Returns when they started."""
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

    async def turn(self, programs: Mapping[str, Words], levels: Mapping[str, int], at: float) -> float:
        """Follow programs that have ended at these PWM `levels` with new ones, which start no sooner than `at`.

        An output is dark in load mode. So each has its turn there, and direct control holds the others' light.
        """
        lit = _lit(programs)
        if self._controls.scrubs(lit):
            return await self.start(programs, {})
        unseen = {output: words for output, words in lit.items() if not levels[output]}
        turns = [unseen, *({output: words} for output, words in lit.items() if levels[output])]
        direct, frozen = _modes(programs, Mode.DIRECT), self._others_may_end(programs)
        async with self._port.batch() as batch:
            batch.set({CHANNELS[output].pwm: pwm for output, pwm in levels.items()})
            batch.set(direct)
            for loading in filter(None, turns):
                batch.set(direct | _modes(loading, Mode.LOAD))
                self._controls.load(batch, loading)
            if not frozen:
                batch.set(direct)
        await self._set_to_run(lit)
        await self._port.write(direct)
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

    async def _set_to_run(self, outputs: Collection[str]) -> None:
        if self._others_may_end(outputs):
            # One that has ended must not be run again. While an engine is in load mode, no other can end.
            await self._controls.refresh()
        await self._port.write({CHANNELS[output].exec: Exec.RUN for output in outputs}, force=True)

    def _others_may_end(self, outputs: Collection[str]) -> bool:
        others = (channel for output, channel in CHANNELS.items() if output not in outputs)
        return any(
            (high_byte := self._port.held(register)) is None
            or isinstance(isa.decode(high_byte << 8), isa.End)
            for channel in others
            if self._port.held(channel.mode) == Mode.RUN
            for register in channel.memory[::2]
        )


def _lit(programs: Mapping[str, Words]) -> dict[str, Words]:
    return {output: words for output, words in programs.items() if words}


def _modes(outputs: Collection[str], mode: Mode) -> Values:
    return {CHANNELS[output].mode: mode for output in outputs}
