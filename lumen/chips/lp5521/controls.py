"""Each function of an LP5521 as one call, for its driver and for programs that use the chip directly."""

import struct
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import anyio

from lumen.bus.port import Batch, Port
from lumen.bus.registers import Field, Register
from lumen.bus.transfers import Read, Write
from lumen.chips.lp5521 import registers as r
from lumen.chips.lp5521.registers import CHANNELS, Mode
from lumen.chips.lp5521.spec import LP5521Spec
from lumen.chips.programs import isa
from lumen.chips.programs.isa import Exec
from lumen.errors import HardwareError

Values: TypeAlias = dict[Register | Field, int]

_AFTER_RESET = 0.01  # seconds; the datasheet gives none, and Linux waits this long


class Status(NamedTuple):
    interrupts: frozenset[str]  # the outputs whose programs have ended with one
    external_clock: bool


class Controls:
    """Outputs are named "r", "g" and "b"."""

    def __init__(self, chip: LP5521Spec, port: Port) -> None:
        self._chip = chip
        self._port = port
        self._pins: Values = {r.INT_AS_GPO: chip.int_as_gpo, r.GPO_LEVEL: 0, r.INT_LEVEL: 0}

    async def reset(self) -> None:
        """Reset the chip, and prove by reading that it is one."""
        async with self._port.batch() as batch:
            # The chip resets before it can acknowledge, and some adapters report that on the next transfer.
            batch.send(Write(r.RESET.address, b"\xff", may_fail=True))
            batch.pause(_AFTER_RESET)
            batch.send(Read(r.RESET.address, may_fail=True))
            batch.assume_reset()
            batch.set({r.CHIP_EN: 1})
        found = await self._port.read(r.ENABLE), await self._port.read(r.R_CURRENT)
        if found != (r.CHIP_EN.mask, r.R_CURRENT.reset):
            raise HardwareError(
                f"what answers is no LP5521: after a reset, ENABLE and R_CURRENT read {found[0]:#04x} and "
                f"{found[1]:#04x}, not 0x40 and 0xaf; check the chip's type and address"
            )
        await anyio.sleep(_AFTER_RESET)

    def configure(self, batch: Batch) -> None:
        """Set the clock, the charge pump and the pins as the board says."""
        batch.set({r.CONFIG: self._chip.config, **self._pins})

    def load(self, batch: Batch, programs: Mapping[str, isa.Words]) -> None:
        """Write programs. Their engines are left in load mode, which holds all three until it is left."""
        batch.set({CHANNELS[output].mode: Mode.LOAD for output in programs})
        for output, words in programs.items():
            batch.fill(CHANNELS[output].memory[0], struct.pack(">16H", *isa.padded(words)))

    async def set_mode(self, output: str, mode: Mode) -> None:
        await self._port.write({CHANNELS[output].mode: mode})

    async def execute(self, output: str, how: Exec) -> None:
        """Run, hold or step an engine that is in RUN mode, or have it execute one command in place."""
        await self.refresh()
        await self._port.write({CHANNELS[output].exec: how})

    async def refresh(self) -> None:
        """Bring the shadow of ENABLE up to date, in which an engine that ends goes on hold by itself."""
        self._port.shadow[r.ENABLE.address] = await self._port.read(r.ENABLE)

    async def pc(self, output: str) -> int:
        """The program counter of an engine that is on hold."""
        return await self._port.read(CHANNELS[output].pc) % isa.SLOTS

    async def set_pc(self, output: str, slot: int) -> None:
        await self._port.write({CHANNELS[output].pc.bits(3, 0): slot})

    async def status(self) -> Status:
        """Reading it clears the interrupts, and lets go of the INT pin."""
        byte = await self._port.read(r.STATUS)
        ended = frozenset(output for output, channel in CHANNELS.items() if channel.interrupt.of(byte))
        return Status(ended, bool(r.EXT_CLK_USED.of(byte)))

    async def set_gpo(self, high: bool) -> None:
        """Set the GPO pin. It is set again whenever the chip is restored."""
        self._pins[r.GPO_LEVEL] = high
        await self._port.write(self._pins)

    async def set_int(self, high: bool) -> None:
        """Set the INT pin, on a board that says `int_as_gpo = true`."""
        if not self._chip.int_as_gpo:
            raise HardwareError(f"{self._chip}: INT is an interrupt; set int_as_gpo = true in the board file")
        self._pins[r.INT_LEVEL] = high
        await self._port.write(self._pins)
