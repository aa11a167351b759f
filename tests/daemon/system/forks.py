"""Starts `lumen run` again and again with all imports done, so that hundreds of starts take seconds.

Each line on stdin holds arguments. It answers with the daemon's process id, and later with its exit code.
"""

import gc
import os
import sys
from importlib import import_module

from lumen.board import load_board
from lumen.cli import main
from lumen.engine.loading import catalog

for module in (
    "anyio._backends._asyncio",
    "anyio._core._signals",
    "lumen.cli.run",
    "lumen.daemon.system.process",
    "lumen.chips.lp55281.driver",
):
    import_module(module)
for module in ("compiler", "simulator"):
    import_module(f"lumen.chips.lp55281.{module}")
catalog._BUNDLED, catalog._entry_points = (), tuple  # loading them would be most of the time
del os.environ["DBUS_SYSTEM_BUS_ADDRESS"]  # a simulated board then looks for no bus
load_board(f"{os.environ['XDG_CONFIG_HOME']}/lumen/board.toml")  # warms the reader's caches
gc.freeze()

for line in sys.stdin:
    if not (child := os.fork()):
        try:
            main(["run", *line.split()])
        except SystemExit as leaving:
            os._exit(leaving.code)
    print(child, flush=True)
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
