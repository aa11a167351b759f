"""`lumen import`."""

import os
import re
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lumen.errors import InputError, printable, quoted

if TYPE_CHECKING:
    from lumen.effects.importers import Pattern


@click.command("import")
@click.argument("source", nargs=-1, required=True, metavar="(FILE | PATTERN)")
@click.option(
    "-o",
    "--dir",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    default="scenes",
    help="Where the scenes go: scenes.",
)
@click.option("--light", default="status", metavar="NAME", help="The light that they use: status.")
@click.option("--group", metavar="NAME", help="MCE: only this group, such as LEDPatternNJoyRX44 or rx44.")
@click.option("--name", metavar="NAME", help="Linux: the scene's name. Default: the file's, or pattern.")
@click.option("--color", metavar="COLOUR", help="Linux: the colour at full brightness: white.")
@click.option("--max-brightness", type=int, metavar="N", help="Linux: the LED's max_brightness: 255.")
@click.option("--repeat", type=int, metavar="N", help="Linux: how many times. Default: -1, for ever.")
def import_patterns(
    source: tuple[str, ...], folder: Path, light: str, group: str | None, **linux: Any
) -> None:
    """Write scenes from an MCE .ini file, or from a pattern of Linux's LED pattern trigger.

    A PATTERN is pairs of a brightness and milliseconds, such as "0 1000 255 1000". FILE may hold one too, and may
    be - for standard input.
    """
    from lumen.effects.importers import scene_sources
    from lumen.engine.jobs.runnable import name_of

    patterns = _patterns(source, group, {key: value for key, value in linux.items() if value is not None})
    sources = {
        name_of(type(title, (), {})): text for title, text in scene_sources(patterns, light.lower()).items()
    }
    _write({folder / f"{name.replace('-', '_')}.py": text for name, text in sources.items()}, folder)
    for name, pattern in zip(sources, patterns, strict=True):
        timeout = f", for {pattern.timeout:g} s" if pattern.timeout else ""
        click.echo(f"{name:<{max(map(len, sources))}}  priority {pattern.priority}{timeout}")
    place = printable(shlex.quote(str(folder)))
    click.echo(f"\n{len(sources)} scene{'s' * (len(sources) > 1)} in {place}. To see one:")
    click.echo(f"lumen render --scenes {place} --scene {next(iter(sources))} --duration 10")


def _patterns(source: tuple[str, ...], group: str | None, linux: dict[str, Any]) -> list["Pattern"]:
    from lumen.effects.importers import parse_mce, parse_trigger

    text, origin, name = _read(source)
    if not re.search(r"^[ \t]*\[", text, re.MULTILINE):
        if group:
            raise InputError(f"--group is for an MCE file, and {origin} has no [groups]")
        return [parse_trigger(text, origin, linux.pop("name", name), **linux)]
    if linux:
        raise InputError(
            f"--{min(linux).replace('_', '-')} is for a Linux pattern, and {origin} is an .ini file"
        )
    patterns, notes = parse_mce(text, origin, group)
    for note in notes:
        click.echo(note, err=True)
    if not patterns:
        raise InputError(
            f"{origin}: has no pattern that lumen can use; it reads MCE's NJoy, mono and hybris groups"
        )
    return patterns


def _read(source: tuple[str, ...]) -> tuple[str, str, str]:
    """The text, what to call its place in a message, and a name for a scene."""
    from lumen.textfile import MAX_BYTES, decode_text, read_text

    if source == ("-",):
        if len(data := sys.stdin.buffer.read(MAX_BYTES + 1)) > MAX_BYTES:
            raise InputError(f"standard input: larger than the limit of {MAX_BYTES // 1024} KiB")
        return decode_text(data, "standard input"), "standard input", "pattern"
    text = " ".join(source)
    if re.match(r"\s*[0-9]+[\s,]", text) and not os.access(text, os.F_OK):
        return text, quoted(text, 30), "pattern"
    if len(source) > 1:
        raise InputError("give one FILE at a time, or one PATTERN such as '0 1000 255 1000'")
    return read_text(text), printable(text), Path(text).stem


def _write(files: Mapping[Path, str], folder: Path) -> None:
    """Write all of the files or none. One that is there already must hold just what it would be given."""
    new = {path: text.encode() for path, text in files.items()}
    for path in [path for path in files if path.exists() or path.is_symlink()]:
        if not path.is_file() or path.read_bytes() != new.pop(path):
            raise InputError(f"{printable(str(path))} exists already; remove it, or choose another --dir")
    written = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, data in new.items():
            with path.open("xb") as file:
                written.append(path)
                file.write(data)
    except OSError as error:
        for path in written:
            path.unlink()
        raise InputError(f"{printable(str(folder))}: cannot be written: {error.strerror}") from None
