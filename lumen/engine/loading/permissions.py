"""Keeps a system daemon from running code that another user could have changed."""

import os
import stat
from pathlib import Path

from lumen.errors import InputError, printable


def refuse_if_others_can_write(path: Path) -> None:
    for place in (real := path.resolve(), *real.parents):
        try:
            facts = place.stat()
        except OSError:
            continue  # it will fail to load
        # In a sticky folder above it, such as /tmp, nobody can replace what is another's.
        sticky = place != real and facts.st_mode & stat.S_ISVTX
        if facts.st_uid not in (0, os.geteuid()) or (
            facts.st_mode & (stat.S_IWGRP | stat.S_IWOTH) and not sticky
        ):
            name = printable(str(place))
            raise InputError(
                f"other users can write to {name}, and the daemon would run their code; "
                f"mend it with: chown root {name} && chmod go-w {name}"
            )
