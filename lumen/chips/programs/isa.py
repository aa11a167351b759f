"""The engines' instruction set (TI LP5521 datasheet, "LED Controller Programming Commands").

Every word decodes to a command that encodes to the same word: bits that the chip ignores are kept as `spare`.
"""

from dataclasses import dataclass
from enum import IntEnum, IntFlag
from typing import TypeAlias

from lumen.chips.caches import cached

TICKS = 2048  # in a second; every command but a ramp takes one
PRESCALER = 32  # ticks
SLOTS = 16
MAX_STEPS = 128
MAX_LAPS = 64
FULL_PWM = 255

Words: TypeAlias = tuple[int, ...]


class Exec(IntEnum):
    """How an engine in RUN mode goes on."""

    HOLD = 0b00  # once the command under way has finished
    STEP = 0b01  # one command, and on to the next
    RUN = 0b10
    ONCE = 0b11  # one command, staying where it is


class Peer(IntFlag):
    """Whom a trigger is sent to, or awaited from."""

    R = 1
    G = 2
    B = 4
    EXT = 32


NOBODY = Peer(0)
_ANYBODY = Peer.R | Peer.G | Peer.B | Peer.EXT


@dataclass(frozen=True)
class Ramp:
    """`steps` steps of one PWM count, each taken at its start. A single step changes nothing: it is a wait."""

    step_time: int
    prescale: bool = False
    down: bool = False
    steps: int = 1

    @classmethod
    def of(cls, step_ticks: int, change: int = 0) -> "Ramp":
        """A ramp by `change` counts, or a wait, whose step takes one of `STEP_TICKS`."""
        prescale = step_ticks > 63
        return cls(
            step_ticks // PRESCALER if prescale else step_ticks, prescale, change < 0, abs(change) or 1
        )

    @property
    def step_ticks(self) -> int:
        return self.step_time * PRESCALER if self.prescale else self.step_time

    @property
    def change(self) -> int:
        return 0 if self.steps == 1 else -self.steps if self.down else self.steps


@dataclass(frozen=True)
class SetPwm:
    value: int


@dataclass(frozen=True)
class GoToStart:
    pass


@dataclass(frozen=True)
class Branch:
    """Jumps `count` times, so that what it loops over runs once more than that. A count of 0 jumps for ever."""

    count: int
    target: int
    spare: int = 0


@dataclass(frozen=True)
class End:
    interrupt: bool = False
    reset: bool = False  # to PWM 0
    spare: int = 0


@dataclass(frozen=True)
class Trigger:
    """Sends, and then waits until each of `wait` has sent."""

    send: Peer = NOBODY
    wait: Peer = NOBODY
    spare: int = 0


@dataclass(frozen=True)
class Undefined:
    word: int


Command: TypeAlias = Ramp | SetPwm | GoToStart | Branch | End | Trigger | Undefined

STEP_TICKS = (*range(1, 64), *range(2 * PRESCALER, 64 * PRESCALER, PRESCALER))
SPARE_BITS = {Branch: 0x0070, End: 0x07FF, Trigger: 0x0C31}


def ticks_of(command: Command) -> int:
    """How long a command takes, not counting the wait for a trigger."""
    return command.steps * command.step_ticks if isinstance(command, Ramp) else 1


@cached(4096)
def decode(word: int) -> Command:
    if word == 0:
        return GoToStart()
    if word >> 8 == 0x40:
        return SetPwm(word & 0xFF)
    if 0x0100 <= word < 0x8000:
        return Ramp(word >> 8 & 0x3F, bool(word & 0x4000), bool(word & 0x80), (word & 0x7F) + 1)
    if word >> 13 == 0b101:
        return Branch(word >> 7 & 0x3F, word & 0xF, word & SPARE_BITS[Branch])
    if word >> 13 == 0b110:
        return End(bool(word & 0x1000), bool(word & 0x0800), word & SPARE_BITS[End])
    if word >> 13 == 0b111:
        return Trigger(Peer(word >> 1 & _ANYBODY), Peer(word >> 7 & _ANYBODY), word & SPARE_BITS[Trigger])
    return Undefined(word)


def encode(command: Command) -> int:
    """The command's word. Raises `ValueError` for a value that does not fit its field."""
    match command:
        case Ramp(step_time, prescale, down, steps):
            timing = prescale << 14 | _field("the step time", step_time, 1, 63) << 8
            return timing | down << 7 | _field("the number of steps", steps, 1, MAX_STEPS) - 1
        case SetPwm(value):
            return 0x4000 | _field("the PWM value", value, 0, FULL_PWM)
        case GoToStart():
            return 0
        case Branch(count, target, spare):
            count = _field("the loop count", count, 0, MAX_LAPS - 1)
            return 0xA000 | count << 7 | _field("the target", target, 0, SLOTS - 1) | spare
        case End(interrupt, reset, spare):
            return 0xC000 | interrupt << 12 | reset << 11 | spare
        case Trigger(send, wait, spare):
            return 0xE000 | int(wait) << 7 | int(send) << 1 | spare
        case Undefined(word):
            return _field("a word", word, 0, 0xFFFF)


def padded(words: Words) -> Words:
    """As an engine's memory holds them: what is left over goes to the start."""
    return words + (0,) * (SLOTS - len(words))


def _field(name: str, value: int, low: int, high: int) -> int:
    if not low <= value <= high:
        raise ValueError(f"{name} is {value}, but must be from {low} to {high}")
    return value
