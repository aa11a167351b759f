"""Where one file ends and the next begins, in files that were joined end to end."""

import re

from lumen.audio.formats import headers, mpeg
from lumen.audio.formats.content import TAG, Content

_MARK = re.compile(b"|".join([headers.SYNC, mpeg.SYNC, TAG]))
_BOX = re.compile(rb".{4}(?!ftyp)[a-z]{4}", re.DOTALL)
_MOST = 100_000  # boxes in an MP4 file, which may be in fragments of a second


def begins(content: Content, position: int) -> bool:
    """Whether a file of a common kind begins there."""
    return headers.begins(content, position) or mpeg.begins(content, position)


def next_file(content: Content, start: int, end: int) -> int:
    """The first position at which one does, outside tags, or else the `end`."""
    for position in content.find(_MARK, start, end):
        if position >= start:
            if begins(content, position):
                return position
            start = content.after_tags(position)
    return end


def after_container(content: Content, start: int, end: int) -> int:
    """Where the file begins that follows an MP4, Matroska or WMA file, or else the `end`."""
    head, position = content.read(start, 24), start
    if head.startswith(b"ftyp", 4):
        for _ in range(_MOST):
            size = int.from_bytes(head[:4])
            position += (int.from_bytes(head[8:16]) if size == 1 else size) or end
            if not _BOX.match(head := content.read(position, 16)):
                break
    elif head.startswith(headers.MATROSKA):
        for _ in "header", "segment":  # an unknown size is all ones, which lies beyond the end
            field = content.read(position + 4, 8).ljust(8, b"\xff")
            width = 9 - field[0].bit_length()
            size = int.from_bytes(field[:width]) % (1 << 7 * width)
            position += end if size + 1 == 1 << 7 * width else 4 + width + size
    elif head.startswith(headers.ASF):
        for _ in "header", "data":
            position += int.from_bytes(content.read(position + 16, 8), "little")
    return next_file(content, position, end) if position > start else end
