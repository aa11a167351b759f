"""Recorded bus traffic, played into fresh simulators to see what the lights did."""

import pickle
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import IO

import msgspec

from lumen.board import Board, Hardware
from lumen.board.layout import guess_role
from lumen.bus.simulated import SimulatedBus
from lumen.bus.transfers import Transfer
from lumen.chips import Chip, Wiring
from lumen.engine.output.recorder import Recorder
from lumen.preview.render import CHUNK_SAMPLES, LAG, Sink, check_size


class Capture:
    """Transfers, each with its chip, kept in the scratch file `spool`. Time counts from the first of them."""

    def __init__(self, transfers: Iterable[tuple[Chip, Transfer]], spool: IO[bytes]) -> None:
        self.span = 0.0
        self._chips: dict[str, Chip] = {}
        self._spool, self._count = spool, 0
        origin = None
        for chip, transfer in transfers:
            origin = transfer.t if origin is None else origin
            t = max(transfer.t - origin, 0.0)
            self._chips.setdefault(chip.name, chip)
            self.span, self._count = max(self.span, t), self._count + 1
            pickle.dump((chip.name, t, *transfer[1:]), spool)

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[tuple[str, Transfer]]:
        self._spool.seek(0)
        for _ in range(self._count):
            name, *fields = pickle.load(self._spool)
            yield name, Transfer(*fields)

    @property
    def board(self) -> Board:
        """The chips that took part. One that no board describes gets a light for each set of outputs."""
        return Board(
            {
                name: msgspec.structs.replace(chip, bus="sim", lights=chip.lights or _lights_of(chip))
                for name, chip in self._chips.items()
            }
        )


def replay(
    hardware: Hardware, capture: Capture, sinks: Sequence[Sink], *, duration: float, rate: float
) -> None:
    """Play the first `duration` seconds of the capture into the simulators of `hardware`."""
    check_size(duration, rate)
    taken = 0.0

    def hand_on(until: float) -> None:
        nonlocal taken
        while taken < until:
            taken = min(taken + CHUNK_SAMPLES / rate, until)
            times, ma = recorder.take(taken)
            for sink in sinks if len(times) else ():
                sink.add(times, ma)

    with Recorder(hardware, rate).attached() as recorder:
        for name, transfer in capture:
            if transfer.t < duration:
                # The transfers of different chips may be a little out of order.
                if transfer.t - LAG > taken + CHUNK_SAMPLES / rate:
                    hand_on(transfer.t - LAG)
                _deliver(hardware, name, transfer)
        hand_on(duration)


def _deliver(hardware: Hardware, name: str, transfer: Transfer) -> None:
    bus, port, (t, op, register, data) = hardware.buses[name], hardware.drivers[name].port, transfer
    assert isinstance(bus, SimulatedBus)
    for watcher in bus.watchers:
        watcher(t)
    with suppress(OSError):  # the LP5521 does not acknowledge its reset
        if op == "write":
            bus.devices[port.address].write(t, register, data)
        else:
            bus.devices[port.address].read(t, register, len(data))
    for tap in port.taps:
        tap(transfer)


def _lights_of(chip: Chip) -> tuple[Wiring, ...]:
    sets: dict[str, list[str]] = {}
    for output in chip.outputs:
        is_color = output[0] in "rgb" and (len(output) == 1 or output[1:].isdigit())
        sets.setdefault(f"rgb{output[1:]}" if is_color else output, []).append(output)
    prefix = chip.name.rpartition("@")[2]
    return tuple(
        Wiring(f"{prefix} {name}", chip.name, tuple(outputs), full_ma, role=guess_role(name, outputs))
        for name, outputs in sets.items()
        if (full_ma := chip.limit_ma(outputs[0])) > 0
    )
