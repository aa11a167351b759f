"""A `[lights.NAME]` table: which outputs of which chip, how much current, what for and where."""

import math
from collections.abc import Mapping
from typing import Annotated, Literal

from msgspec import Meta
from msgspec.structs import replace

from lumen.board.layout import guess_role
from lumen.board.reservations import Reservations
from lumen.chips import Chip, Wiring
from lumen.chips.wiring import Role
from lumen.errors import quoted, suggestion
from lumen.tomlfile import Table

_ROUNDING = 1.005  # so that a limit which a message rounded up to three figures is accepted


def read_light(
    name: str, table: Table, chips: Mapping[str, Chip | None], reservations: Reservations
) -> Wiring | None:
    """The light, or None if its chip or outputs are at fault."""
    table.only(("chip", "outputs", "max_ma", "on_exit", "role", "position"))
    chip = _chip(table, chips)
    outputs = _outputs(name, table, chip, reservations)
    max_ma = table.get("max_ma", Annotated[float, Meta(gt=0)])
    on_exit: Literal["off", "keep"] = table.get("on_exit", Literal["off", "keep"]) or "off"
    role, position = table.get("role", Role), _position(table)
    if chip is None or not outputs or (max_ma := _current(table, chip, outputs, max_ma)) is None:
        return None
    if len(outputs) < len(table.get("outputs", tuple[str, ...])) or len(outputs) not in (1, 3):
        return None
    light = Wiring(
        name,
        chip.name,
        outputs,
        max_ma,
        on_exit,
        role or chip.role_of(outputs[0]) or guess_role(name, outputs),
    )
    return replace(light, position=position, placed=True) if position else light


def _position(table: Table) -> tuple[float, float] | None:
    if (written := table.get("position", tuple[float, ...])) is None:
        return None
    if len(written) != 2 or not all(0 <= share <= 1 for share in written):
        table.fault("position", "must be two numbers from 0 to 1, across and down, as in [0.25, 0.5]")
        return None
    return written[0], written[1]


def _current(table: Table, chip: Chip, outputs: tuple[str, ...], max_ma: float | None) -> float | None:
    """The light's `max_ma`, or None if a fault of the chip, such as a resistor of 0 ohms, leaves it no limit."""
    try:
        limit, weakest = min((chip.limit_ma(output), output) for output in outputs)
        default = min(chip.default_ma(output) for output in outputs)
    except (ArithmeticError, LookupError):
        limit, weakest, default = 0.0, outputs[0], 0.0
    if not 0 < limit < math.inf:
        if not any(chip.faults()):
            table.fault("outputs", f"has {quoted(weakest)}, which gives no current as its chip is set up")
        return None
    if max_ma is not None and max_ma > limit * _ROUNDING:
        gives = f"output {weakest} of the {chip.TYPE.upper()} wired like this gives at most {limit:.3g} mA"
        table.fault("max_ma", f"is {max_ma:g}, but {gives}; lower it")
    return min(max_ma or default, limit)


def _chip(table: Table, chips: Mapping[str, Chip | None]) -> Chip | None:
    if (written := table.require("chip", str, quoted(next(iter(chips), "indicator")))) is None:
        return None
    name = written.strip().lower()
    if chips and name not in chips:
        table.fault("chip", f"is {quoted(written)}, but no chip is so called; {suggestion(name, chips)}")
    return chips.get(name)


def _outputs(name: str, table: Table, chip: Chip | None, reservations: Reservations) -> tuple[str, ...]:
    """Those of the light's outputs that the chip has."""
    example = ", ".join(map(quoted, chip.outputs[:3] if chip else "rgb"))
    if (written := table.require("outputs", tuple[str, ...], f"[{example}]")) is None:
        return ()
    if len(written) not in (1, 3):
        table.fault("outputs", f"has {len(written)} entries; give one, or three for red, green and blue")
    if chip is None:
        return ()
    known, found = {output.lower(): output for output in chip.outputs}, []
    for text in written[:4]:
        if (output := known.get(text.strip().lower())) is None:
            lacks = f"which the {chip.TYPE.upper()} lacks; choose from {', '.join(list(known)[:20])}"
            table.fault("outputs", f"has {quoted(text)}, {lacks}")
        elif rival := reservations.reserve((chip.name, output), name):
            where = "twice" if rival == name else f"as has light {quoted(rival)}"
            table.fault("outputs", f"has {quoted(output)} {where}; an output carries one colour of one light")
        else:
            found.append(output)
    return tuple(found)
