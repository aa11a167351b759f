"""The one door to PortAudio.

PortAudio is not thread-safe, and any call into it hangs for as long as the sound server is frozen. So
every call is made on one thread that neither the loop nor the interpreter's exit ever waits for.
"""

import asyncio
import atexit
import sys
import threading
from collections.abc import AsyncIterator, Callable
from concurrent.futures import Future, wait
from contextlib import asynccontextmanager
from functools import cache
from queue import SimpleQueue
from typing import Any, TypeVar

from lumen.errors import HardwareError

T = TypeVar("T")

PATIENCE = 3.0
"""Seconds after which a call counts as hung."""
NOT_ANSWERING = "the sound server is not answering"

_streams: set[Any] = set()


class MissingPortAudio(HardwareError):
    """The library is not installed."""


def submit(job: Callable[[], T]) -> Future[T]:
    """Run `job` on PortAudio's thread, after all those before it."""
    future: Future[T] = Future()
    _jobs().put((job, future))
    return future


def library(*, rescan: bool) -> Any:
    """The sounddevice module; after a `rescan`, with the devices that there are now. Only for a job."""
    fresh = "sounddevice" not in sys.modules
    try:
        import sounddevice
    except OSError:
        raise MissingPortAudio("PortAudio is not installed: apt-get install libportaudio2") from None
    except Exception as error:  # its PortAudioError, a class that a failed import leaves out of reach
        raise HardwareError(f"PortAudio cannot start: {error}") from None
    # sounddevice's own exit handler would hang on a frozen server.
    atexit.unregister(sounddevice._exit_handler)
    # PortAudio lists the devices only as it starts, and starting again would end every open stream.
    if rescan and not fresh and not _streams:
        try:
            if sounddevice._initialized:
                sounddevice._terminate()
            sounddevice._initialize()
        except sounddevice.PortAudioError as error:
            raise HardwareError(f"PortAudio cannot start: {error}") from None
    return sounddevice


@asynccontextmanager
async def open_stream(create: Callable[[Any], Any], *, rescan: bool = True) -> AsyncIterator[Any]:
    """Run the stream that `create` makes from the sounddevice module. Leaving never waits for it to close."""
    opening = submit(lambda: _start(create, library(rescan=rescan)))
    try:
        yield await asyncio.wrap_future(opening)
    finally:
        if not opening.cancel():
            submit(lambda: None if opening.exception() else _close(opening.result()))


def _start(create: Callable[[Any], Any], sounddevice: Any) -> Any:
    stream = None
    try:
        stream = create(sounddevice)
        stream.start()
    except sounddevice.PortAudioError as error:
        if stream is not None:
            stream.close()
        raise HardwareError(str(error.args[0])) from None
    _streams.add(stream)
    return stream


def _close(stream: Any) -> None:
    try:
        stream.abort()
        stream.close()
    finally:
        _streams.discard(stream)


_Jobs = SimpleQueue[tuple[Callable[[], Any], Future[Any]]]


@cache
def _jobs() -> _Jobs:
    jobs: _Jobs = SimpleQueue()
    threading.Thread(target=_work, args=(jobs,), name="portaudio", daemon=True).start()
    # A stream that is still closing must not call back into an interpreter that has gone.
    atexit.register(lambda: wait([submit(lambda: None)], timeout=0.5))
    return jobs


def _work(jobs: _Jobs) -> None:
    while True:
        job, future = jobs.get()
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(job())
            except Exception as error:  # handed to whoever waits for the job
                future.set_exception(error)
