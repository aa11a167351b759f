"""The daemon that the page shows: one that runs already, or else one in this process."""

from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from lumen.board import Board, parse_board
from lumen.chips import Bench
from lumen.daemon.client import NoDaemonError, connect
from lumen.daemon.protocol.requests import BoardText
from lumen.daemon.server import Options, open_daemon
from lumen.engine.loading.catalog import Catalog

_PLAYGROUND = Path(__file__).with_name("playground")  # a config folder, for the built-in handheld


class Link:
    """Holds no connection between requests. `socket` is None for the usual places.

    `folders` have the plugins whose effects and chip types the page needs to know.
    """

    def __init__(self, socket: Path | None, folders: tuple[Path, ...] = ()) -> None:
        self.socket, self.folders = socket, folders
        # A daemon does not tell what its simulated world is like, so the sliders start where they were left.
        self.world = {"lux": Bench().lux, "temperature": Bench().temperature}

    async def call(self, method: str, parameters: Mapping[str, Any]) -> Any:
        async with connect(self.socket) as client:
            result = await client.call(method, **parameters)
        if method == "sim":
            self.world |= {key: parameters[key] for key in self.world if parameters.get(key) is not None}
        return result

    async def board_text(self) -> BoardText:
        async with connect(self.socket) as client:
            return await client.board()

    def parse(self, board: BoardText) -> Board:
        return parse_board(board.text, board.source or "the handheld", self._catalog.chip_types)

    async def answers(self) -> bool:
        try:
            await self.board_text()
        except NoDaemonError:
            return False
        return True

    @cached_property
    def _catalog(self) -> Catalog:
        return Catalog(self.folders)


@asynccontextmanager
async def own_daemon(
    board: Path | None = None, folders: tuple[Path, ...] = (), max_flashes: int | None = None
) -> AsyncIterator[Link]:
    """A simulation of the board, on a private socket. The built-in handheld gets some plugins, and some light."""
    options = Options(
        config=None if board else _PLAYGROUND,
        scenes=() if board else ("welcome",),
        board=board,
        simulate=True,
        folders=folders,
        max_flashes=max_flashes,
    )
    with TemporaryDirectory(prefix="lumen-") as folder:
        async with open_daemon(socket := Path(folder, "lumen.sock"), options):
            yield Link(socket, folders)
