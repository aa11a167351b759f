"""TOML as people save it, read into typed values, with all of a file's faults reported together."""

from typing import TypeVar

import msgspec

from lumen.tomlfile.syntax import MAX_CHARACTERS
from lumen.tomlfile.table import Table
from lumen.tomlfile.values import shown

__all__ = ["MAX_CHARACTERS", "Table", "parse_struct", "shown"]

_S = TypeVar("_S", bound=msgspec.Struct)


def parse_struct(text: str, source: str, kind: type[_S]) -> _S:
    """A whole file as one struct. Raises an `InputError` that lists every fault."""
    root = Table.parse(text, source)
    value = root.struct(kind)
    root.raise_faults()
    assert value is not None
    return value
