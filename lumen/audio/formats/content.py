"""A file's bytes by position, and the tags that may lie before, between and after any kind of audio."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

TAG = rb"ID3[\x02-\x04]\x00|APETAGEX|TAG"
"""A pattern for where a tag may begin."""

_STRIDE = 1 << 16
_LONGEST_MATCH = 64
_ID3V2 = re.compile(rb"ID3[\x02-\x04]\x00(.)([\x00-\x7f]{4})", re.DOTALL)
_ID3V1_SIZE = 128
_APE_SIZE = 32  # of its header, and of its footer


class Content:
    """The bytes of an open file, as long as it was at first. Only a few are in memory at a time."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self.path = file, Path(file.name)
        self.size = os.fstat(file.fileno()).st_size

    def read(self, start: int, count: int) -> bytes:
        if not 0 <= start < self.size:
            return b""
        self._file.seek(start)
        return self._file.read(min(count, self.size - start))

    def find(self, pattern: re.Pattern[bytes], start: int, end: int) -> Iterator[int]:
        """Each position from `start`, and before `end`, at which a short pattern matches."""
        for base in range(start, end, _STRIDE):
            stride = min(_STRIDE, end - base)
            data, offset = self.read(base, stride + _LONGEST_MATCH), 0
            while (match := pattern.search(data, offset)) and match.start() < stride:
                yield base + match.start()
                offset = match.start() + 1

    def after_tags(self, position: int) -> int:
        """The position after the ID3 and APE tags that begin at this one, if any do."""
        while (size := self._tag_size(position)) and position + size <= self.size:
            position += size
        return position

    def before_tags(self) -> int:
        """Where the ID3v1, APE and Lyrics3 tags at the end of the file begin."""
        end = self.size
        while 0 < (size := self._size_of_tag_before(end)) <= end:
            end -= size
        return end

    def _tag_size(self, position: int) -> int:
        head = self.read(position, _APE_SIZE)
        if match := _ID3V2.match(head):
            size = sum(byte << shift for byte, shift in zip(match[2], (21, 14, 7, 0), strict=True))
            return size + (20 if match[1][0] & 0x10 else 10)  # with a footer, or without
        if head.startswith(b"APETAGEX") and len(head) == _APE_SIZE:
            is_header = head[23] & 0x20
            return _APE_SIZE + (int.from_bytes(head[12:16], "little") if is_header else 0)
        return _ID3V1_SIZE if self._is_id3v1(position) else 0

    def _size_of_tag_before(self, end: int) -> int:
        foot = self.read(end - _APE_SIZE, _APE_SIZE)
        if foot.startswith(b"APETAGEX") and len(foot) == _APE_SIZE:
            has_header = foot[23] & 0x80
            return int.from_bytes(foot[12:16], "little") + (_APE_SIZE if has_header else 0)
        if foot.endswith(b"LYRICS200") and foot[-15:-9].isdigit():
            return int(foot[-15:-9]) + 15
        return _ID3V1_SIZE if self._is_id3v1(end - _ID3V1_SIZE) else 0

    def _is_id3v1(self, position: int) -> bool:
        # Three letters turn up by chance, so the year must look like one too.
        tag = self.read(position, _ID3V1_SIZE)
        return tag.startswith(b"TAG") and not tag[93:97].strip(b"0123456789 \0")
