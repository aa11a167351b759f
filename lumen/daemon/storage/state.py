"""What survives a restart, in one versioned file that is written atomically and seldom."""

import fcntl
import logging
import os
import threading
from collections.abc import MutableMapping
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from typing import Annotated, Any, Self

import anyio
import msgspec

from lumen.daemon.protocol.requests import Play, Start
from lumen.daemon.ratelimit import RateLimit
from lumen.engine.authoring.memory import Memory
from lumen.engine.loop.virtual import off_the_loop
from lumen.engine.loop.waiting import Bell
from lumen.errors import InputError, printable, quoted
from lumen.textfile import decode_text

log = logging.getLogger("lumen")

VERSION = 1
MAX_FILE = 8 * 1024 * 1024  # bytes
PAUSE, BURST = 10.0, 10  # seconds between writes, once that many have come in a row
MEMORY_PAUSE = 600.0  # seconds for which what a plugin remembers may wait


class Kept(msgspec.Struct, omit_defaults=True):
    """One of `play` and `start`. `until` is when a `duration` runs out, on the wall clock."""

    play: Play | None = None
    start: Start | None = None
    until: float | None = None


class Saved(msgspec.Struct):
    version: int
    dimmer: Annotated[float, msgspec.Meta(ge=0, le=1)] = 1.0
    kept: dict[str, Kept] = {}
    memory: dict[str, dict[str, Any]] = {}
    quarantine: list[str] = []  # the scenes, plugins and files that took a daemon down


class State:
    """Change `saved`, and then `save` it. With no folder, nothing is read or written.

    `problem` says why the file is not being written, if it is not.
    """

    def __init__(self, folder: Path | None) -> None:
        self.saved = Saved(VERSION)
        self.problem: str | None = None
        self.path = folder / "state.json" if folder else None
        self._folder: int | None = None  # a locked descriptor
        self._written = _encoded(self.saved)
        self._serials, self._latest, self._writing = count(1), 0, threading.Lock()
        self._rate_limit = RateLimit(1 / PAUSE, BURST)
        self._bell, self._due = Bell(), float("inf")

    def __enter__(self) -> Self:
        if self.path:
            try:
                self._open(self.path)
            except OSError as error:
                why = "another daemon uses it" if isinstance(error, BlockingIOError) else error.strerror
                self._complain(f"nothing will be saved: {why}; give another folder with --state")
        return self

    def __exit__(self, *_: object) -> None:
        self.save_now()
        with self._writing:
            if self._folder is not None:
                os.close(self._folder)
                self._folder = None

    @property
    def on_disk(self) -> bool:
        """Whether nothing in `saved` would be lost with the power."""
        return self._written == _encoded(self.saved)

    async def run(self) -> None:
        """Write what was put off."""
        while True:
            await self._bell.wait(self._due)
            if self._due <= anyio.current_time() + 1e-6:
                await self.save()

    async def save(self) -> None:
        """Return when it is on the disk, or has failed."""
        self._due = float("inf")
        if self._folder is not None:
            await off_the_loop(self._write, next(self._serials), _encoded(self.saved))
            if self.problem:
                self.save_within(MEMORY_PAUSE)

    def save_now(self) -> None:
        """`save`, holding up the loop."""
        self._write(next(self._serials), _encoded(self.saved))

    async def save_soon(self) -> None:
        """`save`, unless there have been many in a row, as from a slider."""
        if self._rate_limit.take():
            await self.save()
        else:
            self.save_within(PAUSE)

    def save_within(self, seconds: float) -> None:
        if self._folder is not None and anyio.current_time() + seconds < self._due:
            self._due = anyio.current_time() + seconds
            self._bell.ring()

    def memory(self, name: str) -> MutableMapping[str, Any]:
        """`stage.state` of the scene or plugin so called."""
        return Memory(self.saved.memory.setdefault(name, {}), lambda: self.save_within(MEMORY_PAUSE))

    def _open(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            folder = os.open(path.parent, os.O_RDONLY | os.O_DIRECTORY)
            stack.callback(os.close, folder)
            fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
            try:
                self.saved = _read(path)
            except FileNotFoundError:
                pass
            # In older versions of msgspec, DecodeError is no ValueError.
            except (ValueError, RecursionError, msgspec.DecodeError) as error:
                _set_aside(path, printable(str(error)))
            self._folder, self._written = folder, _encoded(self.saved)
            stack.pop_all()

    def _write(self, serial: int, data: bytes) -> None:
        with self._writing:
            if self._folder is None or self.path is None or serial < self._latest:
                return
            self._latest = serial
            try:
                if data != self._written:
                    _replace(self.path, data)
                    os.fsync(self._folder)
                self._written, self.problem = data, None
            except OSError as error:
                self._complain(f"cannot be written: {error.strerror}")

    def _complain(self, problem: str) -> None:
        if problem != self.problem:
            log.error("%s: %s", printable(str(self.path)), problem)
        self.problem = problem


def _encoded(saved: Saved) -> bytes:
    memory = {name: items for name, items in saved.memory.items() if items}
    return msgspec.json.format(msgspec.json.encode(msgspec.structs.replace(saved, memory=memory))) + b"\n"


def _read(path: Path) -> Saved:
    with path.open("rb") as file:
        data = file.read(MAX_FILE + 1)
    if len(data) > MAX_FILE:
        raise InputError(f"it is larger than {MAX_FILE} bytes")
    document = msgspec.json.decode(decode_text(data, "it"))
    if isinstance(document, dict) and document.get("version", VERSION) != VERSION:
        raise InputError(f"its version is {quoted(document['version'])}, and this lumen reads {VERSION}")
    return msgspec.convert(document, Saved)


def _set_aside(path: Path, why: str) -> None:
    names = (path.with_name(f"{path.name}.damaged-{serial}") for serial in count(1))
    aside = path.rename(next(name for name in names if not os.path.lexists(name)))
    log.error("%s cannot be used (%s); it is set aside as %s", printable(str(path)), why, aside.name)


def _replace(path: Path, data: bytes) -> None:
    draft = path.with_name(f"{path.name}.new")
    with draft.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
