"""Ogg Vorbis and Opus (RFC 3533 and RFC 7845), found page by page.

libsndfile reads only the first of the streams that a radio chains together. So it is given a few sound pages
of one stream at a time, behind that stream's headers.
"""

import re
import struct
import zlib
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from lumen.audio.formats import joins
from lumen.audio.formats.content import Content
from lumen.audio.formats.granules import Granules
from lumen.audio.formats.segment import Foreign, Layout, Loss, Segment, Undecodable, length_of

SYNC = b"OggS\0"

_SYNC = re.compile(SYNC)
_HEADER = struct.Struct("<5sBqIIIB")  # sync, flags, granule, serial, sequence, checksum, number of lacings
_FIRST, _LAST = 2, 4  # flags
_REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_SEGMENT = 1 << 18  # bytes
_OVERLAP = 1.0  # seconds, in which an Opus decoder settles
_SCRAP = 1 << 16  # bytes: the most that one page holds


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


def layout(content: Content, start: int, end: int) -> Layout:
    """One link of a chain. Streams that play together, such as a film's, all begin before any goes on."""
    stream, first, foreign, opening, reached = None, None, False, True, start
    for page in _pages(content, start, end):
        if page.flags & _FIRST and not opening:
            end = page.start
            break
        first, opening, reached = first or page, bool(page.flags & _FIRST), page.end
        if opening and not stream and page.body.startswith((b"\x01vorbis", b"OpusHead")):
            stream = _Stream(content, page)
            if page.start - start > _SCRAP // 16:
                yield Loss.of_bytes(page.start - start)
        elif stream and page.serial == stream.serial:
            yield from stream.add(page)
        foreign = foreign or (opening and page.body.startswith((b"\x7fFLAC", b"Speex   ")))
    end = joins.next_file(content, reached, end)
    last = end >= content.before_tags()
    if stream:
        yield from stream.finish(end, last=last)
    elif first and foreign:
        yield Foreign(range(first.start, reached))
    elif last:
        raise Undecodable("it has no header of Vorbis or Opus")
    elif end - start > _SCRAP // 16:
        yield Loss.of_bytes(end - start)
    return end


class _Stream:
    """The pages of one logical stream, gathered into segments."""

    def __init__(self, content: Content, first: _Page) -> None:
        opus = first.body.startswith(b"OpusHead")
        self.serial, self._content, self._last = first.serial, content, first
        self._clock = 48_000 if opus else max(int.from_bytes(first.body[12:16], "little"), 1)
        self._pre_skip = int.from_bytes(first.body[10:12], "little") if opus else 0
        if opus:  # libsndfile would take it off the end of each segment but the first
            first = first._replace(body=first.body[:10] + bytes(len(first.body[10:12])) + first.body[12:])
        self._headers, self._granules = [first.numbered(0)], Granules(first.body)
        self._gap = False  # since the last page with a granule
        self._held: list[_Page] = []
        self._fresh = 0  # bytes of them that are in no segment yet
        self._given: int | None = None  # the granule at which the last segment ended
        self._seconds = self._size = 0.0  # of all segments

    def add(self, page: _Page) -> Iterator[Segment | Loss]:
        before, is_header = self._last, self._granules.headers_due
        broken = page.sequence != before.sequence + 1
        self._gap = self._gap or (broken and not is_header)
        granule = self._granules.count(
            page.lacing, page.body, page.granule, after_gap=self._gap, last=bool(page.flags & _LAST)
        )
        self._last = page = page._replace(granule=granule)
        self._gap = self._gap and granule < 0
        if is_header:
            self._headers.append(page.numbered(len(self._headers)))
            return
        went_back = 0 <= page.granule < before.granule
        if broken or went_back:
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
            yield Loss.of_bytes(junk)  # a further stream, whose first page is damaged

    def _flush(self) -> Iterator[Segment | Loss]:
        fresh, self._fresh = self._fresh, 0
        granule = max((page.granule for page in self._held), default=-1)
        if not fresh or granule <= 0:
            return
        pieces = self._dressed(self._held)
        due = None if self._given is None else (granule - self._given) / self._clock
        try:
            length = length_of(self._content, pieces)
        except Undecodable:
            yield Loss(self._seconds_in(fresh) if due is None else due)
        else:
            seconds = max(min(length, (granule - self._pre_skip) / self._clock if due is None else due), 0)
            if due and due - length > 0.001:
                yield Loss(due - length)
            yield Segment(pieces, seconds, length - seconds, partial(self._split, self._held[:], seconds))
            self._seconds, self._size = self._seconds + seconds, self._size + fresh
        self._given = granule
        settled = granule - _OVERLAP * self._clock
        del self._held[
            : max((i for i, page in enumerate(self._held) if 0 < page.granule < settled), default=0)
        ]

    def _split(self, pages: Sequence[_Page], seconds: float) -> Iterator[Segment | Loss]:
        """The last `seconds` of these pages one by one, each after the one that leads into it."""
        ends = [i for i, page in enumerate(pages) if page.granule > 0]
        for before, index in zip([0, *ends], ends, strict=False):
            later = (pages[ends[-1]].granule - pages[index].granule) / self._clock
            if (due := seconds - later) > 0:
                pieces, seconds = self._dressed(pages[before : index + 1]), later
                try:
                    lead = length_of(self._content, pieces) - due
                except Undecodable:
                    lead = -1
                yield Segment(pieces, due, max(lead, 0)) if lead > -0.001 else Loss(due)

    def _dressed(self, pages: Sequence[_Page]) -> list[bytes]:
        numbered = (page.numbered(number) for number, page in enumerate(pages, len(self._headers)))
        return [b"".join([*self._headers, *numbered])]

    def _seconds_in(self, size: int) -> float:
        return size * self._seconds / self._size if self._size else Loss.of_bytes(size).seconds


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
