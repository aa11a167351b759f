"""What is wrong with a raw program, or may be."""

import math
from collections.abc import Iterator
from itertools import combinations, islice

from lumen.chips.programs import isa
from lumen.chips.programs.isa import Branch, Peer, Ramp, SetPwm, Trigger, Undefined
from lumen.chips.programs.machine import Machine
from lumen.chips.programs.repeats import until_repeat
from lumen.effects import Program

_MAX_COMMANDS = 20_000
_VISIBLE = 0.1  # seconds between two colours


def lint(program: Program) -> list[str]:
    """Each finding, as `engine: what`."""
    programs = dict(zip("rgb", program.channels, strict=True))
    findings = [finding for name in programs for finding in _in_the_words(name, programs)]
    machine, laps = _run(program)
    if not findings:
        findings += [
            f"{engine.name}[{engine.pc}]: waits for ever, as the trigger that it needs is not sent again"
            for engine in machine.engines
            if machine.next_event == math.inf and engine.awaited and not engine.awaited & Peer.EXT
        ]
    findings += sorted(doubt for doubt in machine.doubts if "undefined" not in doubt)
    return findings + list(_drift(laps))


def periods(program: Program) -> dict[str, int]:
    """The ticks in a lap of each engine whose light changes for ever."""
    return _run(program)[1]


def _in_the_words(name: str, programs: dict[str, isa.Words]) -> Iterator[str]:
    words, own = programs[name], Peer[name.upper()]
    for slot, command in enumerate(map(isa.decode, words)):
        if isinstance(command, Undefined):
            yield f"{name}[{slot}]: the word {command.word:04X} is undefined"
        elif isinstance(command, Branch) and command.target > len(words):
            yield f"{name}[{slot}]: branches to slot {command.target}, past the program's end"
        elif isinstance(command, Trigger):
            for sender in (str(peer.name).lower() for peer in command.wait & ~Peer.EXT):
                if not any(
                    isinstance(each, Trigger) and own in each.send
                    for each in map(isa.decode, programs[sender])
                ):
                    yield f"{name}[{slot}]: waits for a trigger from {sender}, which never sends it one"


def _run(program: Program) -> tuple[Machine, dict[str, int]]:
    """Run until each group of engines that trigger each other has come round, or has stopped."""
    machine = Machine.running(program.channels)
    laps: dict[str, int] = {}
    for group in machine.groups:
        changed_at: dict[str, float] = {}  # when each engine last changed its light
        strokes = [engine.stroke for engine in group]
        for now, lap in islice(until_repeat(machine, [group]), _MAX_COMMANDS):
            for engine, before in zip(group, strokes, strict=True):
                if isinstance(engine.command, SetPwm | Ramp) and engine.stroke.at(now) != before.at(
                    now - 0.5
                ):
                    changed_at[engine.name] = now
            strokes = [engine.stroke for engine in group]
            laps |= {name: round(lap) for name, t in changed_at.items() if t > now - lap}
    return machine, laps


def _drift(laps: dict[str, int]) -> Iterator[str]:
    for (one, lap), (other, other_lap) in combinations(sorted(laps.items(), key=lambda item: -item[1]), 2):
        times = round(lap / other_lap)
        if gap := abs(lap - times * other_lap):
            apart = math.ceil(_VISIBLE * isa.TICKS / gap) * lap / isa.TICKS
            yield (
                f"{one} and {other} drift: their laps take {lap} and {other_lap} ticks, so they are {_VISIBLE} s "
                f"apart after {apart:.0f} s; make the laps equal, or join them with triggers"
            )
