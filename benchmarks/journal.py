"""What a process really wrote to its buses, and when its audio came, from the journal that buses.c keeps."""

import struct
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

AUDIO = 255  # in place of a bus
BLOCK = 1200  # samples: 25 ms
QUIET = 0.003  # seconds without a write, after which a frame counts as complete

_COUNT, _ENTRY = struct.Struct("Q"), struct.Struct("diiBBB37s")


def _whole(first: int, last: int) -> dict[int, int]:
    return dict.fromkeys(range(first, last + 1), 0xFF)


# The colour lights of the rig's board: the chip's address, and the bits of each register that set the light.
# On an LP3952 or LP39542 they are its switches, its currents and the pattern generator, which left and right share.
LIGHTS = {
    "status": (0x32, _whole(0x02, 0x07)),
    "logo": (0x54, {0x00: 0x38, 0x12: 0x3F} | _whole(0x50, 0x5F)),
    "left": (0x55, {0x00: 0x38, 0x12: 0x3F} | _whole(0x50, 0x5F)),
    "right": (0x55, {0x00: 0x07, 0x13: 0x3F} | _whole(0x50, 0x5F)),
    **{f"ring{place + 1}": (0x4C, _whole(3 * place, 3 * place + 2)) for place in range(4)},
}


class Entry(NamedTuple):
    time: float  # at the end of the call, on the monotonic clock
    thread: int
    length: int
    bus: int
    address: int
    first: int
    data: bytes


class Journal:
    """The part of a journal that lies between two times."""

    def __init__(self, path: str, start: float, end: float) -> None:
        with Path(path).open("rb") as file:
            (count,) = _COUNT.unpack(file.read(_COUNT.size))
            raw = file.read(count * _ENTRY.size)
        entries = sorted(map(Entry._make, _ENTRY.iter_unpack(raw)))
        self.mebibytes = len(raw) / 2**20
        self.start, self.seconds = start, end - start
        self.threads = {entry.thread: "capture" if entry.bus == AUDIO else "bus" for entry in entries}
        self.blocks = [came for came in _arrivals(entries) if start <= came < end]
        self._all_writes = [entry for entry in entries if entry.bus != AUDIO and entry.length]
        self.transfers = [entry for entry in entries if entry.bus != AUDIO and start <= entry.time < end]
        """Reads, whose length is 0, and writes."""
        self.writes = [entry.time for entry in self._all_writes if start <= entry.time < end]

    def rate(self, changes: Collection[float]) -> float:
        """How many of these there are in a second. The last block is left out, as it is from `changes`."""
        return len(changes) / (self.blocks[-1] - self.blocks[0])

    def writes_to(self, light: str) -> list[Entry]:
        """All that went to a light's chip."""
        return [entry for entry in self.transfers if entry.length and entry.address == LIGHTS[light][0]]

    def delays(self) -> list[float]:
        """Seconds from each block to the last write of its frame, for a scene in which every block changes a light.

        A block whose frame is dropped, or is unfinished when the next block comes, waits for that one's frame too.
        """
        delays, waiting = [], []
        for block in self.blocks:
            last = self.writes[at - 1] if (at := bisect_left(self.writes, block)) else 0.0
            if waiting and waiting[-1] < last < block - QUIET:
                delays += [last - came for came in waiting]
                waiting = []
            waiting.append(block)
        return delays

    def changes(self, bus: int) -> dict[str, list[float]]:
        """For each light on a bus, the blocks that left its registers different by the time of the next block."""
        changes: dict[str, list[float]] = {name: [] for name in LIGHTS}
        states = self._states(bus)
        before = next(states, {})
        for block, after in zip(self.blocks, states, strict=False):
            for name in LIGHTS:
                if after[name] != before[name]:
                    changes[name].append(block)
            before = after
        return changes

    def _states(self, bus: int) -> Iterator[dict[str, list[int]]]:
        """Each light's registers as each block comes."""
        chips: dict[int, bytearray] = defaultdict(lambda: bytearray(256))
        pending = [write for write in reversed(self._all_writes) if write.bus == bus]
        for block in self.blocks:
            while pending and pending[-1].time < block:
                write = pending.pop()
                chips[write.address][write.first : write.first + write.length] = write.data[: write.length]
            yield {
                name: [chips[address][register] & mask for register, mask in bits.items()]
                for name, (address, bits) in LIGHTS.items()
            }


def _arrivals(entries: list[Entry]) -> Iterator[float]:
    """PortAudio reads in pieces of any size, and calls Python after the one that completes a block."""
    samples = 0
    for read in (entry for entry in entries if entry.bus == AUDIO):
        blocks, samples = divmod(samples + read.length, BLOCK)
        yield from [read.time] * blocks
