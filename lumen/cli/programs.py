"""`lumen asm`, `lumen disasm` and `lumen lint`."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lumen.errors import InputError, quoted

if TYPE_CHECKING:
    from lumen.effects import Program

_HEX = re.compile(r"(?:(?:0x)?[0-9a-f]{4}[\s,]*)+", re.IGNORECASE)


@click.command()
@click.argument("file")
@click.option(
    "--hex", "as_hex", is_flag=True, help="Print a line of hex for each engine, and no effect text."
)
def asm(file: str, as_hex: bool) -> None:
    """Assemble an LP5521 program into an effect that `lumen play` takes. FILE may be - for stdin."""
    from lumen.chips.lp5521.assembly import assemble

    program = assemble(*_text_of(file))
    lines = (
        f"{name}={''.join(f'{word:04X}' for word in words)}" for name, words in _engines(program).items()
    )
    click.echo("\n".join(lines) if as_hex else program.text)


@click.command()
@click.argument("program", nargs=-1, required=True)
def disasm(program: tuple[str, ...]) -> None:
    """List an LP5521 program in the form that `lumen asm` reads.

    PROGRAM is hex for r, g and b in turn (or named, as in g=40FF), or the effect text program(...).
    """
    from lumen.chips.lp5521.assembly import disassemble

    given = _program(program)
    click.echo("\n".join([*[".log"] * given.log, *disassemble(_engines(given))]))


@click.command()
@click.argument("program", nargs=-1, required=True)
def lint(program: tuple[str, ...]) -> None:
    """Find drift, triggers that never come and undefined words in an LP5521 program. Exits 1 if there are any.

    PROGRAM is as for disasm, or an assembly file.
    """
    from lumen.chips.lp5521.lint import lint

    findings = lint(_program(program))
    click.echo("\n".join(findings) or "Nothing is wrong.")
    sys.exit(1 if findings else 0)


def _engines(program: "Program") -> dict[str, tuple[int, ...]]:
    return {name: words for name, words in zip("rgb", program.channels, strict=True) if words}


def _text_of(file: str) -> tuple[str, str]:
    from lumen.textfile import read_text

    return (read_text("/dev/stdin"), "stdin") if file == "-" else (read_text(file), file)


def _program(arguments: tuple[str, ...]) -> "Program":
    from lumen.chips.lp5521.assembly import assemble
    from lumen.effects import Program, parse_effect, program

    first = arguments[0]
    if len(arguments) == 1 and "(" in first and not Path(first[:255]).exists():
        if not isinstance(effect := parse_effect(first), Program):
            raise InputError(f"{quoted(first)} is no raw program; `lumen compile` lists what it compiles to")
        return effect
    if len(arguments) == 1 and (first == "-" or (len(first) < 255 and Path(first).is_file())):
        return assemble(*_text_of(first))
    engines: dict[str, str] = {}
    for place, argument in enumerate(arguments):
        name, _, digits = argument.lower().rpartition("=")
        name = name or "rgb"[place : place + 1]
        if name not in ("r", "g", "b") or name in engines or not (_HEX.fullmatch(digits[:400]) or not digits):
            raise InputError(
                f"{quoted(argument)} is neither a file nor an engine's hex; "
                "give four digits to a word, once for each of r, g and b, as in r=40FF6000 g=4080"
            )
        engines[name] = re.sub(r"0x|,", "", digits)
    return program(engines.get("r"), engines.get("g"), engines.get("b"))
