"""Runs as root in the guest: the checks of one boot, a reboot, and the rest. Exits 1 if any has failed.

A module's checks are its functions named `check_...`. They run in order, and each leaves the service running.
"""

import os
import signal
import sys
import time
import traceback
from pathlib import Path

from . import export, i2c, install, leds, sleep
from .machine import sh

BOOTS = ((export, install), (i2c, sleep, leds))
VERDICTS = Path("/root/verdicts")  # outlives the reboot


def passes(check):
    name, began = check.__name__.removeprefix("check_").replace("_", " "), time.monotonic()
    try:
        seen = check()
    except Exception:
        print(
            f"FAILED {name}\n{traceback.format_exc()}{sh('journalctl -q -u lumen -n 15 -o short-monotonic')}"
        )
        return False
    print(f"ok     {name} ({time.monotonic() - began:.0f} s){f': {seen}' if seen else ''}")
    return True


def main():
    rebooted = VERDICTS.exists()
    verdicts = VERDICTS.read_text().split() if rebooted else []
    print(f"{os.uname().release}, {sh('systemctl --version').splitlines()[0]}, boot {1 + rebooted}")
    for module in BOOTS[rebooted]:
        checks = [function for name, function in vars(module).items() if name.startswith("check_")]
        verdicts += ["ok" if passes(check) else "failed" for check in checks]
    if not rebooted:
        VERDICTS.write_text(" ".join(verdicts))
        sh("systemctl reboot")
        signal.pause()
    print(f"{verdicts.count('ok')} of {len(verdicts)} checks passed")
    sys.exit("failed" in verdicts)


main()
