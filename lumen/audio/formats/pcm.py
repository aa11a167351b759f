"""WAV, RF64, Wave64, AIFF, CAF and AU: a header that gives the size of the audio, and then the audio.

A recorder writes that size last, so one that is killed, or writes to a pipe, leaves it wrong. The audio is
taken to go on until metadata or the end of the file, and libsndfile is shown a header that says so.
"""

from collections.abc import Iterator
from itertools import takewhile

from lumen.audio.formats import joins, mpeg
from lumen.audio.formats.chunks import Chunk, Dialect, dialect_at, is_metadata
from lumen.audio.formats.content import Content
from lumen.audio.formats.segment import Layout, Loss, Pieces, Segment, Undecodable, length_of

AU_SYNC = rb"\.snd\x00|dns\."

_PLACEHOLDER = 0x7F00_0000  # sizes from here up are what programs write while they do not know
_LARGEST = 0x7000_0000  # bytes in a segment, whose size has to fit in a header
_METADATA, _LITTLE_METADATA = 1 << 22, 1 << 13  # how far from the end it is looked for
_SCRAP = 16  # bytes after the audio that are too few to be more of it
_FOR_DECODING = (b"fmt ", b"COMM", b"kuki", b"pakt")  # chunks that may come after the audio
_MPEG_IN_WAV = (0x50, 0x55)


def layout(content: Content, start: int, end: int) -> Layout:
    return _Recording(content, start).layout(end)


def au_layout(content: Content, start: int, end: int) -> Layout:
    head = content.read(start, 24)
    offset, size = (
        int.from_bytes(head[i : i + 4], "big" if head[0] == ord(".") else "little") for i in (4, 8)
    )
    if len(head) < 24 or not 24 <= offset <= end - start:
        raise Undecodable("its AU header is damaged")
    pieces = (head[:8] + b"\xff" * 4, range(start + 12, end))  # which stands for an unknown size
    yield Segment(pieces, seconds := length_of(content, pieces))
    yield from _shortfall(size, end - start - offset, seconds)
    return end


class _Recording:
    """One header and its audio. A file holds several if they were joined end to end."""

    def __init__(self, content: Content, start: int) -> None:
        dialect = dialect_at(content, start)
        assert dialect
        self._content, self._start, self._kind = content, start, content.read(start, 4)
        self._dialect: Dialect = dialect
        self._before: dict[bytes, Chunk] = {}
        for chunk in dialect.chunks(content, start + dialect.opening):
            if chunk.name == dialect.audio:
                break
            self._before[chunk.name] = chunk
        else:
            raise Undecodable("its header is damaged or incomplete")
        self._audio = chunk._replace(size=self._field(b"ds64", 8, 8)) if b"ds64" in self._before else chunk

    def layout(self, end: int) -> Layout:
        content, audio = self._content, self._audio
        stop = self._end_of_audio(end)
        after = self._dialect.after(content, audio._replace(size=stop - audio.start))
        following = self._dialect.end_of_metadata(content, after, end) or joins.next_file(content, after, end)
        if self._field(b"fmt ", 0, 2) in _MPEG_IN_WAV:
            yield from mpeg.layout(content, audio.start, stop)
            return following
        later = takewhile(lambda chunk: chunk.end <= following, self._dialect.chunks(content, after))
        needed = (chunk for chunk in later if chunk.name in _FOR_DECODING)
        rest = range(stop, max((chunk.end for chunk in needed), default=stop))
        seconds = 0.0
        for part in self._parts(range(audio.start + self._dialect.preamble, stop)):
            pieces = self._with_header(part, rest if part.stop == stop else range(0))
            yield (segment := Segment(pieces, length_of(content, pieces)))
            seconds += segment.seconds
        if stop == end and not self._is_whole():
            yield from _shortfall(audio.size, stop - audio.start, seconds)
        return following

    def _end_of_audio(self, end: int) -> int:
        content, dialect, audio = self._content, self._dialect, self._audio
        stated = dialect.preamble <= audio.size and audio.end <= content.size
        after = dialect.after(content, audio)
        if (
            stated
            and after < end
            and (is_metadata(content, after) or dialect.end_of_metadata(content, after, end))
        ):
            return audio.end
        plausible = stated and audio.end > end - _SCRAP
        earliest = max(audio.start, end - (_LITTLE_METADATA if plausible else _METADATA))
        found = dialect.find_metadata(content, earliest, end)
        return min(audio.end, end) if plausible and found == end else found

    def _parts(self, samples: range) -> Iterator[range]:
        """All of them at once, unless they have outgrown a size of 32 bits."""
        if self._dialect.size_width == 8 or b"ds64" in self._before:
            yield samples
            return
        frame = self._field(b"fmt ", 12, 2) or self._field(b"COMM", 0, 2) * -(
            -self._field(b"COMM", 6, 2) // 8
        )
        step = _LARGEST - _LARGEST % (frame or 1)
        yield from (samples[i : i + step] for i in range(0, len(samples), step))

    def _with_header(self, samples: range, rest: range) -> Pieces:
        dialect, start, audio = self._dialect, self._start, self._audio
        size, width = dialect.preamble + len(samples), dialect.size_width
        whole = audio.start - start + size + len(rest)
        patches = {start: b"RF64"} if self._kind == b"BW64" else {}
        if ds64 := self._before.get(b"ds64"):
            frames = size // (self._field(b"fmt ", 12, 2) or 1)
            patches[ds64.start] = b"".join(n.to_bytes(8, "little") for n in (whole - 8, size, frames))
        else:
            if self._kind != b"caff":  # which has no size of the whole
                outer = min(whole if dialect.overhead else whole - 8, (1 << 8 * width) - 1)
                patches[start + dialect.name_width] = outer.to_bytes(width, dialect.order)
            patches[audio.start - width] = (size + dialect.overhead).to_bytes(width, dialect.order)
        pieces: list[bytes | range] = []
        for position, patch in patches.items():
            pieces += [range(start, position), patch]
            start = position + len(patch)
        return [*pieces, range(start, audio.start + dialect.preamble), samples, rest]

    def _is_whole(self) -> bool:
        """Whether the size of the whole is right, so that a size of the audio that is too large is a mistake."""
        dialect = self._dialect
        stated = self._content.read(self._start + dialect.name_width, dialect.size_width)
        return self._content.size - self._start - int.from_bytes(stated, dialect.order) in (0, 8)

    def _field(self, name: bytes, offset: int, width: int) -> int:
        """A number in one of the chunks before the audio, or 0 if there is no such chunk."""
        chunk = self._before.get(name)
        return (
            int.from_bytes(self._content.read(chunk.start + offset, width), self._dialect.order)
            if chunk
            else 0
        )


def _shortfall(stated: int, found: int, seconds: float) -> Iterator[Loss]:
    if found > 0 and stated < _PLACEHOLDER and (missing := seconds * (stated - found) / found) > 0.01:
        yield Loss(missing, at_end=True)
