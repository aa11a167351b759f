"""Segments: stretches of a file, each dressed as a small, correct file that libsndfile reads to its end."""

import io
import os
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import soundfile
from numpy.typing import NDArray

from lumen.audio.formats.content import Content

Pieces = Sequence[bytes | range]
"""Bytes as they are given, and ranges of the file's. What lies beyond the file's end reads as zeros."""

_FRAMES_A_READ = 8192
_USUAL_SPEED = 16_000  # bytes a second
_UNKNOWN_LENGTH = 1 << 62


class Decoded(NamedTuple):
    """Samples with a column for each channel, and their rate."""

    frames: NDArray[np.float32]
    rate: int


class Loss(NamedTuple):
    """Audio that should be here and cannot be read. `seconds` is 0 if there is no telling how much."""

    seconds: float
    at_end: bool = False
    """Whether the file stops before the audio does, rather than being damaged."""

    @classmethod
    def of_bytes(cls, size: int) -> "Loss":
        """An estimate, for compressed audio of which nothing else is known."""
        return cls(size / _USUAL_SPEED)


class Segment(NamedTuple):
    """`seconds` of audio, after a `lead` that is decoded only to bring the decoder into step."""

    source: Pieces | Path
    seconds: float
    lead: float = 0.0
    split: Callable[[], Iterable["Segment | Loss"]] | None = None
    """Gives the same audio in smaller segments, so that what follows a fault can still be read."""


class Foreign(NamedTuple):
    """Bytes that are a file in themselves, of a kind that only ffmpeg decodes."""

    span: range


Part = Segment | Foreign | Loss
Layout = Generator[Part, None, int]
"""The parts of one file. It returns where the next begins, if several were joined, or else the end."""


class Undecodable(Exception):
    """The audio is of a kind that libsndfile does not know, or its header makes no sense."""


def length_of(content: Content, source: Pieces | Path) -> float:
    """The seconds of audio that libsndfile finds there."""
    with _open(content, source) as file:
        if file.frames >= _UNKNOWN_LENGTH:
            raise Undecodable("its length cannot be found")
        return float(file.frames / file.samplerate)


def read(content: Content, segment: Segment, start: float) -> Generator[Decoded, None, None]:
    """The segment from `start` seconds on, for as far as libsndfile gets."""
    with _open(content, segment.source) as file, suppress(soundfile.LibsndfileError):
        first, end = (round((segment.lead + time) * file.samplerate) for time in (start, segment.seconds))
        # Seeking in a compressed stream is inexact, and its segments are short enough to decode instead.
        exact = first and file.seekable() and file.format not in ("MP3", "OGG", "FLAC")
        position = file.seek(first) if exact else 0
        # After each read of a seekable file soundfile seeks, which makes MP3 and Opus glitch.
        file.seekable = lambda: False
        while position < end:
            frames = file.read(min(_FRAMES_A_READ, end - position), dtype="float32", always_2d=True)
            if not len(frames):
                return
            if position + len(frames) > first:
                yield Decoded(frames[max(first - position, 0) :], file.samplerate)
            position += len(frames)


def _open(content: Content, source: Pieces | Path) -> Any:
    try:
        return soundfile.SoundFile(os.fsencode(source) if isinstance(source, Path) else View(content, source))
    except soundfile.LibsndfileError as error:
        raise Undecodable(str(error.error_string).removeprefix("Error : ").rstrip(".")) from None
    except TypeError:  # soundfile wants to be told the layout of a file named .raw
        raise Undecodable("it has no header") from None


class View:
    """Pieces as one file. libsndfile calls these methods from C, so they must not raise."""

    def __init__(self, content: Content, pieces: Pieces) -> None:
        self._content, self._pieces = content, pieces
        self._size, self._position = sum(map(len, pieces)), 0

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        target = offset + (0, self._position, self._size)[whence]
        if 0 <= target < _UNKNOWN_LENGTH:
            self._position = target
        return self._position

    def read(self, count: int) -> bytes:
        data, offset = b"", self._position
        for piece in self._pieces:
            part = piece[offset : offset + count - len(data)]
            offset = max(offset - len(piece), 0)
            if isinstance(part, bytes):
                data += part
            elif part.start >= self._content.size:
                data += bytes(len(part))
            elif part:
                try:
                    data += self._content.read(part.start, len(part))
                except OSError:  # the audio ends early, which is reported as a loss
                    break
        self._position += len(data)
        return data
