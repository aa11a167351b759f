"""The server: a task for each client, whose messages are limited, answered and never waited for."""

import logging
import socket
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any, TypeAlias

import anyio
from anyio.abc import TaskGroup
from msgspec import UNSET

from lumen.daemon.protocol import messages
from lumen.daemon.protocol.messages import (
    BURST,
    MAX_BATCH_ANSWER,
    MAX_CLIENTS,
    MAX_PENDING,
    MAX_UNREAD,
    RATE,
    Call,
    Refusal,
)
from lumen.daemon.protocol.requests import Request, method_of
from lumen.daemon.protocol.wire import MAX_LINE, Code, Lines
from lumen.daemon.ratelimit import RateLimit
from lumen.daemon.server.buffers import Buffers
from lumen.engine.loop.signals import Signal
from lumen.errors import LumenError

log = logging.getLogger("lumen")

Answer: TypeAlias = Callable[[Request[Any], "Connection", Callable[[], None]], Awaitable[object]]
Parsed: TypeAlias = Call | Refusal | list[Call | Refusal]

_CHUNK = 8192  # bytes for one turn of the loop, so that a flood cannot hold up the lights
_COOL_OFF = 0.02  # seconds before reading on from a client that is over its rate
_BREATHER = 0.001  # seconds
_GRACE = 10.0  # seconds for the answers that are owed to a client which has closed its end


async def serve(listener: socket.socket, answer: Answer) -> None:
    """Accept clients until cancelled."""
    clients, buffers = set[socket.socket](), Buffers()

    async def attend(client: socket.socket) -> None:
        try:
            await Connection(client, answer, buffers).run()
        finally:
            clients.remove(client)
            client.close()

    async with anyio.create_task_group() as tasks:
        while True:
            await anyio.wait_readable(listener)
            try:
                client, _ = listener.accept()
            except OSError as error:  # out of descriptors, most likely
                log.warning("cannot accept a client: %s", error.strerror)
                await anyio.sleep(0.1)
                continue
            client.setblocking(False)
            if len(clients) < MAX_CLIENTS:
                clients.add(client)
                tasks.start_soon(attend, client)
                continue
            with client, suppress(OSError):
                refusal = f"the daemon serves {MAX_CLIENTS} clients at once, and has as many"
                client.send(messages.failure(None, Code.LIMIT, refusal) + b"\n")


def _parsed(line: bytes) -> tuple[Parsed, int]:
    return messages.parse(line), messages.json_footprint(line)


