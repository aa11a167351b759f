"""All that the daemon reads from disk: the board, lumen.toml, and the scenes and plugins."""

import logging
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import msgspec

from lumen.audio import audio_source
from lumen.board import Board, load_board, parse_board
from lumen.board.file import HANDHELD
from lumen.boundary.owner import Owner
from lumen.daemon.storage.options import Options
from lumen.dsp.events import MAX_BPM, MIN_BPM
from lumen.effects import parse_effect
from lumen.engine.core import MAX_FLASHES
from lumen.engine.inputs.audiofeed import MAX_DELAY
from lumen.engine.jobs.layering import layering_parameters
from lumen.engine.jobs.parameters import convert, parameter_name, parameters_of, reading_effects_with
from lumen.engine.jobs.runnable import Runnable, name_of
from lumen.engine.loading.catalog import Catalog
from lumen.errors import InputError, printable, quoted, suggestion
from lumen.textfile import read_text
from lumen.tomlfile import MAX_CHARACTERS, Table
from lumen.tomlfile.syntax import UNREADABLE

log = logging.getLogger("lumen")

Parameters = Mapping[str, Mapping[str, Any]]  # by the name of a scene or plugin


class AudioConfig(msgspec.Struct, frozen=True):
    source: str | None = None
    delay: Annotated[float, msgspec.Meta(ge=0, le=MAX_DELAY)] = 0.0
    tempo: Annotated[float, msgspec.Meta(ge=MIN_BPM, le=MAX_BPM)] | None = None
    per_bar: Annotated[int, msgspec.Meta(ge=3, le=4)] = 4


@dataclass(frozen=True)
class Config:
    """Read and checked as a whole, so that a reload takes all of it or none."""

    catalog: Catalog
    board: Board
    board_text: str
    lights: Mapping[str, str]
    scenes: Parameters
    plugins: Parameters
    audio: AudioConfig
    max_flashes: int | None = None


def load_config(options: Options, catalog: Catalog) -> Config:
    """Raises an `InputError` that lists the faults of the board, or else those of lumen.toml."""
    # Checking calls the plugins' chip types, and the types of parameters.
    owner = Owner("the config", essential=True)
    return owner.call_or_refuse("the config cannot be checked", _load_config, options, catalog)


def _load_config(options: Options, catalog: Catalog) -> Config:
    text = read_text(options.board_file or HANDHELD, 2 * MAX_CHARACTERS)
    board = (
        parse_board(text, str(options.board_file), catalog.chip_types)
        if options.board_file
        else load_board(None)
    )
    for warning in board.warnings:
        log.warning("%s", warning)
    path = options.in_config("lumen.toml")
    root = Table.parse(read_text(path, 2 * MAX_CHARACTERS) if path else "", str(path))
    root.only(("version", "max_flashes", "audio", "lights", "scenes", "plugins"))
    if (version := root.get("version", int, 1)) not in (1, None):
        root.fault("version", f"is {version}, but this lumen reads version 1")
    max_flashes = root.get("max_flashes", Annotated[int, msgspec.Meta(ge=1, le=MAX_FLASHES)])
    for name in ("audio", "lights", "scenes", "plugins"):
        if isinstance(root.items.get(name), dict):
            _note_misplaced_cap(root.table(name))
    with reading_effects_with(partial(parse_effect, effects=catalog.effects)):
        scenes = dict(_parameters(root.table("scenes"), catalog, catalog.scene, _check_some))
        plugins = dict(_parameters(root.table("plugins"), catalog, catalog.plugin, _check_all))
        lights, audio = _light_map(root.table("lights"), board), _audio(root.table("audio"), options)
        root.raise_faults()
        for name in options.plugins:
            if (kind := _found(catalog, catalog.plugin, name)) and name_of(kind) not in plugins:
                _check_all(kind, plugins.setdefault(name_of(kind), {}))
    return Config(catalog, board, text, lights, scenes, plugins, audio, options.max_flashes or max_flashes)


def _note_misplaced_cap(table: Table) -> None:
    """TOML gives a line that is added at the end of a file to the last table."""
    if isinstance(table.items.get("max_flashes"), int):
        table.fault("max_flashes", "is for all lights; move it above the first [table]")


def _light_map(table: Table, board: Board) -> dict[str, str]:
    known = [*board.lights, *board.groups]
    mapped = {name: target.lower() for name in table.items if (target := table.get(name, str)) is not None}
    for name, target in mapped.items():
        if target not in known:
            table.fault(
                name, f"is {quoted(target)}, but the board has no such light; {suggestion(target, known)}"
            )
    return mapped


def _audio(table: Table, options: Options) -> AudioConfig:
    written = table.struct(AudioConfig) or AudioConfig()
    source = options.audio or written.source
    if options.audio:
        audio_source(source)
    elif source and options.config and source.lower().partition(":")[0] not in ("mic", "groove"):
        try:
            audio_source(source := str(options.config / source))
        except InputError as error:
            table.fault("source", f"is wrong: {error}")
    delay = written.delay if options.audio_delay is None else options.audio_delay
    return AudioConfig(source, delay, options.tempo or written.tempo, options.per_bar or written.per_bar)


def _parameters(
    tables: Table,
    catalog: Catalog,
    find: Callable[[str], type[Runnable]],
    check: Callable[[type[Runnable], Mapping[str, Any]], None],
) -> Iterator[tuple[str, Mapping[str, Any]]]:
    for name, table in tables.tables():
        try:
            if (kind := _found(catalog, find, name)) and UNREADABLE not in table.items.values():
                check(kind, table.items)
                yield name_of(kind), table.items
        except InputError as error:
            table.fault(None, f"is wrong: {error}")
            if '"max_flashes"' in str(error):
                _note_misplaced_cap(table)


def _found(catalog: Catalog, find: Callable[[str], type[Runnable]], name: str) -> type[Runnable] | None:
    """None if it may be in a file that did not load, for that must not keep all else from running."""
    try:
        return find(name)
    except InputError as error:
        if not catalog.failures:
            raise
        log.warning("passing over %s: %s", printable(name), error)
        return None


def _check_all(kind: type[Runnable], values: Mapping[str, Any]) -> None:
    # Only the parameters are checked. An `__init__` of its own is its code, and runs when it is started.
    Runnable.__init__(object.__new__(kind), **values)


def _check_some(kind: type[Runnable], values: Mapping[str, Any]) -> None:
    """A scene's required parameters may be left to `lumen start`."""
    parameters = parameters_of(kind)
    types = {name.lower(): one.type for name, one in parameters.items()} | {
        "priority": int,
        **layering_parameters(kind),
        "lights": dict[str, str],
    }
    for key, value in values.items():
        if (name := parameter_name(key)) not in types:
            raise InputError(f"it has no parameter {quoted(key)}; {suggestion(key, types)}")
        try:
            convert(value, types[name])
        except InputError as error:
            raise InputError(f"{printable(key)} cannot be {quoted(value)}: {error}") from None
