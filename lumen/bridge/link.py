"""The bridge's connection to the daemon."""

import logging
from collections.abc import Callable
from itertools import count

import anyio
from anyio.abc import ByteStream

from lumen.bridge.outbox import Outbox, Request
from lumen.bridge.waiting import first_of
from lumen.daemon.protocol.wire import Incoming, Lines, incoming, request_line
from lumen.errors import InputError

log = logging.getLogger("lumen")


async def tell_daemon(stream: ByteStream, outbox: Outbox, sent: Callable[[Request], None]) -> None:
    """Send one request at a time, so that a busy daemon gets fewer. It raises when the daemon goes."""
    arrived, answers = anyio.create_memory_object_stream[Incoming](1)

    async def listen() -> None:
        lines = Lines()
        while True:
            for answer in map(incoming, filter(None, lines.feed(await stream.receive()))):
                if answer.id is None:  # such as "too many clients"
                    answer.outcome()
                else:
                    await arrived.send(answer)

    async def speak() -> None:
        for number in count(1):
            request = await outbox.next()
            await stream.send(request_line(number, *request))
            try:
                (await answers.receive()).outcome()
            except InputError as error:
                log.warning("the daemon refuses a request, and may be older than the bridge: %s", error)
            else:
                sent(request)

    with arrived, answers:
        await first_of(listen, speak)
