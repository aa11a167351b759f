"""Starts outputs at a given time. All that can be done sooner is done ahead of it, while they hold their light."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import anyio

from lumen.bus.port import Port
from lumen.chips.caches import cached
from lumen.chips.lp5521 import direct
from lumen.chips.lp5521 import registers as r
from lumen.chips.lp5521.controls import Controls, Values
from lumen.chips.lp5521.currents import Setting
from lumen.chips.lp5521.loader import Loader, opening, with_opening
from lumen.chips.lp5521.progress import Progress
from lumen.chips.lp5521.registers import CHANNELS, Mode
from lumen.chips.programs.isa import Exec, Words

# Bytes on the wire:
_WRITE = 3  # for one register
_AROUND_LOADING = 30  # to hold the light, set the currents and look at ENABLE
_AROUND_TURN = 2 * _WRITE  # with each engine's words
_PATCH = 12  # in which a scrub usually differs from its program

_HOST = 0.002  # seconds allowed for the host's own part in loading
_NOTICE = 0.05  # seconds within which a start follows the question of how long it needs


class Entrance(NamedTuple):
    """What one output is to begin: a program or, with no `words`, a steady light."""

    mode: Mode
    setting: Setting  # its current, and the PWM that it opens with
    words: Words = ()

    @staticmethod
    @cached(32)
    def of_program(words: Words, current: int) -> "Entrance":
        return Entrance(Mode.RUN if words else Mode.DISABLED, Setting(current, opening(words)), words)

    @classmethod
    def of_code(cls, code: int) -> "Entrance":
        return cls(Mode.DIRECT, Setting.of(code))


Entrances: TypeAlias = Mapping[str, Entrance]  # by output


class Starter:
    """A program that the engine holds already takes one write if it has surely ended, and two if it may not have."""

    def __init__(self, controls: Controls, loader: Loader, progress: Progress, port: Port) -> None:
        self._controls = controls
        self._loader = loader
        self._progress = progress
        self._port = port

    def lead_time(self, entrances: Entrances) -> float:
        programs, byte_seconds = _programs(entrances), self._port.pace.byte_seconds
        self._progress.note_ends()
        if self._port.held(r.CHIP_EN) and not self._to_load(entrances, anyio.current_time() + _NOTICE):
            return _WRITE * byte_seconds
        scrubs = self._controls.scrubs(programs, lit=True)
        loads = [self._controls.bytes_to_load(*each) for each in programs.items()]
        loads += [_PATCH] * sum(2 * len(scrub.programs) for scrub in scrubs)
        moved = _AROUND_LOADING + sum(loads) + _AROUND_TURN * len(loads)
        pauses = (3 + len(loads) + 2 * len(scrubs)) * r.OP_MODE.settle + 2 * r.ENABLE.settle
        return moved * byte_seconds + pauses + sum(scrub.seconds for scrub in scrubs) + _HOST

    async def start(self, entrances: Entrances, at: float) -> float:
        """Returns when the outputs started."""
        go = at - _WRITE * self._port.pace.byte_seconds
        if not self._port.held(r.CHIP_EN):
            await self._port.write({r.CHIP_EN: 1})
        await self._spare_a_scrub(entrances, go)
        armed = await self._load(entrances, at)
        if anyio.current_time() < go:
            await anyio.sleep_until(go)
        if not armed and self._others(entrances, anyio.current_time()) is None:  # the host has been held up
            armed = await self._load(entrances, anyio.current_time())
        await self._go(entrances, armed=armed)
        return anyio.current_time() - r.OP_MODE.settle

    async def _spare_a_scrub(self, entrances: Entrances, go: float) -> None:
        """Programs that have ended leave nothing to scrub. So wait until that is sure, or else ask the chip."""
        programs, progress = _programs(entrances), self._progress
        progress.note_ends()
        if not self._controls.meets_residue(programs):
            return
        if programs.keys() <= progress.ended(go).keys() and not self._stale(programs):
            await anyio.sleep_until(go)
            progress.note_ends()
            return
        now = anyio.current_time()
        await progress.look(
            [name for name in progress.lights_of(programs) if progress.marks[name].may_have_ended(now)]
        )

    async def _load(self, entrances: Entrances, at: float) -> bool:
        """Load what has to be. Returns whether the engines are armed: set to run as soon as they enter RUN mode."""
        if not (loading := self._to_load(entrances, at)):
            return False
        programs, shown = _programs(entrances), self._progress.levels()
        levels = {
            output: shown.get(output, 0) if self._runs(output) else self._loader.held_pwm(output)
            for output in entrances
            if output in loading or self._runs(output)
        }
        holding = {output: with_opening(words, levels.get(output, 0)) for output, words in programs.items()}
        scrubs = self._controls.scrubs(holding, lit=any(levels.values()))
        armed = bool(scrubs) or self._others(entrances, at) is None
        with self._progress.loading():
            if armed:
                await self._loader.prepare(scrubs[0].programs if scrubs else loading, levels, programs)
            async with self._port.batch() as batch:
                self._loader.scrub(batch, scrubs, programs, levels)
                if not armed:
                    self._loader.load_in_turns(batch, loading, levels)
                # Load mode is dark, and stops the other engines. If neither matters, the start itself leaves it.
                if any(levels.values()) or any(map(self._runs, CHANNELS)):
                    batch.set({CHANNELS[output].mode: Mode.DIRECT for output in levels})
                dark = {each: entrances[each] for each in entrances if not self._loader.held_pwm(each)}
                batch.set(_currents(dark), span=True)
        return armed

    async def _go(self, entrances: Entrances, *, armed: bool) -> None:
        now, programs = anyio.current_time(), _programs(entrances)
        ended = self._progress.ended(now)
        ready = {output: each for output, each in entrances.items() if self._is_ready(output, each, ended)}
        execs = {}
        if programs and not armed:
            execs = {output: Exec.RUN if each.words else Exec.HOLD for output, each in entrances.items()}
            execs |= self._others(entrances, now) or {}
        async with self._port.batch() as batch:
            batch.set(_currents(ready), span=True)
            # Direct control takes an engine back to its start, and meanwhile shows what the program opens with.
            direct.take_over(batch, {each: entrances[each].setting.code for each in entrances.keys() - ready})
            self._controls.run(batch, execs, {output: each.mode for output, each in entrances.items()})
        self._controls.note_started(programs)

    def _is_ready(self, output: str, entrance: Entrance, ended: Mapping[str, int]) -> bool:
        """Whether the output stands at its start, and is either dark or lit at the program's current."""
        pwm = ended.get(output) if self._runs(output) else self._loader.held_pwm(output)
        if pwm is None or entrance.mode is Mode.DIRECT:
            return False
        same_current = self._port.held(CHANNELS[output].current) == entrance.setting.current
        return not pwm or (entrance.mode is Mode.RUN and same_current)

    def _to_load(self, entrances: Entrances, at: float) -> dict[str, Words]:
        """Load mode also serves to clear an engine, and to keep the others from ending while ENABLE is written."""
        programs = _programs(entrances)
        if self._controls.meets_residue(programs) or self._others(entrances, at) is None:
            return programs
        return self._stale(programs)

    def _others(self, entrances: Entrances, at: float) -> dict[str, Exec] | None:
        """The EXEC bits with which no other program stops at `at`, or runs again. None if time cannot tell."""
        if not (_programs(entrances) and (others := self._loader.able_to_end(but=entrances))):
            return {}
        known = dict.fromkeys(self._progress.running(at), Exec.RUN)
        known |= dict.fromkeys(self._progress.ended(anyio.current_time()), Exec.HOLD)
        return {output: known[output] for output in others} if others <= known.keys() else None

    def _stale(self, programs: Mapping[str, Words]) -> dict[str, Words]:
        return {each: words for each, words in programs.items() if self._controls.bytes_to_load(each, words)}

    def _runs(self, output: str) -> bool:
        return self._port.held(CHANNELS[output].mode) == Mode.RUN


def _programs(entrances: Entrances) -> dict[str, Words]:
    return {output: each.words for output, each in entrances.items() if each.words}


def _currents(entrances: Entrances) -> Values:
    return {CHANNELS[output].current: each.setting.current for output, each in entrances.items()}
