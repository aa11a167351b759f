"""How the common kinds of file begin, but for MP3, which has no header."""

import re

from lumen.audio.formats.content import Content

CHUNKED = rb"(?:RIFF|RIFX|RF64|BW64)[\s\S]{4}WAVE|riff\x2e\x91\xcf\x11|FORM[\s\S]{4}AIF[FC]|caff\x00\x01"
FLAC = rb"fLaC[\x00\x80]\x00\x00\x22"
MATROSKA = b"\x1a\x45\xdf\xa3"
ASF = b"\x30\x26\xb2\x75\x8e\x66\xcf\x11"
OGG, MP4 = rb"OggS\x00\x02", rb"\x00\x00\x00[\x10-\xff]ftyp"

_AAC = rb"\xff[\xf0\xf1\xf8\xf9]"
_SURE = re.compile(b"|".join([CHUNKED, FLAC, MATROSKA + rb"[\s\S]{1,8}\x42\x86", ASF, OGG, MP4]))

SYNC = _SURE.pattern + b"|" + _AAC
"""A pattern for where one may begin."""


def begins(content: Content, position: int) -> bool:
    return bool(_SURE.match(content.read(position, 32))) or _aac_begins(content, position)


def _aac_begins(content: Content, position: int) -> bool:
    """Whether eight ADTS frames of one format follow each other from here."""
    first = content.read(position, 3)
    for _ in range(8):
        head = content.read(position, 6)
        size = int.from_bytes(head[3:]) >> 5 & 0x1FFF
        if not re.match(_AAC, head) or not head.startswith(first) or size < 7:
            return False
        position += size
    return True
