"""The three program engines, exact to the tick. They know nothing of registers, seconds or current."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from itertools import starmap
from typing import NamedTuple

from lumen.chips.programs import isa
from lumen.chips.programs.isa import (
    Branch,
    End,
    Exec,
    GoToStart,
    Peer,
    Ramp,
    SetPwm,
    Trigger,
    Undefined,
    Words,
)

_MAX_VISITS = 4096


class Stroke(NamedTuple):
    """What an output does from `start` on: `steps` steps of `rise` from `pwm`, each taken at its start."""

    start: float = 0.0
    pwm: int = 0
    rise: int = 0
    step_ticks: int = 1
    steps: int = 0

    def at(self, tick: float) -> int:
        taken = min(int((tick - self.start) // self.step_ticks) + 1, self.steps) if self.rise else 0
        return min(max(self.pwm + self.rise * taken, 0), isa.FULL_PWM)


@dataclass(eq=False)
class Engine:
    name: str
    peer: int  # its bit in a trigger
    words: Words = (0,) * isa.SLOTS
    sends: int = 0  # to whom its words send triggers
    waits: int = 0  # and for whom they wait
    exec: Exec = Exec.HOLD
    running: bool = False  # in RUN mode
    pc: int = 0
    stroke: Stroke = field(default_factory=Stroke)
    command: isa.Command | None = None  # under way
    until: float = math.inf  # when that ends
    awaited: int = 0
    inbox: int = 0
    jumps: list[int] = field(default_factory=lambda: [0] * isa.SLOTS)  # by each branch, in its present count
    passes: list[int] = field(default_factory=lambda: [0] * isa.SLOTS)  # of each branch, in all
    interrupt: bool = False

    def state(self, now: float) -> Hashable:
        """All that decides its future."""
        return self.position(now), tuple(self.jumps)

    def position(self, now: float) -> Hashable:
        """All of its state but the counts of its loops."""
        level = (self.stroke.start - now, *self.stroke[1:]) if self.stroke.rise else self.stroke.pwm
        return self.pc, self.command is None, self.exec, level, self.until - now, self.awaited, self.inbox


class _Visit(NamedTuple):
    """When a group of engines was last in some position, and each one's `passes` then."""

    tick: float
    passes: list[list[int]]


