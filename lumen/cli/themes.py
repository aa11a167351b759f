"""Finds the parents of a feedbackd theme for `lumen import`."""

import os
from collections.abc import Iterator
from pathlib import Path

from lumen.errors import printable
from lumen.textfile import read_text

COMPATIBLE = Path("/sys/firmware/devicetree/base/compatible")


class Parents:
    """Looks beside the theme, and then where feedbackd does. No file is given twice, so none is its own parent."""

    def __init__(self, theme: Path | None) -> None:
        config = os.environ.get("XDG_CONFIG_HOME") or os.path.expanduser("~/.config")  # noqa: PTH111 - never raises
        data = os.environ.get("XDG_DATA_DIRS") or "/usr/local/share:/usr/share"
        self._folders = [theme.parent] if theme else []
        self._folders += [Path(base, "feedbackd/themes") for base in (config, *data.split(":")) if base]
        self._read = {theme.resolve()} if theme else set()

    def find(self, name: str) -> tuple[str, str] | None:
        """The text of the theme of this name, and what to call it in a message."""
        for path in self._candidates(name):
            if os.path.isfile(path) and path.resolve() not in self._read:  # noqa: PTH113 - never raises
                self._read.add(path.resolve())
                return read_text(path), printable(str(path))
        return None

    def _candidates(self, name: str) -> Iterator[Path]:
        for each in [*_device_names(), "default"] if name == "$device" else [name]:
            if "/" not in each:
                yield from (folder / f"{each}.json" for folder in self._folders)


def _device_names() -> list[str]:
    """What the device tree calls this machine, such as pine64,pinephone. A device's theme is named after it."""
    try:
        return COMPATIBLE.read_text("ascii", "replace").strip("\0").split("\0")
    except OSError:
        return []
