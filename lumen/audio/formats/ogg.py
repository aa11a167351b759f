"""Ogg Vorbis and Opus (RFC 3533 and RFC 7845), found page by page.

libsndfile reads only the first of the streams that a radio chains together. So it is given a few sound pages
of one stream at a time, behind that stream's headers.
"""

import re
import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from lumen.audio.formats.content import Content
from lumen.audio.formats.segment import Loss, Segment, Undecodable, length_of

SYNC = b"OggS\0"

_SYNC = re.compile(SYNC)
_HEADER = struct.Struct("<5sBqIIIB")  # sync, flags, granule, serial, sequence, checksum, number of lacings
_FIRST, _LAST = 2, 4  # flags
_REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_SEGMENT = 1 << 18  # bytes
_OVERLAP = 1.0  # seconds, in which an Opus decoder settles
_SCRAP = 1 << 16  # bytes: the most that one page holds
_USUAL_SPEED = 16_000  # bytes a second, by which a stream that cannot be opened is judged


class _Page(NamedTuple):
    start: int
    flags: int
    granule: int  # the number of samples by its end, or -1 if no packet ends in it
    serial: int
    sequence: int
    lacing: bytes
    body: bytes

    @property
    def end(self) -> int:
        return self.start + _HEADER.size + len(self.lacing) + len(self.body)

    def numbered(self, sequence: int) -> bytes:
        """The page's bytes, as the one of that number in its stream."""
        head = _HEADER.pack(SYNC, self.flags, self.granule, self.serial, sequence, 0, len(self.lacing))
        data = head + self.lacing + self.body
        # Ogg's checksum is zlib's with the bits in the other order, and without its inversions.
        checksum = zlib.crc32(data.translate(_REVERSED), 0xFFFFFFFF) ^ 0xFFFFFFFF
        return data[:22] + checksum.to_bytes(4).translate(_REVERSED) + data[26:]


def begins(content: Content, position: int) -> bool:
    return _page(content, position) is not None


def layout(content: Content, start: int, end: int) -> Iterator[Segment | Loss]:
    stream, opening = None, False
    foreign: int | None = start  # where the pages began that belong to no stream that can be read
    for page in _pages(content, start, end):
        # Streams that play together, such as a film's picture and sound, all begin before any goes on.
        if page.flags & _FIRST and not opening:
            if stream:
                yield from stream.finish(page.start, last=False)
                stream, foreign = None, page.start
            elif page.start == start or foreign is None:
                foreign = page.start
        opening = bool(page.flags & _FIRST)
        if opening and not stream and page.body.startswith((b"\x01vorbis", b"OpusHead")):
            if foreign is not None and page.start - foreign > _SCRAP // 16:
                yield Loss((page.start - foreign) / _USUAL_SPEED)
            stream, foreign = _Stream(content, page), None
        elif stream and page.serial == stream.serial:
            yield from stream.add(page)
        elif not stream and page.body.startswith((b"\x7fFLAC", b"Speex   ")) and foreign == start:
            raise Undecodable("it is neither Vorbis nor Opus")
    if stream:
        yield from stream.finish(end, last=True)
    elif foreign == start:
        raise Undecodable("it has no header of Vorbis or Opus")
    elif foreign is not None:
        yield Loss((end - foreign) / _USUAL_SPEED)


class _Stream:
    """The pages of one logical stream, gathered into segments."""

    def __init__(self, content: Content, first: _Page) -> None:
        opus = first.body.startswith(b"OpusHead")
        self.serial, self._content, self._last = first.serial, content, first
        self._clock = 48_000 if opus else max(int.from_bytes(first.body[12:16], "little"), 1)
        self._pre_skip = int.from_bytes(first.body[10:12], "little") if opus else 0
        if opus:  # libsndfile would take it off the end of each segment but the first
            first = first._replace(body=first.body[:10] + bytes(len(first.body[10:12])) + first.body[12:])
        self._headers, self._headers_due = [first.numbered(0)], 1 if opus else 2  # packets
        self._held: list[_Page] = []
        self._fresh = 0  # bytes of them that are in no segment yet
        self._given: int | None = None  # the granule at which the last segment ended
        self._seconds = self._size = 0.0  # of all segments

    def add(self, page: _Page) -> Iterator[Segment | Loss]:
        before, self._last = self._last, page
        if self._headers_due > 0:
            self._headers.append(page.numbered(len(self._headers)))
            self._headers_due -= sum(size < 255 for size in page.lacing)
            return
        went_back = 0 <= page.granule < before.granule
        if page.sequence != before.sequence + 1 or went_back:
            yield from self._flush()
            self._held.clear()
            if went_back:
                self._given = None
            elif self._given is None and page.start > before.end:
                self._given = self._pre_skip  # damaged, whereas a radio's stream is joined late without a gap
        elif self._fresh > _SEGMENT and before.granule > 0:
            yield from self._flush()
        self._held.append(page)
        self._fresh += len(page.body)

    def finish(self, end: int, *, last: bool) -> Iterator[Segment | Loss]:
        yield from self._flush()
        junk = end - self._content.after_tags(self._last.end)
        if not self._last.flags & _LAST:
            if junk > 0:
                yield Loss(self._seconds_in(junk), at_end=last and junk < _SCRAP)
        elif junk > _SCRAP // 16 and next(self._content.find(_SYNC, self._last.end, end), None):
            yield Loss(junk / _USUAL_SPEED)  # a further stream, whose first page is damaged

    def _flush(self) -> Iterator[Segment | Loss]:
        fresh, self._fresh = self._fresh, 0
        granule = max((page.granule for page in self._held), default=-1)
        if not fresh or granule <= 0:
            return
        pages = (page.numbered(number) for number, page in enumerate(self._held, len(self._headers)))
        pieces = [b"".join([*self._headers, *pages])]
        due = None if self._given is None else (granule - self._given) / self._clock
        try:
            length = length_of(self._content, pieces)
        except Undecodable:
            yield Loss(self._seconds_in(fresh) if due is None else due)
        else:
            seconds = max(min(length, (granule - self._pre_skip) / self._clock if due is None else due), 0)
            if due and due - length > 0.001:
                yield Loss(due - length)
            yield Segment(pieces, seconds, length - seconds)
            self._seconds, self._size = self._seconds + seconds, self._size + fresh
        self._given = granule
        settled = granule - _OVERLAP * self._clock
        del self._held[
            : max((i for i, page in enumerate(self._held) if 0 < page.granule < settled), default=0)
        ]

    def _seconds_in(self, size: int) -> float:
        return size * self._seconds / self._size if self._size else size / _USUAL_SPEED


def _pages(content: Content, position: int, end: int) -> Iterator[_Page]:
    while position < end:
        page = _page(content, position) or next(
            filter(None, (_page(content, found) for found in content.find(_SYNC, position, end))), None
        )
        if page is None:
            return
        yield page
        position = page.end


def _page(content: Content, position: int) -> _Page | None:
    """The page that begins there, if it is whole and its checksum is right."""
    head = content.read(position, _HEADER.size)
    if len(head) < _HEADER.size or not head.startswith(SYNC):
        return None
    _, flags, granule, serial, sequence, _, count = _HEADER.unpack(head)
    lacing = content.read(position + _HEADER.size, count)
    body = content.read(position + _HEADER.size + count, sum(lacing))
    page = _Page(position, flags, granule, serial, sequence, lacing, body)
    return page if page.numbered(sequence).startswith(head) else None