class Machine:
    """Where TI's documents leave something open, `doubts` says that a program has come to rely on it.

    By default a prescaled command restarts the prescaler and a trigger arrives as its command ends.
    `free_prescaler` and `trigger_ticks` give the other readings. With `keeps_counts`, an engine's loop counts and
    stored triggers outlast its program, and it stores triggers in any mode.

    Engines that need more than `max_commands` each to catch up, beyond the laps that are skipped, lose the rest of
    the time: they go on from where they are.
    """

    def __init__(self) -> None:
        self.now = 0.0
        self.engines = [Engine(name, int(Peer[name.upper()])) for name in "rgb"]
        self.free_prescaler = False
        self.trigger_ticks = 1
        self.keeps_counts = False
        self.max_commands = math.inf
        self.pulses = 0  # sent on TRIG
        self.doubts: set[str] = set()
        self.groups = [[engine] for engine in self.engines]  # engines that use triggers are in one

    @classmethod
    def running(cls, programs: Sequence[Words]) -> "Machine":
        """A machine that starts on these programs at tick 0."""
        machine = cls()
        for engine, words in zip(machine.engines, programs, strict=False):
            if words:
                machine.load(engine, words)
                machine.control(engine, True, Exec.RUN)
        return machine

    def load(self, engine: Engine, words: Words) -> None:
        engine.words, engine.sends, engine.waits = isa.padded(words), 0, 0
        for command in map(isa.decode, words):
            if isinstance(command, Trigger):
                engine.sends |= command.send.value
                engine.waits |= command.wait.value
        linked = [each for each in self.engines if each.sends or each.waits]
        self.groups = [[each] for each in self.engines if each not in linked] + [linked] * bool(linked)

    def control(self, engine: Engine, running: bool, how: Exec) -> None:
        """Take the engine's bits of OP_MODE and ENABLE. Out of RUN mode it is dark, and back at its start."""
        engine.running, engine.exec = running, how
        if not running:
            engine.pc = engine.awaited = 0
            engine.stroke, engine.command, engine.until = Stroke(), None, math.inf
            if not self.keeps_counts:
                engine.jumps, engine.inbox = [0] * isa.SLOTS, 0
        elif engine.command is None:
            engine.until = math.inf if how is Exec.HOLD else math.ceil(self.now)

    @property
    def next_event(self) -> float:
        return min(engine.until for engine in self.engines)

    def advance(self, tick: float) -> None:
        for group in self.groups:
            self.advance_group(group, tick)
        self.now = max(self.now, tick)

    def advance_group(self, group: list[Engine], tick: float) -> None:
        """Run one of `groups` until `tick`. Laps that repeat are skipped, so a day costs little more than a minute."""
        visits: dict[Hashable, _Visit] = {}
        commands = 0
        while (engine := min(group, key=_until)).until <= tick:
            now, before = engine.until, engine.pc
            if (commands := commands + 1) > self.max_commands * len(group):
                _postpone(group, math.floor(tick - now) + 1)
                return
            self._step(engine, now)
            if engine.pc <= before and tick - now > 2:
                self._skip_laps(group, visits, (engine.name, before), now, tick)

    def pulse(self) -> None:
        """Another chip has pulled TRIG low."""
        for engine in self.engines:
            self._deliver(Peer.EXT.value, engine, math.ceil(self.now))

    def _skip_laps(
        self, group: list[Engine], visits: dict[Hashable, _Visit], jump: Hashable, now: float, tick: float
    ) -> None:
        """If the group has been here before, pass over as many more such laps as are sure to be the same."""
        counting = any(any(engine.jumps) for engine in group)
        phase = self.free_prescaler and now % isa.PRESCALER
        position = (jump, counting, phase, *(engine.position(now) for engine in group))
        if (visit := visits.get(position)) and (lap := now - visit.tick):
            passed = [
                (engine, slot, total - earlier)
                for engine, before in zip(group, visit.passes, strict=True)
                for slot, (total, earlier) in enumerate(zip(engine.passes, before, strict=True))
                if total != earlier
            ]
            laps = int(min([(tick - now) // lap, *starmap(_laps_left, passed)]))
            for engine, slot, passes in passed:
                _count(engine, slot, laps * passes)
            _postpone(group, laps * lap)
            now += laps * lap
        if len(visits) > _MAX_VISITS:
            visits.clear()
        visits[position] = _Visit(now, [engine.passes.copy() for engine in group])

    def _step(self, engine: Engine, now: float) -> None:
        if engine.command is not None:
            if isinstance(engine.command, Trigger) and not self._trigger(engine, engine.command, now):
                return
            following = self._following(engine)
            engine.pc = engine.pc if engine.exec is Exec.ONCE else following
            if engine.exec is not Exec.RUN:
                engine.exec = Exec.HOLD
        if engine.exec is Exec.HOLD:
            engine.command, engine.until = None, math.inf
            engine.stroke = Stroke(now, engine.stroke.at(now))
        else:
            self._begin(engine, now)

    def _begin(self, engine: Engine, now: float) -> None:
        command = engine.command = isa.decode(engine.words[engine.pc])
        pwm = engine.stroke.at(now)
        if isinstance(command, Ramp):
            start = now - now % isa.PRESCALER if command.prescale and self.free_prescaler else now
            rise = command.change // command.steps
            engine.stroke = Stroke(start, pwm, rise, command.step_ticks, command.steps)
            engine.until = start + command.step_ticks * command.steps
            return
        if isinstance(command, SetPwm):
            pwm = command.value
        elif isinstance(command, End) and command.reset:
            pwm = 0
        engine.stroke = Stroke(now, pwm)
        engine.until = now + (self.trigger_ticks if isinstance(command, Trigger) else 1)

    def _following(self, engine: Engine) -> int:
        """Finish the command under way, and say where the next one is."""
        slot = engine.pc
        match engine.command:
            case Branch(count, target):
                _count(engine, slot, 1)
                if engine.jumps[slot] or not count:
                    return target
                if slot == isa.SLOTS - 1:
                    self._doubt(engine, "a counted branch in the last slot may not go on to the first")
            case GoToStart() | End() as command:
                if any(engine.jumps):
                    self._doubt(
                        engine, "it leaves a loop that is still counting, whose count may be kept or not"
                    )
                if isinstance(command, End):
                    engine.exec = Exec.HOLD
                    engine.interrupt |= command.interrupt
                return 0
            case Undefined(word):
                self._doubt(engine, f"the word {word:04X} is undefined")
        return (slot + 1) % isa.SLOTS

    def _trigger(self, engine: Engine, command: Trigger, now: float) -> bool:
        """Send, unless it has already, and say whether the wait is over."""
        if not engine.awaited:
            self.pulses += Peer.EXT in command.send
            for receiver in self.engines:
                if receiver.peer & command.send.value:
                    self._deliver(engine.peer, receiver, now)
        wait = command.wait.value
        if engine.inbox & wait != wait:
            engine.awaited, engine.until = wait, math.inf
            return False
        engine.inbox, engine.awaited = engine.inbox & ~wait, 0
        return True

    def _deliver(self, sender: int, receiver: Engine, now: float) -> None:
        if not (self.keeps_counts or (receiver.running and sender & receiver.waits)):
            return
        if receiver.inbox & sender:
            self._doubt(
                receiver, "a second trigger comes before it took the first, and may be counted or lost"
            )
        receiver.inbox |= sender
        if receiver.awaited and receiver.inbox & receiver.awaited == receiver.awaited:
            receiver.until = now

    def _doubt(self, engine: Engine, doubt: str) -> None:
        self.doubts.add(f"{engine.name}: {doubt}")


def _cycle(engine: Engine, slot: int) -> int:
    """How many passes of the branch in `slot` bring its count back to 0."""
    branch = isa.decode(engine.words[slot])
    assert isinstance(branch, Branch)
    return branch.count + 1


def _count(engine: Engine, slot: int, passes: int) -> None:
    engine.passes[slot] += passes
    if passes and (cycle := _cycle(engine, slot)) > 1:
        # A count that another program has left may be past this branch's last.
        engine.jumps[slot] = (min(engine.jumps[slot], cycle - 1) + passes) % cycle


def _laps_left(engine: Engine, slot: int, passes: int) -> float:
    """For how many more laps a branch will do as it did in the last, in which it was passed `passes` times."""
    cycle, jumps = _cycle(engine, slot), engine.jumps[slot]
    if passes % cycle == 0:
        return math.inf
    return (cycle - 1 - jumps) // passes if passes <= jumps else 0  # else its count ran out during the lap


def _postpone(group: list[Engine], ticks: float) -> None:
    for engine in group:
        engine.until += ticks
        engine.stroke = engine.stroke._replace(start=engine.stroke.start + ticks)


def _until(engine: Engine) -> float:
    return engine.until
