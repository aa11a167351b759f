"""MP3, and MPEG audio of layers I and II (ISO/IEC 11172-3 and 13818-3), found frame by frame.

libsndfile stops where the Xing header says, or where the first frame's bit rate suggests. So the frames are
counted here, and it is given nothing but frames.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import takewhile
from typing import NamedTuple

from lumen.audio.formats import headers
from lumen.audio.formats.content import TAG, Content
from lumen.audio.formats.segment import Layout, Loss, Segment

SYNC = rb"\xff[\xe2-\xe7\xf2-\xf7\xfa-\xff]"

_MARK = re.compile(b"|".join([SYNC, TAG, headers.SYNC]))
_RATES = (44_100, 48_000, 32_000)
_KBPS = {  # by whether it is MPEG-1, and the layer
    (True, 1): (32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448),
    (True, 2): (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    (True, 3): (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    (False, 1): (32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256),
    (False, 2): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
    (False, 3): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
}
_DECODER_DELAY = 529  # samples
_SEGMENT = 512  # frames
_OVERLAP = 8  # frames: four that are held back, and those in which the decoder settles
_RESERVOIR = 511  # bytes: how far back in earlier frames a frame of layer III may begin its data
_SCRAP = 4096  # bytes before the first frame or after the last that a cut explains


class _Format(NamedTuple):
    layer: int
    rate: int
    mono: bool
    samples: int  # in a frame


class _Header(NamedTuple):
    format: _Format
    size: int


class _Xing(NamedTuple):
    """What an encoder says of its stream in a first frame that holds no audio. 0 is for what it leaves out."""

    frames: int = 0
    size: int = 0
    lead: int = 0  # samples to drop at the start
    padding: int = 0  # and at the end


class _Frame(NamedTuple):
    start: int
    data: bytes
    format: _Format
    junk: int  # bytes before it that are neither audio nor tags
    xing: _Xing | None


def begins(content: Content, position: int, frames: int = 8) -> bool:
    """Whether so many frames of one format follow each other from here, or several that end the file."""
    first = header = _header(content.read(position, 4))
    for count in range(frames):
        if not first or not header or header.format != first.format:
            return count > 1 and position >= content.before_tags()
        position += header.size
        header = _header(content.read(position, 4))
    return True


def layout(content: Content, start: int, end: int) -> Layout:
    stream = None
    for frame in _frames(content, start, end):
        if stream is None or frame.xing or frame.format != stream.format:
            if stream:
                yield from stream.finish(frame.junk, last=False)
            elif frame.junk > _SCRAP and not frame.xing:
                yield Loss(frame.junk / len(frame.data) * frame.format.samples / frame.format.rate)
            stream = _Stream(content, frame, end)
        elif frame.junk:
            yield from stream.skip(frame.junk)
        if not frame.xing:
            yield from stream.add(frame)
    if stream:
        reached = content.after_tags(stream.reached)
        files = (at for at in content.find(_MARK, reached, end) if headers.begins(content, at))
        whole, end = end, next(files, end)
        yield from stream.finish(end - reached, last=end == whole)
    return end


class _Stream:
    """The frames that one run of an encoder made, gathered into segments."""

    def __init__(self, content: Content, first: _Frame, end: int) -> None:
        self.format, self.reached = first.format, first.start + len(first.data)
        self._content, self._first, self._end = content, first, end
        self._xing = first.xing or _Xing()
        self._held: list[bytes] = []
        self._count = self._size = 0  # frames and bytes so far
        self._given = self._xing.lead  # the sample at which the next segment begins
        self._lost = 0.0  # frames
        self._complete: bool | None = None

    def add(self, frame: _Frame) -> Iterator[Segment]:
        self._held.append(frame.data)
        self._count, self._size = self._count + 1, self._size + len(frame.data)
        self.reached = frame.start + len(frame.data)
        if self._count % _SEGMENT == 0:
            yield from self._flush(holding_back=4 * self.format.samples)  # which may prove to be padding

    def skip(self, junk: int) -> Iterator[Segment | Loss]:
        if self._complete is None:
            self._complete = bool(self._xing.frames) and self._count_all() == self._xing.frames
        if not self._complete and (frames := self._frames_in(junk)) >= 0.5:
            self._lost += frames
            yield from self._flush()
            yield self._loss(frames)

    def finish(self, junk: int, *, last: bool) -> Iterator[Segment | Loss]:
        missing = self._xing.frames - self._count
        explained = abs(missing - self._lost) <= self._lost / 2
        yield from self._flush(holding_back=self._xing.padding if explained else 0)
        # A count that is too high, beside a size that is right, is only a mistake in the header.
        sized = 0 < self._xing.size <= self._size + len(self._first.data)
        if missing - self._lost > 2 and not explained and not sized:
            yield self._loss(missing - self._lost)._replace(at_end=last)
        elif junk > _SCRAP and (missing or not self._xing.frames):
            yield self._loss(self._frames_in(junk))

    def _flush(self, holding_back: int = 0) -> Iterator[Segment]:
        _, rate, _, samples = self.format
        until = self._count * samples - holding_back
        if until > self._given:
            lead = self._given - (self._count - len(self._held)) * samples
            # The decoder wants a header after the first frame, and guesses the length from the size.
            data = b"".join([*_self_contained(self._held, self.format), self._held[-1]])
            zeros = range(self._content.size, self._content.size + len(self._held) * _SCRAP)
            yield Segment((data, zeros), (until - self._given) / rate, lead / rate)
            self._given = until
        first, reservoir = max(len(self._held) - _OVERLAP, 0), 0
        while first and reservoir < _RESERVOIR:
            first -= 1
            reservoir += max(len(self._held[first]) - _side_info(self._held[first], self.format).stop, 1)
        del self._held[:first]

    def _count_all(self) -> int:
        following = _frames(self._content, self._first.start + len(self._first.data), self._end)
        return sum(1 for _ in takewhile(lambda frame: not frame.xing, following))

    def _frames_in(self, size: int) -> float:
        return size * self._count / self._size if self._count else size / len(self._first.data)

    def _loss(self, frames: float) -> Loss:
        return Loss(frames * self.format.samples / self.format.rate)


def _self_contained(frames: list[bytes], format: _Format) -> Iterator[bytes]:
    """Frames whose data begins before the first are made silent, but still carry the data of later ones."""
    reservoir, shift = 0, 7 if format.samples == 1152 else 8
    for frame in frames:
        if format.layer != 3 or reservoir >= _RESERVOIR:
            yield frame
            continue
        side = _side_info(frame, format)
        if int.from_bytes(frame[side][:2]) >> shift <= reservoir:
            yield frame
        else:  # it reaches back as far as it can, or the decoder would forget what lies there
            silent = (reservoir << shift).to_bytes(2).ljust(side.stop - side.start, b"\0")
            yield frame[: side.start] + silent + frame[side.stop :]
        reservoir += max(len(frame) - side.stop, 0)


def _side_info(frame: bytes, format: _Format) -> slice:
    """What lies between the header and the data in layer III. It begins with how far back that data starts."""
    start = 4 if frame[1] & 1 else 6  # after a checksum
    size = (17 if format.mono else 32) if format.samples == 1152 else (9 if format.mono else 17)
    return slice(start, start + size)


def _frames(content: Content, position: int, end: int) -> Iterator[_Frame]:
    position, junk = _resume(content, position, end)
    while position < end and (header := _header(content.read(position, 4))):
        data, following, skipped = content.read(position, header.size + 4), position + header.size, 0
        if following > end:
            return
        after = _header(data[header.size :])
        if following < end and not (after and after.format == header.format):
            # What comes next may begin inside this frame, if that was cut short.
            found = _next_mark(content, position + 1, end)
            if found < following:
                position, junk = _resume(content, found, end, junk + found - position)
                continue
            following, skipped = _resume(content, found, end, found - following)
        yield _Frame(position, data[: header.size], header.format, junk, _xing(data, header.format))
        position, junk = following, skipped


def _resume(content: Content, position: int, end: int, junk: int = 0) -> tuple[int, int]:
    """Where frames go on, and how many of the bytes until there are neither tags nor their padding."""
    while True:
        found = _next_mark(content, position, end)
        junk, position = junk + found - position, content.after_tags(found)
        if position == found or position >= end:
            return position, junk
        padding = content.read(position, _SCRAP)
        position += len(padding) - len(padding.lstrip(b"\0"))


def _next_mark(content: Content, start: int, end: int) -> int:
    """The next tag, file or run of frames. One frame header is no proof: any data holds some by chance."""
    for position in content.find(_MARK, start, end):
        is_file = headers.begins(content, position)
        if is_file or begins(content, position, 3) or content.after_tags(position) > position:
            return position
    return end


@lru_cache(maxsize=256)
def _header(data: bytes) -> _Header | None:
    word = int.from_bytes(data)
    version, layer, speed, rate = word >> 19 & 3, 4 - (word >> 17 & 3), word >> 12 & 15, word >> 10 & 3
    if word >> 21 != 0x7FF or version == 1 or layer == 4 or speed in (0, 15) or rate == 3:
        return None
    mpeg1, padded = version == 3, word >> 9 & 1
    rate = _RATES[rate] // {3: 1, 2: 2, 0: 4}[version]
    samples = 384 if layer == 1 else 1152 if mpeg1 or layer == 2 else 576
    slot = 4 if layer == 1 else 1  # bytes
    slots = samples * _KBPS[mpeg1, layer][speed - 1] * 125 // (rate * slot) + padded
    return _Header(_Format(layer, rate, word >> 6 & 3 == 3, samples), slots * slot)


def _xing(frame: bytes, format: _Format) -> _Xing | None:
    side = _side_info(frame, format)
    at = 4 + side.stop - side.start
    if format.layer != 3 or not frame.startswith((b"Xing", b"Info"), at):
        return None
    flags, at, fields = int.from_bytes(frame[at + 4 : at + 8]), at + 8, []
    for bit, size in enumerate((4, 4, 100, 4)):  # frames, bytes, a table for seeking, quality
        present = flags >> bit & 1
        fields.append(int.from_bytes(frame[at : at + size * present]))
        at += size * present
    from_lame = any(frame[at : at + 1])
    delay, padding = divmod(int.from_bytes(frame[at + 21 : at + 24]) if from_lame else 0, 1 << 12)
    return _Xing(fields[0], fields[1], delay + _DECODER_DELAY, max(padding - _DECODER_DELAY, 0))