class Connection:
    """One client. Its requests begin in the order in which they came, and each is answered when it is done."""

    tasks: TaskGroup

    def __init__(self, client: socket.socket, answer: Answer, buffers: Buffers) -> None:
        self.behind = Signal(False)  # whether it has yet to take what was sent
        self.on_close: dict[str, Callable[[], None]] = {}  # called when it has closed its end
        self._socket, self._answer, self._buffers = client, answer, buffers
        self._lines = Lines()
        self._unsent = bytearray()
        self._in_hand = 0  # bytes of memory that its unanswered requests take
        self._rate_limit = RateLimit(RATE, BURST)
        self._pending = Signal(0)
        self._closed = False

    async def run(self) -> None:
        try:
            async with anyio.create_task_group() as self.tasks:
                try:
                    await self._read()
                finally:
                    self._closed = True
                    for undo in self.on_close.values():
                        undo()
                with anyio.move_on_after(_GRACE):
                    await self._pending.wait_until(lambda pending: not pending)
                    await self.behind.wait_until(lambda behind: not behind)
                self._disconnect()
        finally:
            self._buffers.hold(self._disconnect, 0)

    def when_closed(self, key: str, undo: Callable[[], None]) -> None:
        """Call `undo` when the client has gone, in place of whatever was to be called under `key`."""
        if self._closed:
            undo()
        else:
            self.on_close[key] = undo

    def send(self, message: bytes) -> None:
        """Never waits. A client that has fallen too far behind is dropped."""
        if self.tasks.cancel_scope.cancel_called:
            return
        if len(self._unsent) > MAX_UNREAD:
            log.warning("dropped a client that had stopped reading")
            self._disconnect()
            return
        self._unsent += message + b"\n"
        if not self.behind.value and not self._write():
            self.behind.set(True)
            self.tasks.start_soon(self._catch_up)
        self._count()

    def _disconnect(self) -> None:
        self._lines, self._unsent = Lines(), bytearray()  # freed now, and not by the garbage collector
        self.tasks.cancel_scope.cancel()

    def _count(self, more_in_hand: int = 0) -> None:
        self._in_hand += more_in_hand
        if not self.tasks.cancel_scope.cancel_called:
            self._buffers.hold(self._disconnect, self._lines.held + self._in_hand + len(self._unsent))

    def _write(self) -> bool:
        """Send what the kernel will take, and say whether that was all."""
        try:
            del self._unsent[: self._socket.send(self._unsent, socket.MSG_NOSIGNAL)]
        except BlockingIOError:
            pass
        except OSError:  # it has gone, but what it sent before is still to be read and done
            self._unsent.clear()
        return not self._unsent

    async def _catch_up(self) -> None:
        while not self._write():
            self._count()
            await anyio.wait_writable(self._socket)
        self._count()
        self.behind.set(False)

    async def _read(self) -> None:
        ended = False
        while not ended:
            await anyio.wait_readable(self._socket)
            try:
                data = self._socket.recv(_CHUNK)
            except BlockingIOError:
                continue
            except OSError:
                data = b""
            ended, refused = not data, False
            for line in self._lines.feed(data or b"\n"):
                refused |= not await self._take(line)
            self._count()
            if refused:
                await anyio.sleep(_COOL_OFF)

    async def _take(self, line: bytes | None) -> bool:
        """Return True when the line's request has begun, which lets the loop turn. Or refuse it."""
        if line is None:
            self.send(messages.failure(None, Code.LIMIT, f"a message may have {MAX_LINE} bytes"))
            return False
        if self._pending.value >= MAX_PENDING:
            await anyio.sleep(_COOL_OFF)  # most of them are about to be answered
        parsed, size = _parsed(line) if len(line) <= _CHUNK else await self._buffers.decode(_parsed, line)
        if not self._rate_limit.take((len(parsed) if isinstance(parsed, list) else 1) + len(line) // 1024):
            problem = f"too many messages; a client may send {RATE} a second"
        elif self._pending.value >= MAX_PENDING:
            problem = f"a client may have {MAX_PENDING} requests waiting for an answer"
        elif not self._buffers.has_room_for(size):
            problem = "the daemon holds too many large messages just now; try again"
        else:
            self._pending.set(self._pending.value + 1)
            self._count(size)
            self.tasks.start_soon(self._reply, parsed, size, (begun := anyio.Event()).set)
            await begun.wait()
            return True
        if (number := None if isinstance(parsed, list) else parsed.id) is not UNSET:
            self.send(messages.failure(number, Code.LIMIT, problem))
        return False

    async def _reply(self, parsed: Parsed, size: int, begun: Callable[[], None]) -> None:
        reply = await (
            self._batch(parsed, begun) if isinstance(parsed, list) else self._outcome(parsed, begun)
        )
        begun()
        self._count(-size)
        if reply:
            self.send(reply)
        self._pending.set(self._pending.value - 1)

    async def _batch(self, calls: list[Call | Refusal], begun: Callable[[], None]) -> bytes | None:
        answers, size = list[bytes](), 0
        for call in calls:
            if size > MAX_BATCH_ANSWER:
                call = Refusal(
                    call.id, Code.LIMIT, f"the answers to a batch may have {MAX_BATCH_ANSWER} bytes"
                )
            if answer := await self._outcome(call, begun):
                answers.append(answer)
                size += len(answer)
                self._count(len(answer))
            # Timers and their tasks take several turns of the loop, and must not wait for a large answer in each.
            await anyio.sleep(_BREATHER if answer and len(answer) > _CHUNK else 0)
        self._count(-size)
        return b"[%s]" % b",".join(answers) if answers else None

    async def _outcome(self, call: Call | Refusal, begun: Callable[[], None]) -> bytes | None:
        if isinstance(call, Call):
            try:
                result = await self._answer(call.request, self, begun)
                return None if call.id is UNSET else messages.success(call.id, result)
            except LumenError as error:
                call = messages.refusal_for(call.id, error)
            except Exception as error:  # no request may take the daemon down
                log.exception("%s failed", method_of(type(call.request)))
                call = Refusal(
                    call.id, Code.INTERNAL, f"a fault in the daemon ({type(error).__name__}); see its log"
                )
        return None if call.id is UNSET else messages.failure(call.id, call.code, call.message)
