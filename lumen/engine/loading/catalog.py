"""Finds scenes and plugins: the bundled ones, those of installed packages, and those in the user's folders."""

import inspect
import logging
import os
import stat
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property, partial
from importlib.machinery import SourceFileLoader
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from lumen.boundary.tracebacks import describe, from_users_code
from lumen.boundary.watchdog import Guard
from lumen.chips import Chip
from lumen.effects.text import EFFECTS, Vocabulary
from lumen.engine.authoring.scene import Plugin, Runnable, Scene, name_of
from lumen.engine.jobs.parameters import parameters_of
from lumen.errors import InputError, LumenError, printable, unknown

log = logging.getLogger("lumen")

ENTRY_POINT_GROUPS = ("lumen.scenes", "lumen.plugins")
_PACKAGE = Path(__file__).parents[2]
# Installed, these folders are inside the package. In a checkout they stand beside it.
_BUNDLED = tuple(
    _PACKAGE / name if (_PACKAGE / name / "__init__.py").exists() else _PACKAGE.parent / name
    for name in ("scenes", "plugins")
)


class _Loaded(NamedTuple):
    code: bytes
    kinds: list[type[Runnable]]


class Catalog:
    """Scenes and plugins by name. A later one replaces an earlier one, so a user's replaces a bundled one.

    A file that does not load is listed in `failures`, and harms no other. Those in `skip` are listed there
    untried. With `system`, code that other users could change is refused.
    """

    def __init__(
        self,
        folders: Iterable[str | PathLike[str]] = (),
        *,
        system: bool = False,
        guard: Guard | None = None,
        skip: Mapping[str, str] | None = None,
        before: "Catalog | None" = None,
    ) -> None:
        self.folders = tuple(Path(folder).absolute() for folder in folders)
        self.guard = guard or Guard()
        self.scenes: dict[str, type[Scene]] = {}
        self.plugins: dict[str, type[Plugin]] = {}
        self.origins: dict[type[Runnable], str] = {}  # the file or entry point of each
        self.failures = dict(skip or {})
        self._system = system
        self._loaded: dict[str, _Loaded] = dict(before._loaded) if before else {}
        for folder in _BUNDLED:
            self._add_files(_files(folder))
        for origin, load in _entry_points():
            self._add(origin, partial(self._loaded.get, origin) if origin in self._loaded else load)
        for folder in self.folders:
            paths = _files(folder)
            for path in (folder, *paths) if system else ():
                _refuse_if_others_can_write(path)
            self._add_files(paths)

    def reloaded(self) -> "Catalog":
        """The same places, read again. An unchanged file keeps its classes, and so does one that is now broken."""
        return Catalog(self.folders, system=self._system, guard=self.guard, before=self)

    @cached_property
    def effects(self) -> Vocabulary:
        """The built-in effects and the plugins'."""
        added = {make.__name__.lower(): make for plugin in self.plugins.values() for make in plugin.effects}
        return {**EFFECTS, **added}

    @property
    def chip_types(self) -> list[type[Chip]]:
        """The chip types that plugins add."""
        return [chip for plugin in self.plugins.values() for chip in plugin.chips]

    def scene(self, name: str) -> type[Scene]:
        return self.scenes[self._key("scene", name, self.scenes)]

    def plugin(self, name: str) -> type[Plugin]:
        return self.plugins[self._key("plugin", name, self.plugins)]

    def _key(self, kind: str, name: str, known: Mapping[str, object]) -> str:
        if (key := name.lower().replace("_", "-")) in known:
            return key
        for origin, problem in self.failures.items():
            if Path(origin).stem.lower().replace("_", "-") == key:
                raise InputError(f"{printable(origin)} did not load: {problem}")
        if kind == "scene" and key in self.plugins:
            raise InputError(
                f"{key} is a plugin; enable it with [plugins.{key}] in lumen.toml, or --plugin {key}"
            )
        raise unknown(kind, name, known)

    def _add_files(self, paths: Iterable[Path]) -> None:
        for path in paths:
            self._add(str(path), partial(_run_file, path, self._loaded.get(str(path))))

    def _add(self, origin: str, load: Callable[[], _Loaded | None]) -> None:
        if origin in self.failures:
            return
        try:
            with self.guard.running(origin):
                if loaded := load():
                    self._loaded[origin] = loaded
        except (Exception, SystemExit) as error:  # a file's fault is its own
            self.failures[origin] = describe(error)
            log.error(
                "%s did not load: %s", printable(origin), describe(error), exc_info=from_users_code(error)
            )
        for kind in self._loaded[origin].kinds if origin in self._loaded else ():
            self.origins[kind] = origin
            if issubclass(kind, Plugin):
                self.plugins[name_of(kind)] = kind
            elif issubclass(kind, Scene):
                self.scenes[name_of(kind)] = kind


