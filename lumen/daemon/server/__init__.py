"""The whole daemon on its socket, for `lumen run` and for any process that wants one inside it.

async with open_daemon(path, Options(scenes=("candle",))) as daemon, connect(path) as client:
    await client.dim(0.5)
"""

from lumen.daemon.server.daemon import Daemon
from lumen.daemon.server.serving import open_daemon
from lumen.daemon.storage.options import Options

__all__ = ["Daemon", "Options", "open_daemon"]
