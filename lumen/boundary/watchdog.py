"""Keeps track of whose code is running, so that whoever blocks the loop or kills the process can be named."""

import logging
import mmap
import os
import signal
import time
import traceback
import types
from collections.abc import Awaitable, Generator, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Self

from lumen.errors import LumenError

log = logging.getLogger("lumen")

SLOW = 0.25  # seconds without an `await` for which a scene or plugin is named in the log
STUCK = 10.0  # seconds after which it is interrupted
_MARKER_BYTES = 1024
_PACKAGE = str(Path(__file__).parent.parent)


class Guard:
    """On its own it only reports. Entered, on the main thread, it also interrupts code that is stuck.

    While entered it keeps the name of the running code in `marker`, by a memory map, so that the name outlives a
    crash of any kind. `culprit` is the name that the last process left there.
    """

    def __init__(self, marker: Path | None = None) -> None:
        self.culprit: str | None = None
        self._path = marker
        self._marker: mmap.mmap | None = None
        self._entered: ExitStack | None = None
        self._running: str | None = None
        self._since = 0.0
        self._named: set[str] = set()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            if self._path:
                descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
                stack.callback(os.close, descriptor)
                os.ftruncate(descriptor, _MARKER_BYTES)
                self._marker = stack.enter_context(mmap.mmap(descriptor, _MARKER_BYTES))
                self.culprit = os.fsdecode(self._marker[:].partition(b"\0")[0]) or None
                self._mark("")
            stack.callback(signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, self._overdue))
            self._entered = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        entered, self._entered, self._marker = self._entered, None, None
        if entered:
            entered.close()

    @contextmanager
    def running(self, name: str) -> Iterator[None]:
        """The block is `name`'s code, and does not await."""
        if self._running:
            yield
            return
        self._running, self._since = name, time.monotonic()
        self._mark(name)
        if self._entered:
            signal.setitimer(signal.ITIMER_REAL, 4 * SLOW, 4 * SLOW)
        try:
            yield
        finally:
            self._running = None
            if self._entered:
                signal.setitimer(signal.ITIMER_REAL, 0)
            self._mark("")
            if (taken := time.monotonic() - self._since) > SLOW:
                self._name(name, f"for {taken:.2f} s")

    @types.coroutine
    def watching(self, name: str, work: Awaitable[object]) -> Generator[Any, Any, None]:
        """Await `work`, with each stretch between its awaits `running` as `name`."""
        steps = work.__await__()
        resume, value = steps.send, None
        while True:
            try:
                with self.running(name):
                    waiting_on = resume(value)
            except StopIteration:
                return
            try:
                resume, value = steps.send, (yield waiting_on)
            except BaseException as thrown:
                resume, value = steps.throw, thrown

    def _mark(self, name: str) -> None:
        if self._marker:
            data = os.fsencode(name)[: _MARKER_BYTES - 1] + b"\0"
            self._marker[: len(data)] = data

    def _name(self, name: str, how: str) -> None:
        if name not in self._named:
            self._named.add(name)
            log.warning(
                "%s blocked the loop %s; await stage.after(), or use stage.in_thread() for slow work",
                name,
                how,
            )

    def _overdue(self, _: int, frame: types.FrameType | None) -> None:
        if not (self._running and frame):
            return
        stack = traceback.extract_stack(frame)
        ours = max(index for index, entry in enumerate(stack) if entry.filename.startswith(_PACKAGE))
        entry = stack[min(ours + 1, len(stack) - 1)]
        self._name(self._running, f"at {entry.filename}:{entry.lineno}")
        if time.monotonic() - self._since >= STUCK:
            raise LumenError(f"blocked the loop for {STUCK:g} s at {entry.filename}:{entry.lineno}")
