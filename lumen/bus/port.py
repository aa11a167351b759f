"""A driver's way to its chip: batches of transfers, and a shadow that knows what the chip holds."""

import math
from collections.abc import AsyncIterator, Callable, Iterable, Iterator, Mapping
from contextlib import asynccontextmanager

from lumen.bus.outbox import Outbox
from lumen.bus.pace import Pace
from lumen.bus.registers import Field, Register, RegisterMap
from lumen.bus.transfers import Bus, Operation, Pause, Read, Transfer, Write, wire_bytes

# A new transfer costs two bytes, so it pays to rewrite that many unchanged ones instead.
_WORTH_BRIDGING = 2


class Port:
    """One chip on one bus."""

    def __init__(self, bus: Bus, address: int, registers: RegisterMap) -> None:
        self.bus = bus
        self.address = address
        self.registers = registers
        self.pace: Pace = getattr(bus, "pace", None) or Pace()  # a plugin's bus need not measure itself
        self.shadow: dict[int, int] = {}
        self.taps: list[Callable[[Transfer], None]] = []
        self.outbox = Outbox(address)
        self.outbox.taps = self.taps
        # When the last batch ended on the bus, which is before the loop hears of it.
        self.finished_at = -math.inf
        self._bytes_in_batches = 0

    @property
    def bytes_moved(self) -> int:
        """Data, and the addresses that go before it."""
        return self._bytes_in_batches + self.outbox.bytes_moved

    def held(self, what: Register | Field) -> int | None:
        """What the shadow says that the chip holds, or None if it does not know."""
        if isinstance(what, Register):
            return self.shadow.get(what.address)
        byte = self.shadow.get(what.register.address)
        return None if byte is None else (byte & what.mask) >> what.low

    def forget(self) -> None:
        """Trust nothing about the chip, so that everything is written again."""
        self.shadow.clear()
        self.outbox.error = None

    @asynccontextmanager
    async def batch(self) -> AsyncIterator["Batch"]:
        """Collect transfers, and send them in one go at the end of the block.

        If they fail or are cancelled, nobody knows which arrived, and the shadow is forgotten.
        """
        batch = Batch(self)
        try:
            yield batch
            await self._run(batch.operations)
        except BaseException:
            self.forget()
            raise

    async def write(self, values: Mapping[Register | Field, int], *, force: bool = False) -> None:
        """A batch of one `Batch.set`."""
        async with self.batch() as batch:
            batch.set(values, force=force)

    async def read(self, what: Register | Field) -> int:
        """Ask the chip itself. The shadow stays as it is, so that the two can be compared."""
        register = what if isinstance(what, Register) else what.register
        (byte,) = await self.read_block(register, 1)
        return byte if isinstance(what, Register) else what.of(byte)

    async def read_each(self, registers: Iterable[Register]) -> bytes:
        """A transfer for each register, all in one batch."""
        done = await self._run([Read(register.address) for register in registers])
        return b"".join(transfer.data for transfer in done)

    async def read_block(self, first: Register, length: int) -> bytes:
        """Read `length` registers in a row, in as few transfers as chip and bus allow."""
        size, end = self.block, first.address + length
        done = await self._run([Read(at, min(size, end - at)) for at in range(first.address, end, size)])
        return b"".join(transfer.data for transfer in done)

    @property
    def block(self) -> int:
        return min(self.bus.block, self.registers.block)

    async def _run(self, operations: list[Operation]) -> list[Transfer]:
        transfers: list[Transfer] = []

        def done(transfer: Transfer) -> None:
            transfers.append(transfer)
            self._bytes_in_batches += wire_bytes(transfer)
            for tap in self.taps:
                tap(transfer)

        if error := self.outbox.error:
            self.outbox.error = None
            raise error
        if operations:
            await self.bus.run(self.address, operations, done)
        if transfers:
            self.finished_at = transfers[-1].t + _last_pauses(operations)
        return transfers


