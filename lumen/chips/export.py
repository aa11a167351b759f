"""A plan as text for those who will not run lumen: a C array, an i2cset script, or lp55xx firmware."""

import math
import re
import textwrap
from collections.abc import Callable, Iterator, Mapping

from lumen.bus.transfers import Pause, Read, Write
from lumen.chips.chip import Chip
from lumen.chips.plan import Plan
from lumen.chips.script import record_script
from lumen.effects.effect import choice
from lumen.effects.passages import FIRST_PASSAGE
from lumen.errors import InputError, printable

_WIDTH = 100
_C_TYPES = """\
#include <stdint.h>

#ifndef LUMEN_STEP_DEFINED
#define LUMEN_STEP_DEFINED
enum lumen_op {
    LUMEN_WRITE,
    LUMEN_TRY_WRITE, /* the chip may not acknowledge: ignore an error */
    LUMEN_READ,      /* drop the value */
    LUMEN_TRY_READ
};

struct lumen_step {
    uint8_t op, reg, value;
    uint32_t pause_us; /* wait at least this long afterwards */
};
#endif
"""


def export(chip: Chip, plan: Plan, format: str, name: str) -> str:
    """The text that makes `chip` show `plan` by itself. `name`, usually the light's, labels it."""
    write = _FORMATS[choice("the format", format, _FORMATS)]
    _refuse_what_needs_the_host(chip, plan)
    if chip.TYPE == "lp5521":
        from lumen.chips.lp5521.firmware import without_interrupts

        plan = without_interrupts(plan)
    return "".join(f"{line}\n" for line in write(chip, plan, name))


def _refuse_what_needs_the_host(chip: Chip, plan: Plan) -> None:
    if not chip.ADDRESSES:
        raise InputError(f"{chip} has no registers of its own, so there is nothing to export")
    for light in chip.lights:
        if (shown := plan.lights.get(light.name)) is None:
            continue
        if FIRST_PASSAGE in shown.notes:
            raise InputError(
                f"{light.name} needs the host to start this effect on each beat, so it cannot be exported; "
                "export the effect inside on_beat() or on_bar()"
            )
        if not shown.native:
            reasons = "".join(f"; not {engine}: {reason}" for engine, reason in shown.refusals)
            raise InputError(
                f"{light.name} needs the host for this effect (the {shown.engine} engine), so it cannot be "
                f"exported{reasons}. Simplify the effect, or raise --tolerance"
            )
        if "flash" in light.outputs:
            raise InputError(
                f"{light.name} cannot be exported: only the host keeps a flash LED from overheating; "
                "use `lumen play`"
            )


def _hex(chip: Chip, plan: Plan, name: str) -> Iterator[str]:
    if chip.TYPE != "lp5521":
        raise InputError(f"hex is for an LP5521, and {chip} is not one; use the format c or i2cset")
    from lumen.chips.lp5521.firmware import firmware

    engines, notes = firmware(chip, plan)
    yield from _comment("# ", f"{name}: for an LP5521 under Linux's lp55xx driver. Made by lumen.", *notes)
    yield "# engine, led_current (in 0.1 mA), program"
    for number, current, words in engines:
        yield f"{number} {current:3} {''.join(f'{word:04x}' for word in words)}"


def _c(chip: Chip, plan: Plan, name: str) -> Iterator[str]:
    identifier = re.sub(r"[^a-z0-9]+", "_", f"lumen_{name.lower()}").strip("_")
    steps: list[tuple[str, int, int]] = []
    pauses: dict[int, int] = {}
    for operation in record_script(chip, plan):
        if isinstance(operation, Pause):
            pauses[len(steps) - 1] = _microseconds(operation)
            continue
        kind = f"LUMEN_{'TRY_' * operation.may_fail}{type(operation).__name__.upper()}"
        data = operation.data if isinstance(operation, Write) else b"\0"
        steps += [(kind, register, byte) for register, byte in enumerate(data, operation.register)]
    yield "/*"
    for line in _comment(
        " * ", *_preamble(chip, plan, name), "Carry out the steps in order, a byte at a time."
    ):
        yield re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", line)  # no end of comment, no trigraph
    yield from (" */", "", _C_TYPES)
    if chip.address:
        yield f"#define {identifier.upper()}_ADDRESS {chip.address:#04x} /* 7-bit */\n"
    yield f"static const struct lumen_step {identifier}_steps[] = {{"
    for index, (kind, register, byte) in enumerate(steps):
        step = f"{{{kind + ',':16} {register:#04x}, {byte:#04x}, {pauses.get(index, 0):5}}},"
        yield f"    {step} /* {chip.REGISTERS.name(register)} */"
    yield "};"


def _i2cset(chip: Chip, plan: Plan, name: str) -> Iterator[str]:
    kind, _, number = chip.bus.partition(":")
    if kind == "spi":
        raise InputError(f"{chip} is on SPI, which i2cset cannot reach; use the format c")
    usage = "[BUS [ADDRESS]]" if kind == "i2c" else "BUS [ADDRESS]"
    yield "#!/bin/sh"
    yield from _comment("# ", *_preamble(chip, plan, name), f"Needs i2c-tools. Arguments: {usage}")
    yield "set -eu"
    yield f"bus=${{1:-{int(number)}}}" if kind == "i2c" else 'bus=${1:?"give the number of the I2C bus"}'
    yield f"address=${{2:-{chip.address or chip.ADDRESSES[0]:#04x}}}"
    yield 'put() { i2cset -y "$bus" "$address" "$@"; }'
    yield 'get() { i2cget -y "$bus" "$address" "$1" >/dev/null; }\n'
    for operation in record_script(chip, plan):
        if isinstance(operation, Pause):
            yield f"sleep {_microseconds(operation) / 1e6:.6f}".rstrip("0").rstrip(".")
        else:
            yield f"{_command(operation):39} # {chip.REGISTERS.name(operation.register)}"


def _command(operation: Write | Read) -> str:
    if isinstance(operation, Read):
        command = f"get {operation.register:#04x}"
    else:
        values = " ".join(f"{byte:#04x}" for byte in operation.data)
        command = f"put {operation.register:#04x} {values}{' i' if len(operation.data) > 1 else ''}"
    return f"{command} 2>/dev/null || true" if operation.may_fail else command


def _preamble(chip: Chip, plan: Plan, name: str) -> Iterator[str]:
    engines = " and ".join(dict.fromkeys(light.engine for light in plan.lights.values()))
    yield f"{name} on {chip}: the {engines} engine. Made by lumen."
    yield "This resets the chip, which puts out its other lights. Then the chip runs alone."
    if any(level == "high" for level in chip.PINS.values()):
        yield "Its enable or reset pin must be high beforehand."
    yield from dict.fromkeys(f"Note: {note}." for light in plan.lights.values() for note in light.notes)


def _comment(margin: str, *paragraphs: str) -> Iterator[str]:
    for paragraph in paragraphs:
        yield from (margin + line for line in textwrap.wrap(printable(paragraph), _WIDTH))


def _microseconds(pause: Pause) -> int:
    return math.ceil(pause.seconds * 1e6 - 1e-6)


_FORMATS: Mapping[str, Callable[[Chip, Plan, str], Iterator[str]]] = {"hex": _hex, "c": _c, "i2cset": _i2cset}
