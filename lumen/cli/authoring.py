"""`lumen scenes` and `lumen new`."""

import re
from contextlib import suppress
from pathlib import Path
from string import Template
from typing import TYPE_CHECKING

import click

from lumen.cli import completion
from lumen.cli.options import echo_json, json_option, scenes_option
from lumen.errors import InputError, printable, quoted, unknown

if TYPE_CHECKING:
    from lumen.engine.loading.listing import SceneInfo

_TEMPLATES = Path(__file__).with_name("templates")


@click.command()
@click.argument("name", required=False, shell_complete=completion.scenes)
@scenes_option
@json_option
def scenes(name: str | None, folders: tuple[Path, ...], as_json: bool) -> None:
    """List scenes and plugins with their parameters: the daemon's, if one is running."""
    import msgspec

    found = _known_scenes(folders)
    if name:
        from lumen.naming import canonical_name

        names = [info.name for info in found]
        if not (found := [info for info in found if info.name == canonical_name(name)]):
            raise unknown("scene or plugin", name, names)
    if as_json:
        return echo_json(msgspec.to_builtins(found))
    for info in found:
        _describe(info, whole=bool(name))
    return None


def _known_scenes(folders: tuple[Path, ...]) -> list["SceneInfo"]:
    from lumen.daemon.blocking import NoDaemonError, connect

    if not folders:
        with suppress(NoDaemonError), connect() as client:
            return client.scenes()
    from lumen.engine.loading.catalog import Catalog

    return Catalog(folders).listing()


def _describe(info: "SceneInfo", *, whole: bool) -> None:
    facts = ["plugin" if info.kind == "plugin" else f"priority {info.priority}"]
    facts += [f"transition {info.transition:g}"] if info.transition else []
    facts += [f"opacity {info.opacity:g}"] if info.opacity < 1 else []
    facts += [f"needs {', '.join(info.needs)}"] if info.needs else []
    click.echo(f"{click.style(printable(info.name), bold=True)} ({printable('; '.join(facts))})")
    lines = info.doc.splitlines()[: None if whole else 1]
    for parameter in info.parameters:
        value = "(required)" if parameter.default is None else parameter.default
        lines.append(f"  {f'{parameter.name}={value}':<28} {' | '.join(parameter.choices) or parameter.type}")
    for line in lines:
        click.echo(f"    {printable(line)}".rstrip())


@click.command()
@click.argument("kind", type=click.Choice(["scene", "plugin"], case_sensitive=False))
@click.argument("name")
@click.option(
    "--dir", "folder", type=click.Path(file_okay=False, path_type=Path), default=".", help="Where: here."
)
def new(kind: str, name: str, folder: Path) -> None:
    """Write a working scene or plugin, and its test."""
    import keyword
    import shlex
    import sys

    import lumen
    from lumen.engine.jobs.runnable import name_of

    words = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|[_ ]", "-", name).lower().split("-")
    if len(name) > 60 or not all(re.fullmatch(r"[a-z][a-z0-9]*", word) for word in words):
        raise InputError(
            f"{quoted(name)} will not do as a name; use words of letters joined by hyphens, as in night-light"
        )
    module, title = "_".join(words), "".join(map(str.capitalize, words))
    if (
        keyword.iskeyword(title)
        or title in lumen.__all__
        or module.startswith(("test_", "conftest"))
        or module in (*sys.stdlib_module_names, "lumen", "numpy", "anyio", "pytest")
    ):
        raise InputError(
            f"{quoted(name)} means something to Python or lumen already; try my-{'-'.join(words)}"
        )
    values = {"name": name_of(type(title, (), {})), "Name": title}
    files = {folder / f"{module}.py": f"{kind}.txt", folder / f"test_{module}.py": f"test_{kind}.txt"}
    for path in files:
        if path.exists():
            raise InputError(f"{printable(str(path))} exists already; choose another name, or remove it")
    folder.mkdir(parents=True, exist_ok=True)
    for path, template in files.items():
        path.write_text(Template((_TEMPLATES / template).read_text()).substitute(values))
        click.echo(f"wrote {printable(str(path))}")
    place = shlex.quote(str(folder))
    click.echo(f"test it:  pytest {shlex.quote(str(folder / f'test_{module}.py'))}")
    click.echo(f"run it:   lumen run --{kind}s {place} --{kind} {values['name']} --watch")
