"""FLAC (RFC 9639), found frame by frame.

libsndfile believes the total in the header, and gives up at the first bad frame. Each frame says which
samples it holds and can be decoded alone, so it is given runs of them, behind a header with no total.
"""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, pairwise
from typing import NamedTuple

from lumen.audio.formats import joins
from lumen.audio.formats.content import Content
from lumen.audio.formats.segment import Layout, Loss, Segment, Undecodable

_FRAME_SYNC = re.compile(rb"\xff[\xf8\xf9]")
_INFO_SIZE = 42  # with the signature
_BLOCKS = (0, 192, 576, 1152, 2304, 4608, 0, 0, 256, 512, 1024, 2048, 4096, 8192, 16_384, 32_768)
_CRC8, _CRC16 = 0x107, 0x18005  # of the header of a frame, and of all of it
_SEGMENT = 64  # frames


class _Info(NamedTuple):
    header: bytes  # with no total, and no metadata to follow
    rate: int
    block: int
    total: int
    largest: int  # the most bytes that a frame can take


class _Frame(NamedTuple):
    start: int
    number: int  # of the frame, or of its first sample if the frames vary in length
    samples: int
    varying: bool

    def follows(self, other: "_Frame") -> bool:
        return self.number == other.number + (other.samples if other.varying else 1)


def layout(content: Content, start: int, end: int) -> Layout:
    info, due = _info(content, start), 0  # the number of the next sample
    run: list[_Frame] = []
    last, heard = None, 0.0
    for frame in _frames(content, start + _INFO_SIZE, end):
        broken = last is None or not frame.follows(last)
        if last and broken and joins.next_file(content, last.start, frame.start) < frame.start:
            break
        if run and (broken or len(run) == _SEGMENT):
            yield _segment(info, run, frame.start)
            run = []
        first = frame.number * (1 if frame.varying else info.block)
        # Late first frames, with nothing in the place of earlier ones, were cut from a longer stream.
        if (
            broken
            and first > due
            and (last or (info.total and frame.start > _after_metadata(content, start)))
        ):
            yield Loss((first - due) / info.rate)
        run.append(last := frame)
        due, heard = first + frame.samples, heard + frame.samples / info.rate
    if last:
        whole, end = end, joins.next_file(content, last.start, end)
        yield _segment(info, run, end)
        if (missing := _shortfall(info, due, last)) and not _is_whole(content, info, last, end):
            yield Loss(missing, at_end=end == whole)
        elif due != info.total and end - last.start > info.largest and last.start > start + _INFO_SIZE:
            yield Loss((end - last.start) / (last.start - start) * heard)
    return end


def _segment(info: _Info, frames: Sequence[_Frame], end: int) -> Segment:
    seconds = sum(frame.samples for frame in frames) / info.rate
    # One frame that fails its checksum is lost, whatever ffmpeg would make of it.
    split = partial(_one_by_one, info, frames, end) if len(frames) > 1 else lambda: [Loss(seconds)]
    return Segment((info.header, range(frames[0].start, end)), seconds, split=split)


def _one_by_one(info: _Info, frames: Sequence[_Frame], end: int) -> Iterator[Segment]:
    for frame, following in pairwise([*frames, None]):
        assert frame
        yield _segment(info, [frame], following.start if following else end)


def _shortfall(info: _Info, reached: int, last: _Frame) -> float:
    """The seconds that the header promises beyond the last frame."""
    # Only the very last frame is shorter than the others, so after one the total is simply wrong.
    return max(info.total - reached, 0) / info.rate if last.varying or last.samples == info.block else 0.0


def _is_whole(content: Content, info: _Info, frame: _Frame, end: int) -> bool:
    """Whether the frame ends exactly there. An editor cuts so, and keeps the old total; an accident does not."""
    return end - frame.start <= info.largest and not _crc(
        content.read(frame.start, end - frame.start), _CRC16
    )


def _after_metadata(content: Content, start: int) -> int:
    position = start + 4
    while head := content.read(position, 4):
        position += 4 + int.from_bytes(head[1:])
        if head[0] & 0x80 or not any(head):  # the last block, or damage
            break
    return position


def _info(content: Content, position: int) -> _Info:
    data = content.read(position, _INFO_SIZE)
    rest, total = divmod(int.from_bytes(data[18:26]), 1 << 36)
    if len(data) < _INFO_SIZE or not rest >> 8:
        raise Undecodable("its FLAC header is damaged")
    header = b"fLaC\x80" + data[5:18] + (rest << 36).to_bytes(8) + bytes(16)
    block, channels, bits = int.from_bytes(data[10:12]), (rest >> 5 & 7) + 1, (rest & 31) + 1
    return _Info(header, rest >> 8, block, total, largest=block * channels * (bits + 1) // 8 + 64)


def _frames(content: Content, start: int, end: int) -> Iterator[_Frame]:
    """Compressed audio holds false headers by chance. A true one is next in number to a neighbour."""
    found = filter(None, (_frame(content, position) for position in content.find(_FRAME_SYNC, start, end)))
    last = None
    for frame, following in pairwise(chain(found, [None])):
        assert frame
        if (frame.follows(last) if last else not frame.number) or (following and following.follows(frame)):
            yield (last := frame)


def _frame(content: Content, position: int) -> _Frame | None:
    head = content.read(position, 16).ljust(16, b"\0")
    block, rate, ones = head[2] >> 4, head[2] & 15, 8 - (head[4] ^ 0xFF).bit_length()
    if not block or rate == 15 or head[3] >> 4 > 10 or head[3] & 1 or ones in (1, 8):
        return None
    # The number is coded as UTF-8 codes a character. A block size and a rate that have no code follow it.
    number, at = head[4] & 0x7F >> ones, 4 + max(ones, 1)
    for byte in head[5:at]:
        number = number << 6 | byte & 0x3F
    width = {6: 1, 7: 2}.get(block, 0)
    samples = _BLOCKS[block] or int.from_bytes(head[at : at + width]) + 1
    at += width + {12: 1, 13: 2, 14: 2}.get(rate, 0)
    return None if _crc(head[: at + 1], _CRC8) else _Frame(position, number, samples, bool(head[1] & 1))


def _crc(data: bytes, polynomial: int) -> int:
    crc, width = 0, polynomial.bit_length() - 1
    for byte in data:
        crc ^= byte << width - 8
        for _ in range(8):
            crc = crc << 1 ^ (polynomial if crc >> width - 1 else 0)
    return crc
