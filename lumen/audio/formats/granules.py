"""Counting the samples in Ogg pages from their packets (RFC 6716, section 3.1; Vorbis I, section 4).

Each page states that count, as its granule position. But ffmpeg derives it from timestamps, which jitter, and
libsndfile gives up where the two disagree.
"""

from collections.abc import Iterator

_OPUS_FRAMES = (480, 960, 1920, 2880) * 3 + (480, 960) * 2 + (120, 240, 480, 960) * 4  # by configuration
_LONGEST_OPUS = 5760  # samples in a valid packet
_MODE = 41  # bits in a Vorbis mode: a flag for long blocks, 32 zeros, and the number of a mapping


class Granules:
    """Give it each page of one Vorbis or Opus stream that follows the `first` packet."""

    def __init__(self, first: bytes) -> None:
        self._opus = first.startswith(b"OpusHead")
        self.headers_due = 1 if self._opus else 2  # packets
        sizes = int.from_bytes(first[28:29])
        self._short, self._long = 1 << (sizes & 15), 1 << (sizes >> 4)
        self._blocks = [self._short]  # the size of a Vorbis block, by its mode
        self._block = 0  # and of the latest
        self._packet = b""  # as far as it has come
        self._counted = self._stated = 0  # at the end of the latest page

    def count(self, lacing: bytes, body: bytes, stated: int, *, after_gap: bool, last: bool) -> int:
        """The granule position that this page should have."""
        is_header = self.headers_due > 0
        lengths = [self._samples(packet) for packet in self._packets(lacing, body)]
        if is_header or not lengths:
            return 0 if lengths else -1
        step = stated - self._stated
        if not after_gap:  # the last page may state less, to cut padding off its last packet
            step = step if last and sum(lengths[:-1]) <= step < sum(lengths) else sum(lengths)
        self._counted, self._stated = min(max(self._counted + step, 0), 1 << 62), stated
        return self._counted

    def _packets(self, lacing: bytes, body: bytes) -> Iterator[bytes]:
        position = 0
        for size in lacing:
            if len(self._packet) < 1 << 16:  # more is a picture among the tags
                self._packet += body[position : position + size]
            position += size
            if size < 255:
                yield self._packet
                self._packet = b""

    def _samples(self, packet: bytes) -> int:
        if self.headers_due:
            self.headers_due -= 1
            if packet.startswith(b"\x05vorbis"):
                self._blocks = [self._long if flag else self._short for flag in _modes(packet)]
            return 0
        if not packet:
            return 0
        if self._opus:
            frames = (1, 2, 2, int.from_bytes(packet[1:2]) & 63)[packet[0] & 3]
            samples = frames * _OPUS_FRAMES[packet[0] >> 3]
            return samples if samples <= _LONGEST_OPUS else 0
        mode = (packet[0] >> 1) % (1 << (len(self._blocks) - 1).bit_length())
        if packet[0] & 1 or mode >= len(self._blocks):  # decoders pass over it
            return 0
        before, self._block = self._block, self._blocks[mode]
        return (before + self._block) // 4 if before else 0


def _modes(setup: bytes) -> list[int]:
    """Whether each mode has long blocks. Read from the end, they are found without parsing the codebooks."""
    bits = int.from_bytes(setup, "little")
    flags: list[int] = []
    modes = [0]
    for position in range(bits.bit_length() - 1 - _MODE, 6, -_MODE)[:64]:
        if bits >> position + 1 & 0xFFFF_FFFF:
            break
        flags = [bits >> position & 1, *flags]
        if (bits >> position - 6 & 63) + 1 == len(flags):  # their number comes before them
            modes = flags
    return modes
