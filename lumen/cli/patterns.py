"""`lumen import`."""

import os
import re
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from lumen.errors import InputError, printable, quoted

if TYPE_CHECKING:
    from lumen.effects.importers import Pattern

_MCE, _THEME, _LINUX = "an MCE file", "a feedbackd theme", "a Linux pattern"
_FORMAT_OF_OPTION = {"group": _MCE, "profile": _THEME}  # the others are for a Linux pattern


class _Source(NamedTuple):
    text: str
    origin: str  # what to call it in a message
    path: Path | None = None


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
@click.option("--profile", metavar="NAME", help="feedbackd: full, quiet or silent. Default: full.")
@click.option("--name", metavar="NAME", help="Linux: the scene's name. Default: the file's, or pattern.")
@click.option("--color", metavar="COLOUR", help="Linux: the colour at full brightness: white.")
@click.option("--max-brightness", type=int, metavar="N", help="Linux: the LED's max_brightness: 255.")
@click.option("--repeat", type=int, metavar="N", help="Linux: how many times. Default: -1, for ever.")
def import_patterns(source: tuple[str, ...], folder: Path, light: str, **options: Any) -> None:
    """Write scenes from an MCE .ini file, a feedbackd theme, or a pattern of Linux's LED pattern trigger.

    A PATTERN is pairs of a brightness and milliseconds, such as "0 1000 255 1000". FILE may hold one too, and may
    be - for standard input.
    """
    from lumen.effects.importers import notify_rules, scene_sources
    from lumen.naming import name_of_class

    patterns = _patterns(_read(source), {key: value for key, value in options.items() if value is not None})
    sources = {name_of_class(title): text for title, text in scene_sources(patterns, light.lower()).items()}
    _write({folder / f"{name.replace('-', '_')}.py": text for name, text in sources.items()}, folder)
    _list(dict(zip(sources, patterns, strict=True)))
    place = printable(shlex.quote(str(folder)))
    click.echo(f"\n{len(sources)} scene{'s' * (len(sources) > 1)} in {place}. To see one:")
    click.echo(f"lumen render --scenes {place} --scene {next(iter(sources))} --duration 10")
    click.echo("The daemon finds them in scenes/ beside lumen.toml, after `lumen reload`.")
    if rules := notify_rules(patterns, light.lower()):
        click.echo("\nFor them to answer feedbackd, add this to lumen.toml:\n")
        click.echo(rules, nl=False)


def _list(patterns: Mapping[str, "Pattern"]) -> None:
    width = max(map(len, patterns))
    names = {(pattern.variant, pattern.name): name for name, pattern in patterns.items()}
    for name, pattern in patterns.items():
        rules = [" and ".join(names[pattern.variant, part] for part in rule) for rule in pattern.combines]
        facts = (
            f"priority {pattern.priority}",
            pattern.timeout and f"for {pattern.timeout:g} s",
            pattern.screen and f"with the screen {' or '.join(pattern.screen)}",
            pattern.clear_on_unlock and "until it is unlocked",
            rules and f"started by {', or by '.join(rules)}",
        )
        click.echo(f"{name:<{width}}  {', '.join(str(fact) for fact in facts if fact)}")


def _patterns(source: _Source, options: dict[str, Any]) -> list["Pattern"]:
    from lumen.cli.themes import Parents
    from lumen.effects.importers import parse_mce, parse_theme, parse_trigger

    text, origin, path = source
    format = _format_of(source)
    for option in sorted(options):
        if (meant := _FORMAT_OF_OPTION.get(option, _LINUX)) != format:
            raise InputError(f"--{option.replace('_', '-')} is for {meant}, and {origin} is {format}")
    if format == _LINUX:
        return [parse_trigger(text, origin, options.pop("name", path.stem if path else "pattern"), **options)]
    if format == _THEME:
        patterns, notes = parse_theme(text, origin, find_parent=Parents(path).find, **options)
        readable = 'feedbacks of the type "Led"'
    else:
        patterns, notes = parse_mce(text, origin, **options)
        readable = "MCE's NJoy, mono, hybris and generic software groups"
    for note in notes:
        click.echo(note, err=True)
    if not patterns:
        raise InputError(f"{origin}: has no pattern that lumen can use; it reads {readable}")
    return patterns


def _format_of(source: _Source) -> str:
    from lumen.effects.importers.theme_file import is_json

    if not source.text.strip():
        raise InputError(f"{source.origin}: is empty")
    if is_json(source.text):
        return _THEME
    if re.search(r"^[ \t]*\[", source.text, re.MULTILINE):
        return _MCE
    # A theme with something in front of it is best told what is wrong with it as a theme.
    return _THEME if re.search(r"^[ \t]*\{", source.text, re.MULTILINE) else _LINUX


def _read(source: tuple[str, ...]) -> _Source:
    from lumen.textfile import MAX_BYTES, decode_text, read_text

    if source == ("-",):
        if len(data := sys.stdin.buffer.read(MAX_BYTES + 1)) > MAX_BYTES:
            raise InputError(f"standard input: larger than the limit of {MAX_BYTES // 1024} KiB")
        return _Source(decode_text(data, "standard input"), "standard input")
    text = " ".join(source)
    if re.match(r"\s*[0-9]+[\s,]", text) and not os.access(text, os.F_OK):
        return _Source(text, quoted(text, 30))
    if len(source) > 1:
        raise InputError("give one FILE at a time, or one PATTERN such as '0 1000 255 1000'")
    return _Source(read_text(text), printable(text), Path(text))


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
