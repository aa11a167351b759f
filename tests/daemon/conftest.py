import sys
import tempfile
from pathlib import Path

import pytest

from tests.daemon.home import Home


@pytest.fixture(autouse=True)
def home(monkeypatch, tmp_path_factory):
    """Private places for all that a daemon or a client looks for. A socket's path has to be short."""
    with tempfile.TemporaryDirectory(prefix="lumen-") as folder, Home(Path(folder)) as home:
        for name in ("NOTIFY_SOCKET", "WATCHDOG_USEC", "WATCHDOG_PID", "JOURNAL_STREAM"):
            monkeypatch.delenv(name, raising=False)
        for name, value in home.environment.items():
            monkeypatch.setenv(name, value)
        if sys.dont_write_bytecode:  # or each process that is started would compile all of lumen again
            monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
            monkeypatch.setenv("PYTHONPYCACHEPREFIX", str(tmp_path_factory.getbasetemp() / "bytecode"))
        yield home


@pytest.fixture
async def served(home):
    """The daemon on the simulated handheld, in this process and in virtual time."""
    async with home.serve() as served:
        yield served
