"""How WAV, RF64, Wave64, AIFF and CAF files are divided into chunks, each with a name and a size."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Literal, NamedTuple

from lumen.audio.formats import joins
from lumen.audio.formats.content import Content
from lumen.audio.formats.headers import CHUNKED, FLAC, MP4, OGG

# What recorders and taggers write after the audio.
_METADATA = re.compile(
    rb"LIST|list|id3 |ID3 |cue |smpl|inst|acid|bext|iXML|axml|_PMX|cart|levl|PEAK|DISP|JUNK|junk|PAD |fact|fmt "
    rb"|NAME|AUTH|ANNO|COMT|MARK|INST|APPL|COMM|\(c\) |info|pakt|free|mark|strg|ID3[\x02-\x04]\x00|" + CHUNKED
)
# Those, and whatever else has a name and a size whose top byte is 0, in either byte order.
_ANY_METADATA = re.compile(rb"[A-Za-z_][\w ]{3}(?:[\s\S]{3})?\0|" + _METADATA.pattern)
_LARGE = [re.compile(name) for name in (b"id3 ", b"ID3", b"LIST", b"JUNK", b"RIFF", b"FORM", FLAC, OGG, MP4)]
_NAME = re.compile(rb"[ -~]{4}")
_SMALL = 1 << 13  # bytes
_MOST = 1000  # chunks in a row; more than that are not a file's structure


class Chunk(NamedTuple):
    name: bytes
    start: int  # of what it holds
    size: int

    @property
    def end(self) -> int:
        return self.start + self.size


class Dialect(NamedTuple):
    """The measures of one kind of file, in bytes."""

    order: Literal["little", "big"]
    audio: bytes = b"data"  # the name of the chunk that holds it
    preamble: int = 0  # in that chunk, before the samples
    opening: int = 12  # before the first chunk
    name_width: int = 4
    size_width: int = 4
    alignment: int = 2
    overhead: int = 0  # what a chunk's size counts besides what it holds

    def chunks(self, content: Content, position: int) -> Iterator[Chunk]:
        """The chunks from there on, for as long as they have names."""
        for _ in range(_MOST):
            head = content.read(position, self.name_width + self.size_width)
            if len(head) < self.name_width + self.size_width or not _NAME.match(head):
                return
            size = max(int.from_bytes(head[self.name_width :], self.order) - self.overhead, 0)
            yield (chunk := Chunk(head[:4], position + len(head), size))
            position = self.after(content, chunk)

    def after(self, content: Content, chunk: Chunk) -> int:
        """Where the next chunk begins. Some programs leave out the padding."""
        unpadded = _NAME.match(content.read(chunk.end, 4))
        return chunk.end if unpadded else chunk.end + -chunk.size % self.alignment

    def end_of_metadata(self, content: Content, position: int, end: int) -> int | None:
        """If only chunks and tags lie between here and the `end`, or another file: where that is."""
        for _ in range(_MOST):
            position = content.after_tags(position)
            if position >= end or joins.begins(content, position):
                return position
            chunk = next(self.chunks(content, position), None)
            if chunk is None or chunk.end > content.size:
                break
            position = self.after(content, chunk)
        return None

    def find_metadata(self, content: Content, start: int, end: int) -> int:
        """The first position from which there is only metadata, or else the `end`."""
        # Looking for every name is slow, so far from the end only large chunks and files are looked for.
        found = min(self._first_metadata(content, name, start, end, end) for name in _LARGE)
        return self._first_metadata(content, _ANY_METADATA, max(start, found - _SMALL), found, end)

    def _first_metadata(
        self, content: Content, name: re.Pattern[bytes], start: int, stop: int, end: int
    ) -> int:
        found = islice(content.find(name, start, stop), _MOST)
        return next((at for at in found if self.end_of_metadata(content, at, end) is not None), stop)


_DIALECTS = {
    b"RIFF": Dialect("little"),
    b"RF64": Dialect("little"),
    b"BW64": Dialect("little"),
    b"RIFX": Dialect("big"),
    b"riff": Dialect("little", opening=40, name_width=16, size_width=8, alignment=8, overhead=24),
    b"FORM": Dialect("big", b"SSND", preamble=8),
    b"caff": Dialect("big", preamble=4, opening=8, size_width=8, alignment=1),
}


def dialect_at(content: Content, position: int) -> Dialect | None:
    """That of the file whose header is there, if one is."""
    head = content.read(position, 12)
    return _DIALECTS[head[:4]] if re.match(CHUNKED, head) else None


def is_metadata(content: Content, position: int) -> bool:
    """Whether a chunk with a well-known name begins there, whole or not."""
    return bool(_METADATA.match(content.read(position, 12)))