def _last_pauses(operations: list[Operation]) -> float:
    seconds = 0.0
    for operation in reversed(operations):
        if not isinstance(operation, Pause):
            break
        seconds += operation.seconds
    return seconds


class Batch:
    """Transfers and pauses, in the order in which they were asked for."""

    def __init__(self, port: Port) -> None:
        self._port = port
        self.shadow = port.shadow
        self.held = port.held
        self.operations: list[Operation] = []
        self.witness: Field | None = None  # as in an `Outbox`, for a batch that is posted

    def set(self, values: Mapping[Register | Field, int], *, force: bool = False, span: bool = False) -> bool:
        """Write the registers that would change, lowest address first, and say whether there were any.

        `force` writes them all. `span` joins the writes across any gap of known registers.
        """
        shadow, wanted = self._port.shadow, dict[int, int]()
        for what, value in values.items():
            field = what.whole if isinstance(what, Register) else what
            address = field.register.address
            wanted[address] = field.into(
                wanted.get(address, shadow.get(address, field.register.reset)), value
            )
        return self._write(wanted, force, span)

    def fill(self, first: Register, data: bytes, *, span: bool = False) -> bool:
        """`set` for whole registers in a row."""
        return self._write(dict(enumerate(data, first.address)), force=False, span=span)

    def put(self, address: int, byte: int, mask: int = 0xFF) -> None:
        """A quick `set` of some bits of one plain register: one that is not volatile, and needs no time to settle."""
        held = self.shadow.get(address)
        if (byte := (held or 0) & ~mask | byte & mask) != held:
            self.shadow[address] = byte
            self.operations.append(Write(address, byte.to_bytes()))

    def put_span(self, values: dict[int, int]) -> bool:
        """A quick `set` with `span`, by address, for registers that are plain, as are all between them."""
        shadow, changed = self.shadow, []
        for at, byte in values.items():
            if shadow.get(at) != byte:
                shadow[at] = byte
                changed.append(at)
        if not changed:
            return False
        changed.sort()
        if (last := changed[-1]) - (first := changed[0]) < self._port.block:
            try:
                self.operations.append(Write(first, bytes(map(shadow.__getitem__, range(first, last + 1)))))
                return True
            except KeyError:
                pass  # a register between them is not known
        return self._write({at: values[at] for at in changed}, force=True, span=True)

    def _write(self, wanted: dict[int, int], force: bool, span: bool) -> bool:
        shadow, registers = self._port.shadow, self._port.registers
        changed = sorted(
            at for at in wanted if force or registers[at].volatile or shadow.get(at) != wanted[at]
        )
        shadow.update(wanted)
        for first, last in self._blocks(changed, 0xFF if span else _WORTH_BRIDGING):
            self.operations.append(Write(first, bytes(shadow[at] for at in range(first, last + 1))))
            self.pause(registers[last].settle)
        return bool(changed)

    def pause(self, seconds: float) -> None:
        if seconds > 0:
            self.operations.append(Pause(seconds))

    def send(self, operation: Operation) -> None:
        """Add an operation as it is, without consulting or updating the shadow."""
        self.operations.append(operation)

    def assume_reset(self) -> None:
        """From here on, the chip holds its reset values."""
        self._port.shadow.update(self._port.registers.reset_values())

    def _blocks(self, changed: list[int], gap: int) -> Iterator[tuple[int, int]]:
        if not changed:
            return
        first = last = changed[0]
        for address in changed[1:]:
            if (
                address - last - 1 > gap
                or address - first >= self._port.block
                or not self._joins(last, address)
            ):
                yield first, last
                first = address
            last = address
        yield first, last

    def _joins(self, last: int, address: int) -> bool:
        registers, shadow = self._port.registers, self._port.shadow
        return not registers[last].settle and all(
            at in shadow and not (registers[at].volatile or registers[at].settle)
            for at in range(last + 1, address)
        )
