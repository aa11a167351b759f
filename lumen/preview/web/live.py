"""What an open page is told of the daemon. Each page has its own connection, which ends with it."""

from contextlib import aclosing
from typing import Any

import anyio
import msgspec

from lumen.board import Board
from lumen.chips.plan import ENGINES
from lumen.daemon.client import Client, connect
from lumen.daemon.protocol.requests import BoardText, Topic
from lumen.effects.blends import BLENDS
from lumen.effects.palette import PALETTES, Palette
from lumen.engine.inputs.timers import every
from lumen.preview.device.layout import lay_out
from lumen.preview.web.link import Link
from lumen.preview.web.shadow import Shadow
from lumen.preview.web.streams import Tell
from lumen.preview.web.uploads import MAX_UPLOAD

_FRAME = 1 / 30
_LAG = 0.05  # seconds by which the view of real chips trails, so that their transfers have arrived


async def watch(link: Link, tell: Tell) -> None:
    """Tell `board` and `scenes`, and then `status`, `light` and `events` as they come. A new board starts over."""
    async with connect(link.socket) as client:
        while True:
            text = await client.board()
            board = link.parse(text)
            await tell("board", _described(board, text, link, wholly=(await client.status()).simulated))
            await tell("scenes", await client.call("scenes"))
            await _relay(client, board, text, tell)


async def _relay(client: Client, board: Board, text: BoardText, tell: Tell) -> None:
    real = [name for name in board.chips if name not in text.simulated]
    shadow = Shadow(board, real)
    topics: list[Topic] = ["board", "status", "events", "light"]
    async with anyio.create_task_group() as tasks:
        if real:
            topics.append("bus")
            tasks.start_soon(_show, shadow, tell)
        async with aclosing(client.watch(*topics)) as news:  # type: ignore[type-var]
            async for topic, data in news:
                if topic == "bus":
                    shadow.take(data)
                elif topic != "board":
                    await tell(topic, data)
                elif msgspec.convert(data, BoardText) != text:
                    break
                if topic == "events" and data["name"] == "lumen.reloaded":
                    await tell("scenes", await client.call("scenes"))
        tasks.cancel_scope.cancel()


async def _show(shadow: Shadow, tell: Tell) -> None:
    before = None
    async for _ in every(_FRAME):
        if (currents := shadow.currents(anyio.current_time() - _LAG)) != before:
            await tell("light", before := currents)


def _described(board: Board, text: BoardText, link: Link, *, wholly: bool) -> dict[str, Any]:
    """Unless the board is `wholly` simulated, its buttons and the kernel's sensor are real, and cannot be set."""
    kind = "real chips, seen through simulators"
    if len(text.simulated) == len(board.chips):
        kind = "simulated" if wholly else "simulated chips, with real inputs"
    sensors = {sensor for chip in board.chips.values() for sensor in chip.sensors()}
    if "light" in board.sensors:
        sensors = sensors | {"lux"} if wholly else sensors - {"lux"}
    return {
        "title": f"{text.source}: {kind}" if text.source else "The simulated handheld",
        "chips": {name: {"type": chip.TYPE, "bus": chip.bus} for name, chip in board.chips.items()},
        "lights": board.lights,
        "groups": board.groups,
        "layout": lay_out(board),
        "buttons": {name: button.hold for name, button in board.buttons.items() if wholly},
        "world": link.world if text.simulated else None,
        "sensors": sorted(sensors),
        "engines": ENGINES,
        "blends": BLENDS,
        "palettes": {name: [color.hex for color in Palette(name)] for name in PALETTES},
        "max_upload": MAX_UPLOAD,
    }
