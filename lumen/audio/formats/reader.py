"""One file, read by libsndfile if that can, and otherwise by ffmpeg."""

import shlex
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from lumen.audio.formats import ffmpeg, identify
from lumen.audio.formats.content import Content
from lumen.audio.formats.decoding import decode
from lumen.audio.formats.segment import Decoded, Foreign, Loss, Part, Segment, Undecodable
from lumen.errors import InputError, printable

_NO_AUDIO = "holds no audio; was it saved or copied to the end?"


class Reader:
    """The file at `path` as it is now. Every failure is an `InputError` that begins with its `name`."""

    def __init__(self, path: Path, name: str) -> None:
        self._path, self._name = path, name
        self._format: tuple[int, int] | None = None
        self._refusal = ""  # libsndfile's
        with self._content() as content:
            self._kind = identify.foreign_kind(content)
            if not self._kind:
                self._try_libsndfile(content)
            if self._refusal and identify.is_aac_rip(content):
                self._kind = "an AAC file"
        self.needs_ffmpeg = self._format is None
        if self.needs_ffmpeg and not ffmpeg.is_installed():
            raise self._without_ffmpeg()

    @property
    def is_well_known(self) -> bool:
        """Whether it is surely meant as audio or video, even before ffmpeg has seen it."""
        return self._kind is not None

    def format(self) -> tuple[int, int]:
        """The rate and the number of channels with which it begins."""
        if self._format is None:
            self._format = _first_format(self.decode(0.0))
        if self._format is None:
            raise self._error(_NO_AUDIO)
        return self._format

    def decode(self, start: float) -> Generator[Decoded | Loss, None, None]:
        """The audio from `start` seconds on, and the losses in it."""
        with self._content() as content:
            try:
                yield from decode(content, self._layout(content), start)
            except Undecodable as error:
                if self.needs_ffmpeg:
                    raise self._despite_ffmpeg(printable(str(error))) from None
                yield Loss(0)  # the header of a later part
            except ffmpeg.Hung as error:
                raise self._error(f"cannot be read: {error}") from None

    def duration(self) -> float | None:
        """The seconds of audio that are really there. It reads through the whole file."""
        with suppress(InputError, Undecodable, ffmpeg.Hung), self._content() as content:
            return round(sum(_seconds(content, part) for part in self._layout(content)), 9)
        return None

    def _layout(self, content: Content) -> Iterable[Part]:
        return [Foreign(range(content.size))] if self._refusal else identify.layout(content)

    def _try_libsndfile(self, content: Content) -> None:
        try:
            parts = decode(content, identify.layout(content), 0.0)
            lost = False
            with closing(parts):
                for part in parts:
                    if isinstance(part, Decoded):
                        self._format = part.rate, part.frames.shape[1]
                        return
                    lost = lost or not part.at_end
        except (Undecodable, ffmpeg.Hung) as error:
            self._refusal = str(error)
            return
        if not lost:
            raise self._error(_NO_AUDIO)
        self._refusal = "none of it can be decoded"

    @contextmanager
    def _content(self) -> Iterator[Content]:
        try:
            with self._path.open("rb") as file:
                yield Content(file)
        except OSError as error:
            raise self._error(f"cannot be read: {error.strerror}") from None

    def _without_ffmpeg(self) -> InputError:
        convert = shlex.join(["ffmpeg", "-i", str(self._path), f"{self._path.with_suffix('')}-lumen.flac"])
        way_out = f"install ffmpeg (apt-get install ffmpeg), or convert it: {printable(convert)}"
        if self._kind:
            return self._error(f"is {self._kind}, which lumen reads only through ffmpeg; {way_out}")
        return self._error(
            f"cannot be read as WAV, FLAC, Ogg, Opus, MP3 or AIFF ({self._refusal}); if it is audio, {way_out}"
        )

    def _despite_ffmpeg(self, reason: str) -> InputError:
        if self._kind:
            return self._error(f"is {self._kind} that ffmpeg cannot read: {reason}")
        return self._error(
            f"cannot be read as WAV, FLAC, Ogg, Opus, MP3 or AIFF ({self._refusal}), nor by ffmpeg ({reason})"
        )

    def _error(self, problem: str) -> InputError:
        return InputError(f"{self._name}: {problem}")


def _seconds(content: Content, part: Part) -> float:
    if isinstance(part, Segment):
        return part.seconds
    return sum(
        len(each.frames) / each.rate for each in decode(content, [part], 0) if isinstance(each, Decoded)
    )


def _first_format(parts: Generator[Decoded | Loss, None, None]) -> tuple[int, int] | None:
    with closing(parts):
        return next(((part.rate, part.frames.shape[1]) for part in parts if isinstance(part, Decoded)), None)