def _files(folder: Path) -> list[Path]:
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(
            f"{printable(str(folder))}: {error.strerror}; give a folder that holds .py files"
        ) from None
    return [
        path
        for path in paths
        if path.suffix == ".py" and not path.name.startswith(("_", ".", "test_", "conftest"))
    ]


def _refuse_if_others_can_write(path: Path) -> None:
    for place in (real := path.resolve(), *real.parents):
        try:
            facts = place.stat()
        except OSError:
            continue  # it will fail to load
        # In a sticky folder above it, such as /tmp, nobody can replace what is another's.
        sticky = place != real and facts.st_mode & stat.S_ISVTX
        if facts.st_uid not in (0, os.geteuid()) or (
            facts.st_mode & (stat.S_IWGRP | stat.S_IWOTH) and not sticky
        ):
            name = printable(str(place))
            raise InputError(
                f"other users can write to {name}, and the daemon would run their code; "
                f"mend it with: chown root {name} && chmod go-w {name}"
            )


def _run_file(path: Path, before: _Loaded | None) -> _Loaded:
    code = path.read_bytes()
    if before and before.code == code:
        return before
    module = ModuleType(f"lumen_{path.parent.name}_{path.stem}".replace(".", "_"))
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    if path.parent in _BUNDLED:
        SourceFileLoader(module.__name__, str(path)).exec_module(module)
    else:  # not through the import system, whose cached bytecode misses two saves within one second
        exec(compile(code, str(path), "exec"), vars(module))
    return _Loaded(code, _kinds(module))


def _entry_points() -> Iterator[tuple[str, Callable[[], _Loaded]]]:
    if not any(map(_may_declare_entry_points, sys.path)):
        return
    from importlib.metadata import entry_points

    points = entry_points()
    for group in ENTRY_POINT_GROUPS:
        for point in points.select(group=group):
            yield point.value, lambda point=point: _Loaded(b"", _kinds(point.load()))  # type: ignore[misc]


def _may_declare_entry_points(place: str) -> bool:
    """A quick look, which spares most daemons the start-up time and the memory of importlib.metadata."""
    try:
        return Path(place).is_file() or any(
            f"[{group}]".encode() in file.read_bytes()
            for file in Path(place).glob("*-info/entry_points.txt")
            for group in ENTRY_POINT_GROUPS
        )
    except OSError:
        return True


def _kinds(source: object) -> list[type[Runnable]]:
    """The scenes and plugins that a module defines, or the one that `source` is."""
    found = [source]
    if isinstance(source, ModuleType):
        public = (item for name, item in vars(source).items() if not name.startswith("_"))
        found = [item for item in public if getattr(item, "__module__", None) == source.__name__]
    kinds: list[type[Runnable]] = [
        item for item in found if inspect.isclass(item) and issubclass(item, Scene | Plugin)
    ]
    for kind in kinds:
        parameters_of(kind)  # an annotation that cannot be resolved fails here, and not in a listing
        if not inspect.iscoroutinefunction(kind.run):
            raise LumenError(f"{kind.__name__}.run must be declared with `async def run(self, stage)`")
    return kinds
