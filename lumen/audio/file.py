"""Audio files, decoded a little at a time, and what is said of those that are damaged."""

from __future__ import annotations

import asyncio
import logging
import os
import stat
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from lumen.audio.clip import Clip, recut
from lumen.audio.source import Block
from lumen.bus.clock import VirtualLoop
from lumen.errors import InputError, LumenError, printable

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from lumen.audio.formats.reader import Reader
    from lumen.audio.formats.segment import Decoded, Loss

_ASSUMED_FORMAT = 48_000, 2  # until ffmpeg has been asked

_log = logging.getLogger(__name__)


class AudioFile(Clip):
    """WAV, FLAC, Ogg, Opus, MP3, AIFF and, through ffmpeg, most others: to the end, in constant memory.

    A file with nothing to play is an `InputError` at once. But a running loop is not kept waiting for ffmpeg:
    there the `rate`, the `channels` and the errors of a file such as an m4a are known once it runs.
    """

    def __init__(self, path: str | os.PathLike[str], *, loop: bool = False, aloud: bool = False) -> None:
        self._path, self._doing = Path(path).absolute(), "idle"
        self.name = printable(str(path))
        self._version: tuple[int, ...] = ()
        self._logged: str | None = None
        self._logs = False
        self._damage: _Damage | None = None
        self._reached = 0.0  # the furthest time that has been read
        self._reopen()
        self._format_known = not (self._reader.is_well_known and _on_real_time())
        rate, channels = self._reader.format() if self._format_known else _ASSUMED_FORMAT
        super().__init__(self.name, rate, channels, None, loop=loop, aloud=aloud)

    @cached_property
    def duration(self) -> float | None:  # type: ignore[override]
        """The seconds of audio that are really there. The first use reads through the file, and so blocks."""
        return self._reader.duration()

    @property
    def damage(self) -> str | None:
        """How much of what has been played could not be read, and where that began."""
        return str(self._damage) if self._damage else None

    @property
    def health(self) -> str:
        return f"{self._doing}; {self.damage}" if self._damage else self._doing

    @health.setter
    def health(self, doing: str) -> None:
        self._doing = doing

    async def run(self, deliver: Callable[[Block], None], start: float = 0.0) -> None:
        # Whoever plays a file through on virtual time is there at its end, to ask for its `damage`.
        self._logs = self.endless or _on_real_time()
        await super().run(deliver, start)

    def read(self, first: int, count: int) -> Generator[NDArray[np.float32], None, None]:
        from lumen.audio.formats.conform import conformed

        if self._reopen() and self._reader.format() != (self.rate, self.channels):
            self._format_known = False
            raise InputError(f"{self.name}: was replaced by a file of another format; open it again")
        position = first
        with closing(self._reader.decode(first / self.rate)) as parts:
            audio = conformed(self._noting_losses(parts, first / self.rate), self.rate, self.channels)
            for frames in recut(audio, count):
                position += len(frames)
                self._reached = max(self._reached, position / self.rate)
                yield frames
        if not position:
            raise InputError(f"{self.name}: holds no audio; was it saved or copied to the end?")
        if not first or (position > first and "duration" not in vars(self)):
            self.duration = position / self.rate

    def _prepare(self) -> None:
        # A file that loops may be replaced while it is in use, and then the new one plays.
        if self.endless and self._reopen():
            self._format_known = False
        if not self._format_known:
            self._set_format(*self._reader.format())
            self._format_known = True

    def _within_a_lap(self, time: float) -> float:
        # Finding the duration of a long file takes a while, and in the first lap there is no need.
        return time if time <= self._reached else super()._within_a_lap(time)

    def _reopen(self) -> bool:
        """Look at the file afresh if it has changed, and say whether it has."""
        version = self._current_version()
        if version == self._version:
            return False
        try:
            from lumen.audio.formats.reader import Reader
        except OSError:
            raise LumenError("libsndfile is missing: apt-get install libsndfile1") from None
        self._reader: Reader = Reader(self._path, self.name)
        self._version, self._damage, self._logged, self._reached = version, None, None, 0.0
        vars(self).pop("duration", None)
        return True

    def _current_version(self) -> tuple[int, ...]:
        try:
            found = self._path.stat()
        except OSError as error:
            raise InputError(f"{self.name}: cannot be read: {error.strerror}") from None
        # Opening a pipe would block, and the first read would use its header up.
        if not stat.S_ISREG(found.st_mode):
            raise InputError(f'{self.name}: is not a file; give an audio file, "mic" or "mic:NAME"')
        if not found.st_size:
            raise InputError(f"{self.name}: is empty; was it saved or copied to the end?")
        return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns

    def _noting_losses(self, parts: Iterable[Decoded | Loss], time: float) -> Iterator[Decoded]:
        """Of each time round, the most that was lost is kept. The log has the first loss, and the total."""
        from lumen.audio.formats.segment import Decoded

        damage = None
        for part in parts:
            if isinstance(part, Decoded):
                if damage and not self._logged:
                    self._log_damage()
                time += len(part.frames) / part.rate
                yield part
                continue
            damage = damage or _Damage(time, 0.0, False)
            damage = damage._replace(seconds=damage.seconds + part.seconds, cut_short=part.at_end)
            if not self._damage or damage.seconds > self._damage.seconds:
                self._damage = damage._replace(after=(self._damage or damage).after)
        self._log_damage()

    def _log_damage(self) -> None:
        if self._logs and self.damage and self.damage != self._logged:
            self._logged = self.damage
            _log.warning("%s: %s", self.name, self.damage)


class _Damage(NamedTuple):
    after: float
    seconds: float
    cut_short: bool

    def __str__(self) -> str:
        amount = (
            f"about {self.seconds:.{1 if self.seconds >= 1 else 2}f} s" if self.seconds >= 0.005 else "some"
        )
        ending = ", and the file ends too soon" if self.cut_short else ""
        return f"damaged after {self.after:.1f} s: {amount} of the audio cannot be read{ending}"


def _on_real_time() -> bool:
    """Whether this thread runs a loop that must not be kept waiting."""
    try:
        return not isinstance(asyncio.get_running_loop(), VirtualLoop)
    except RuntimeError:
        return False
