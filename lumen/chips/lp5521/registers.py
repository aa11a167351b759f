"""LP5521 registers (TI LP5521 datasheet, "Control Register Names and Default Values")."""

from enum import IntEnum
from typing import NamedTuple

from lumen.bus.registers import Field, Register, RegisterMap

# The least times, in seconds, that the datasheet gives as typical.
START_UP = 500e-6
ENABLE_GAP = 488e-6
SYNC_GAP = 153e-6  # between writes to OP_MODE, or to the program counters
EN_PULSE = 0.001  # seconds low, and then high; the datasheet gives none, and Linux gives it this long
TOLERANCE = 0.07  # of the internal oscillator, either way, over the whole range of temperature
SLOWEST = 1.1  # how many times as long to wait for anything that is counted on it

ENABLE = Register(0x00, settle=START_UP * SLOWEST)
OP_MODE = Register(0x01, settle=SYNC_GAP * SLOWEST)
R_PWM, G_PWM, B_PWM = map(Register, (0x02, 0x03, 0x04))
R_CURRENT, G_CURRENT, B_CURRENT = (Register(at, reset=0xAF) for at in (0x05, 0x06, 0x07))  # 0.1 mA a step
CONFIG = Register(0x08)
R_PC, G_PC, B_PC = (Register(at, volatile=True, settle=SYNC_GAP * SLOWEST) for at in (0x09, 0x0A, 0x0B))
STATUS = Register(0x0C, volatile=True)  # reading clears the interrupt bits
RESET = Register(0x0D, volatile=True)
GPO = Register(0x0E)

LOG_EN = ENABLE.bit(7)
CHIP_EN = ENABLE.bit(6)
R_EXEC, G_EXEC, B_EXEC = ENABLE.bits(5, 4), ENABLE.bits(3, 2), ENABLE.bits(1, 0)  # an end command clears it
R_MODE, G_MODE, B_MODE = OP_MODE.bits(5, 4), OP_MODE.bits(3, 2), OP_MODE.bits(1, 0)

PWM_HF = CONFIG.bit(6)
PWRSAVE_EN = CONFIG.bit(5)
CP_MODE = CONFIG.bits(4, 3)
R_TO_BATT = CONFIG.bit(2)
CLK_DET_EN = CONFIG.bit(1)
INT_CLK_EN = CONFIG.bit(0)

EXT_CLK_USED = STATUS.bit(3)
R_INT, G_INT, B_INT = STATUS.bit(2), STATUS.bit(1), STATUS.bit(0)

INT_AS_GPO = GPO.bit(2)
GPO_LEVEL = GPO.bit(1)
INT_LEVEL = GPO.bit(0)

RESET_CODE = 0xFF
SETTINGS = CONFIG.address + 1  # the registers before this address say all that the outputs are doing
UNUSED_BITS = {OP_MODE: 0xC0, CONFIG: 0x80, GPO: 0xF8, R_PC: 0xF0, G_PC: 0xF0, B_PC: 0xF0}
PUMP_CODES = {"off": 0b00, "1x": 0b01, "1.5x": 0b10, "auto": 0b11}


class Mode(IntEnum):
    """What drives an output. All but RUN reset its program counter."""

    DISABLED = 0b00
    LOAD = 0b01
    RUN = 0b10
    DIRECT = 0b11


class Channel(NamedTuple):
    """All that belongs to one output."""

    mode: Field
    exec: Field
    pwm: Register
    current: Register
    pc: Register
    interrupt: Field
    memory: tuple[Register, ...]  # 16 words, the high byte first


def _memory(first: int) -> tuple[Register, ...]:
    return tuple(
        Register(address, readable=False) for address in range(first, first + 32)
    )  # but in load mode


CHANNELS = {
    "r": Channel(R_MODE, R_EXEC, R_PWM, R_CURRENT, R_PC, R_INT, _memory(0x10)),
    "g": Channel(G_MODE, G_EXEC, G_PWM, G_CURRENT, G_PC, G_INT, _memory(0x30)),
    "b": Channel(B_MODE, B_EXEC, B_PWM, B_CURRENT, B_PC, B_INT, _memory(0x50)),
}
MEMORY = range(0x10, 0x70)

_MEMORY_NAMES = {
    f"CMD_{output.upper()}{place // 2 + 1}_{'HL'[place % 2]}": register
    for output, channel in CHANNELS.items()
    for place, register in enumerate(channel.memory)
}
REGISTERS = RegisterMap({**vars(), **_MEMORY_NAMES}, block=len(MEMORY))
