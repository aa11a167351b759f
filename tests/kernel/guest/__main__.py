"""Runs as root in the guest: the checks of the part that it is given. Exits 1 if any has failed.

A module's checks are its functions named `check_...`. They run in order, and each leaves the service running.
"""

import os
import signal
import sys
import time
import traceback
from pathlib import Path

from . import export, handheld, i2c, install, keys, leds, session, sleep
from .machine import sh

# The modules of each part, for each of its boots.
BOOTS = {"chips": ((export, install), (i2c, sleep, leds)), "handheld": ((handheld, keys, session),)}
VERDICTS = Path("/root/verdicts")  # outlives the reboot


def passes(check):
    name, began = check.__name__.removeprefix("check_").replace("_", " "), time.monotonic()
    try:
        seen = check()
    except Exception:
        log = sh("journalctl -q -t lumen -t lumen-bridge -n 15 -o short-monotonic")
        print(f"FAILED {name}\n{traceback.format_exc()}{log}")
        return False
    print(f"ok     {name} ({time.monotonic() - began:.0f} s){f': {seen}' if seen else ''}")
    return True


def main():
    boots, rebooted = BOOTS[sys.argv[1]], VERDICTS.exists()
    verdicts = VERDICTS.read_text().split() if rebooted else []
    print(f"{os.uname().release}, {sh('systemctl --version').splitlines()[0]}, boot {1 + rebooted}")
    for module in boots[rebooted]:
        checks = [function for name, function in vars(module).items() if name.startswith("check_")]
        verdicts += ["ok" if passes(check) else "failed" for check in checks]
    if boots[rebooted] is not boots[-1]:
        VERDICTS.write_text(" ".join(verdicts))
        sh("systemctl reboot")
        signal.pause()
    print(f"{verdicts.count('ok')} of {len(verdicts)} checks passed")
    sys.exit("failed" in verdicts)


main()
