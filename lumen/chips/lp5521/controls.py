"""Each function of an LP5521 as one call, for its driver and for programs that use the chip directly."""

import struct
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import anyio

from lumen.bus.port import Batch, Port
from lumen.bus.registers import Field, Register
from lumen.bus.transfers import NoAnswerError, Pause, Read, Write
from lumen.chips.caches import cached
from lumen.chips.lp5521 import registers as r
from lumen.chips.lp5521.identity import wrong_chip
from lumen.chips.lp5521.registers import CHANNELS, Mode
from lumen.chips.lp5521.residue import Residue, Scrub
from lumen.chips.lp5521.spec import LP5521Spec
from lumen.chips.programs import isa
from lumen.chips.programs.isa import Exec
from lumen.errors import HardwareError

Values: TypeAlias = dict[Register | Field, int]

_AFTER_RESET = 0.01  # seconds; the datasheet gives none, and Linux waits this long
_DETECTING = 0.001  # seconds: 15 periods of the slowest clock that the detector accepts
_AS_RESET = bytes(r.REGISTERS[address].reset for address in range(r.SETTINGS))


class Status(NamedTuple):
    interrupts: frozenset[str]  # the outputs whose programs have ended with one
    external_clock: bool


class Controls:
    """Outputs are named "r", "g" and "b"."""

    def __init__(self, chip: LP5521Spec, port: Port) -> None:
        self._chip = chip
        self._port = port
        self._pins: Values = {r.INT_AS_GPO: chip.int_as_gpo, r.GPO_LEVEL: 0, r.INT_LEVEL: 0}
        self._int_driven = False
        self._residue = Residue(unknown=True)

    def assume(self, settings: bytes) -> None:
        """The registers from ENABLE to CONFIG hold this, and nothing else is known about the chip."""
        self._port.forget()
        self._port.shadow.update(enumerate(settings))
        self._residue = Residue(unknown=True)

    async def reset(self) -> None:
        """Reset the chip, and read what it then holds: a write that was lost looks like one that was obeyed."""
        async with self._port.batch() as batch:
            # The chip resets before it can acknowledge, and some adapters report that on the next transfer.
            batch.send(Write(r.RESET.address, bytes([r.RESET_CODE]), may_fail=True))
            batch.pause(_AFTER_RESET)
            batch.send(Read(r.RESET.address, may_fail=True))
        self.assume(settings := await self._port.read_block(r.ENABLE, r.SETTINGS))
        if settings == _AS_RESET:
            self._residue = Residue(unknown=False)
            known = (each for each in r.REGISTERS if self._chip.partial_load or each.address not in r.MEMORY)
            self._port.shadow.update({each.address: each.reset for each in known})

    async def enable(self) -> None:
        """Enable a chip that has just been reset, and see that it is."""
        await self._port.write({r.ENABLE: r.CHIP_EN.mask})
        if (enable := await self._port.read(r.ENABLE)) != r.CHIP_EN.mask:
            raise wrong_chip(f"ENABLE reads {enable:#04x} after 0x40 was written")
        await self._port.read(
            r.R_CURRENT
        )  # by Linux's driver, on some platforms no engine starts without this
        await anyio.sleep(_AFTER_RESET)

    def configure(self, batch: Batch) -> None:
        """Set the clock, the charge pump and the pins as the board says."""
        batch.set({r.CONFIG: self._chip.config, **self._pins})

    async def detect_clock(self) -> bool:
        """Whether CLK_32K has a clock. The chip has to be enabled, with the detector on."""
        await anyio.sleep(_DETECTING)
        return (await self.status()).external_clock

    @property
    def pins_in_use(self) -> bool:
        """Whether standby or a reset would move a GPO pin."""
        return bool(self._pins[r.GPO_LEVEL] or self._int_driven)

    def rest(self, batch: Batch) -> None:
        """With all outputs disabled, go into standby, unless that would move a GPO pin."""
        batch.set({r.ENABLE: r.CHIP_EN.into(0, self.pins_in_use)})

    def load(self, batch: Batch, programs: Mapping[str, isa.Words], *, span: bool = False) -> None:
        """Write programs. Their engines are left in load mode, which holds all three until it is left.

        With `span` each takes one transfer, even if several short ones would be over sooner.
        """
        channels = [CHANNELS[output] for output in programs]
        if not self._chip.run_to_load:
            running = [channel for channel in channels if batch.held(channel.mode) in (Mode.RUN, None)]
            batch.set({channel.pwm: 0 for channel in running})
            batch.set({channel.mode: Mode.DIRECT for channel in running})
        batch.set({channel.mode: Mode.LOAD for channel in channels})
        for channel, (output, words) in zip(channels, programs.items(), strict=True):
            data = _as_stored(words)
            if not self._chip.partial_load:
                self._forget_changing_words(channel.memory[0].address, data)
            batch.fill(channel.memory[0], data, span=span)
            self._residue.add(output, words)

    def bytes_to_load(self, output: str, words: isa.Words) -> int:
        """From the first byte that the engine lacks of this program to the last. 0 if it has them all."""
        shadow, first = self._port.shadow, CHANNELS[output].memory[0].address
        stale = [at for at, byte in enumerate(_as_stored(words), first) if shadow.get(at) != byte]
        return stale[-1] - stale[0] + 1 if stale else 0

    def run(self, batch: Batch, execs: Mapping[str, Exec], modes: Mapping[str, Mode]) -> None:
        """Set EXEC bits, even if the shadow has them, and then modes. The chip has to have started up.

        The datasheet's gaps are between writes to the same register, so one transfer takes both.
        """
        first = len(batch.operations)
        batch.set({CHANNELS[output].exec: how for output, how in execs.items()}, force=True)
        changed = batch.set({CHANNELS[output].mode: mode for output, mode in modes.items()})
        if execs and changed and self._port.block > 1:
            both = bytes(batch.shadow[each.address] for each in (r.ENABLE, r.OP_MODE))
            batch.operations[first:] = [Write(r.ENABLE.address, both), Pause(r.ENABLE.settle)]

    def meets_residue(self, programs: Mapping[str, isa.Words]) -> bool:
        """Whether these programs might meet a count or a trigger, if they were started without being loaded."""
        return bool(self._residue.scrubs(programs))

    def scrubs(self, programs: Mapping[str, isa.Words], *, lit: bool = False) -> list[Scrub]:
        """What has to run before these programs, so that they meet no count or trigger of an earlier one."""
        return [] if self._chip.load_clears_counts else self._residue.scrubs(programs, lit=lit)

    def note_started(self, programs: Mapping[str, isa.Words]) -> None:
        """These programs, which were loaded earlier, are running again."""
        for output, words in programs.items():
            self._residue.add(output, words)

    def note_ended(self, programs: Mapping[str, isa.Words]) -> None:
        """These programs have run to their ends, with each loop counted out and each trigger taken."""
        for output, words in programs.items():
            self._residue.clear(output, words)

    async def set_mode(self, output: str, mode: Mode) -> None:
        await self._port.write({CHANNELS[output].mode: mode})

    async def execute(self, output: str, how: Exec) -> None:
        """Run, hold or step an engine that is in RUN mode, or have it execute one command in place."""
        await self.refresh()
        await self._port.write({CHANNELS[output].exec: how})

    async def refresh(self) -> None:
        """Bring the shadow of ENABLE up to date, in which an engine that ends goes on hold by itself."""
        enable = await self._port.read(r.ENABLE)
        if self._port.held(r.CHIP_EN) and not r.CHIP_EN.of(enable):
            raise NoAnswerError("has been reset, and lost what it was showing")
        self._port.shadow[r.ENABLE.address] = enable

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
        """Set the GPO pin. It is set again whenever the chip is restored, and keeps it out of standby while high."""
        self._pins[r.GPO_LEVEL] = high
        await self._write_pins()

    async def set_int(self, high: bool) -> None:
        """Set the INT pin, on a board that says `int_as_gpo = true`. The chip then stays out of standby."""
        if not self._chip.int_as_gpo:
            raise HardwareError(f"{self._chip}: INT is an interrupt; set int_as_gpo = true in the board file")
        self._pins[r.INT_LEVEL], self._int_driven = high, True
        await self._write_pins()

    async def _write_pins(self) -> None:
        async with self._port.batch() as batch:
            batch.set(self._pins)
            if batch.held(r.OP_MODE) == 0:
                self.rest(batch)

    def _forget_changing_words(self, first: int, data: bytes) -> None:
        """Have both bytes of a word written, the high one first, if either differs."""
        shadow = self._port.shadow
        for high in range(first, first + len(data), 2):
            if (shadow.get(high), shadow.get(high + 1)) != (data[high - first], data[high - first + 1]):
                shadow.pop(high, None)
                shadow.pop(high + 1, None)


@cached(32)
def _as_stored(words: isa.Words) -> bytes:
    return struct.pack(">16H", *isa.padded(words))
