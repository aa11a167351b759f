"""A board as it was understood, with every default filled in: as data, and as text."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import msgspec

from lumen.board.file import VERSION
from lumen.board.model import Board
from lumen.chips import Chip, Wiring
from lumen.errors import printable

_WIDTH = 100


def board_data(board: Board) -> dict[str, Any]:
    """Plain values, laid out as in the board file."""
    return {
        "version": VERSION,
        "chips": {name: _chip_data(chip) for name, chip in board.chips.items()},
        "lights": {name: _fields(light, "name", "placed") for name, light in board.lights.items()},
        "groups": {name: list(members) for name, members in board.groups.items()},
        "buttons": {name: _fields(button) for name, button in board.buttons.items()},
        "sensors": {name: _fields(sensor) for name, sensor in board.sensors.items()},
    }


def board_lines(board: Board) -> Iterator[str]:
    """Each chip with its settings and lights, then the groups, buttons and sensors."""
    for chip in board.chips.values():
        yield str(chip)
        yield from _wrapped(_own_settings(chip))
        yield from columns([_light_cells(light) for light in chip.lights]) or ["  no lights"]
        yield ""
    for name, members in board.groups.items():
        yield f"group {name}: {' '.join(members)}"
    for name, button in board.buttons.items():
        yield f"button {name}: {' '.join(_settings(_fields(button)))}"
    for name, sensor in board.sensors.items():
        yield f"sensor {name}: {' '.join(_settings(_fields(sensor)))}"


def columns(rows: Sequence[Sequence[str]]) -> list[str]:
    """Rows of cells, lined up and indented."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [f"  {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in rows]


def _light_cells(light: Wiring) -> tuple[str, ...]:
    kept = "stays lit on exit" if light.on_exit == "keep" else ""
    outputs, place = printable(" ".join(light.outputs)), "at {:g}, {:g}".format(*light.position)
    return f"light {light.name}", outputs, f"up to {light.max_ma:.3g} mA", light.role, place, kept


def _own_settings(chip: Chip) -> dict[str, Any]:
    """A part's own keys. Of a table within them, which can be long, only what the board changed."""
    settings = _fields(chip, "name", "bus", "address", "lights")
    for field in msgspec.structs.fields(chip):
        if isinstance(field.default, msgspec.Struct):
            usual, inner = _fields(field.default), settings.pop(field.encode_name) or {}
            settings |= {
                f"{field.encode_name}.{key}": it for key, it in inner.items() if it != usual.get(key)
            }
    return settings


def _chip_data(chip: Chip) -> dict[str, Any]:
    return {"type": chip.TYPE, **_fields(chip, "name", "lights"), "address": chip.address or None}


def _fields(struct: msgspec.Struct, *left_out: str) -> dict[str, Any]:
    values = zip(struct.__struct_encode_fields__, msgspec.structs.astuple(struct), strict=True)
    return {key: msgspec.to_builtins(value) for key, value in values if key not in left_out}


def _settings(values: Mapping[str, Any]) -> list[str]:
    return [
        f"{key}={json.dumps(value, separators=(',', ':'))}"
        for key, value in values.items()
        if value is not None
    ]


def _wrapped(values: Mapping[str, Any]) -> Iterator[str]:
    line = " "
    for setting in _settings(values):
        if line.strip() and len(line) + len(setting) >= _WIDTH:
            yield line
            line = " "
        line += f" {setting}"
    if line.strip():
        yield line
