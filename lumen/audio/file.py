"""Audio files, decoded by libsndfile a little at a time."""

from __future__ import annotations

import os
import shlex
import stat
from collections.abc import Generator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lumen.audio.clip import Clip
from lumen.errors import InputError, LumenError, printable

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_UNKNOWN_LENGTH = 1 << 62

# What people bring that libsndfile cannot decode: where the signature lies, the signature, the name.
_FOREIGN = (
    (4, b"ftyp", "an MP4 file (m4a, AAC or ALAC)"),
    (0, b"\x1a\x45\xdf\xa3", "a WebM or Matroska file"),
    (0, b"\x30\x26\xb2\x75", "a WMA file"),
    (0, b"\xff\xf1", "an AAC file"),
    (0, b"\xff\xf9", "an AAC file"),
    (0, b"#!AMR", "an AMR file"),
    (0, b"wvpk", "a WavPack file"),
    (0, b"MAC ", "a Monkey's Audio file"),
    (8, b"AVI ", "an AVI file"),
)


class AudioFile(Clip):
    """WAV, FLAC, Ogg, Opus, MP3, AIFF and more, in constant memory. A damaged file plays as far as it can."""

    def __init__(self, path: str | os.PathLike[str], *, loop: bool = False, aloud: bool = False) -> None:
        self.damage: str | None = None
        """Why the last reading stopped early, if it did."""
        self._path = Path(path).absolute()
        self.name = printable(str(path))
        with self._open() as file:
            super().__init__(self.name, *_format(file), loop=loop, aloud=aloud)
        next(self.read(0, 1))

    def read(self, first: int, count: int) -> Generator[NDArray[np.float32], None, None]:
        import soundfile

        with self._open() as file:
            if (file.samplerate, file.channels) != (self.rate, self.channels):
                raise InputError(f"{self.name}: was replaced by a file of another format; open it again")
            position = first
            try:
                if first:
                    file.seek(first)
                # After each read of a seekable file soundfile seeks, which makes MP3 and Opus glitch.
                file.seekable = lambda: False
                while len(frames := file.read(count, dtype="float32", always_2d=True)):
                    position += len(frames)
                    yield frames
            except soundfile.LibsndfileError as error:
                self.damage = f"damaged after {position / self.rate:.1f} s: {_reason(error)}"
            if not position:
                raise InputError(f"{self.name}: holds no audio; was it saved or copied to the end?")

    def _prepare(self) -> None:
        # A file that loops may be replaced while it is in use, and then the new one plays.
        if self.endless:
            with self._open() as file:
                self._set_format(*_format(file))

    def _open(self) -> Any:
        head = self._head()
        try:
            import soundfile
        except OSError:
            raise LumenError("libsndfile is missing: apt-get install libsndfile1") from None
        try:
            return soundfile.SoundFile(os.fsencode(self._path))
        except soundfile.LibsndfileError as error:
            raise self._unreadable(head, _reason(error)) from None
        except TypeError:  # soundfile wants to be told the layout of a file named .raw
            raise self._unreadable(head, "it has no header") from None

    def _head(self) -> bytes:
        try:
            # Opening a pipe would block, and the first read would use its header up.
            if not stat.S_ISREG(self._path.stat().st_mode):
                raise InputError(f'{self.name}: is not a file; give an audio file, "mic" or "mic:NAME"')
            with self._path.open("rb") as file:
                head = file.read(16)
        except OSError as error:
            raise InputError(f"{self.name}: cannot be read: {error.strerror}") from None
        if not head:
            raise InputError(f"{self.name}: is empty; was it saved or copied to the end?")
        return head

    def _unreadable(self, head: bytes, reason: str) -> InputError:
        convert = shlex.join(["ffmpeg", "-i", str(self._path), f"{self._path.with_suffix('')}-lumen.flac"])
        for offset, signature, kind in _FOREIGN:
            if head.startswith(signature, offset):
                return InputError(
                    f"{self.name}: is {kind}, which lumen cannot read; convert it: {printable(convert)}"
                )
        return InputError(
            f"{self.name}: cannot be read as WAV, FLAC, Ogg, Opus, MP3 or AIFF ({reason}); "
            f"if it is audio, convert it: {printable(convert)}"
        )


def _format(file: Any) -> tuple[int, int, int | None]:
    """The rate, the number of channels, and the number of frames if the header gives it."""
    return file.samplerate, file.channels, file.frames if file.frames < _UNKNOWN_LENGTH else None


def _reason(error: Any) -> str:
    return str(error.error_string).removeprefix("Error : ").rstrip(".")
