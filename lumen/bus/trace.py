"""The trace: JSON Lines, a line for each transfer."""

import logging
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Self

import msgspec

from lumen.bus.transfers import Transfer
from lumen.errors import InputError, printable

log = logging.getLogger("lumen")


class TraceFile:
    """Each line is on disk as soon as its transfer is done. `origin` is the loop's time that counts as 0."""

    def __init__(self, path: str | PathLike[str], origin: float = 0.0) -> None:
        self.origin = origin
        self.failure: str | None = None
        self._name = printable(str(path))
        try:
            self._file = Path(path).open("wb", buffering=0)  # noqa: SIM115 - closed by __exit__
        except OSError as error:
            raise InputError(f"{self._name}: cannot be written: {error.strerror}") from None

    def record(self, chip: str, transfer: Transfer) -> None:
        """Add a line. A full disk ends the trace, and not the lights."""
        if self.failure:
            return
        t, op, register, data = transfer
        line = {
            "t": round(t - self.origin, 7),
            "chip": chip,
            "op": op,
            "register": register,
            "data": list(data),
        }
        try:
            self._file.write(msgspec.json.format(msgspec.json.encode(line), indent=0) + b"\n")
        except OSError as error:
            self.failure = f"{self._name}: the trace ends early: {error.strerror}"
            log.error("%s", self.failure)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            self._file.close()
