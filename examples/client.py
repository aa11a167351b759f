"""Run a command with the status light breathing, and blink green or red for how it ended. Needs `lumen run`."""

import subprocess
import sys

from lumen.daemon.blocking import connect

with connect() as lumen:
    # Tied to the connection, the breath ends even if this script is killed.
    lumen.play("status", "breathe(amber, period=2)", priority=30, tie=True)
    code = subprocess.call(sys.argv[1:] or ["sleep", "3"])
    lumen.play("status", f"blink({'red' if code else 'green'}, on=0.2, times=3)", priority=31)

sys.exit(code)
