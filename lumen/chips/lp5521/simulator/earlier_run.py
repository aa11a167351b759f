"""What some driver might have left in an LP5521: anything at all that the datasheet allows."""

from random import Random

from lumen.chips.lp5521 import registers as r
from lumen.chips.programs import isa
from lumen.chips.programs.isa import Branch, End, Peer, Ramp, SetPwm, Trigger
from lumen.chips.programs.machine import Engine

_LIKELY = 0.8


def left_registers(chance: Random) -> dict[int, int]:
    """By address. More often than not the chip is enabled, and its engines are set to run."""
    held = {address: chance.randrange(256) for address in range(r.SETTINGS)}
    held[r.ENABLE.address] = r.CHIP_EN.into(held[r.ENABLE.address], chance.random() < _LIKELY)
    for channel in r.CHANNELS.values():
        if chance.random() < _LIKELY:
            held[r.ENABLE.address] = channel.exec.into(held[r.ENABLE.address], isa.Exec.RUN)
    for register in (r.OP_MODE, r.CONFIG, r.GPO):
        held[register.address] = chance.randrange(256) & ~r.UNUSED_BITS[register]
    return held


def left_words(chance: Random) -> isa.Words:
    """A program that lights its output, with loops, triggers and ends among its ramps."""

    def command(slot: int) -> isa.Command:
        return chance.choice(
            [
                SetPwm(chance.randrange(256)),
                Ramp(chance.randint(1, 63), False, chance.random() < 0.5, chance.randint(1, isa.MAX_STEPS)),
                Ramp(chance.randint(1, 63), prescale=True),
                Branch(chance.randrange(isa.MAX_LAPS), chance.randrange(2)),
                Trigger(Peer(chance.randrange(8)), Peer(chance.choice([0, 0, 1, 2, 4]))),
                End(chance.random() < 0.5, chance.random() < 0.5) if slot > 3 else SetPwm(isa.FULL_PWM),
            ]
        )

    opening = SetPwm(chance.randint(1, isa.FULL_PWM)), Ramp(chance.randint(1, 63), prescale=True)
    return tuple(map(isa.encode, (*opening, *map(command, range(len(opening), isa.SLOTS)))))


def leave_counts(engine: Engine, chance: Random) -> None:
    """Stop the engine's loops part of the way through, with triggers that it has yet to take."""
    engine.jumps = [chance.randrange(isa.MAX_LAPS) for _ in range(isa.SLOTS)]
    engine.inbox = chance.randrange(8) | chance.choice([0, Peer.EXT.value])
