import tempfile
from pathlib import Path

import pytest

from lumen.daemon.server import Options, open_daemon
from lumen.preview.web.link import Link
from tests.web.serving import BOARD, open_site


@pytest.fixture
def socket(monkeypatch):
    """A private path, short enough for a socket, which is also where a client looks by default."""
    with tempfile.TemporaryDirectory() as folder:
        monkeypatch.setenv("LUMEN_SOCKET", f"{folder}/lumen.sock")
        yield Path(folder, "lumen.sock")


@pytest.fixture
def board(tmp_path):
    (path := tmp_path / "board.toml").write_text(BOARD)
    return path


@pytest.fixture
async def daemon(socket, board):
    async with open_daemon(socket, Options(board=board)) as running:
        yield running


@pytest.fixture
async def site(daemon, socket):
    async with open_site(Link(socket)) as client:
        yield client
