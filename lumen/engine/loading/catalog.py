"""Finds scenes and plugins: the bundled ones, those of installed packages, and those in the user's folders."""

import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property, partial
from importlib.machinery import SourceFileLoader
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import NamedTuple
from weakref import WeakKeyDictionary

from lumen.boundary.frames import BUNDLED_FOLDERS, is_bundled
from lumen.boundary.owner import Owner
from lumen.boundary.tracebacks import describe_with_line, traceback_for_log
from lumen.chips import Chip
from lumen.effects.text import EFFECTS, Vocabulary
from lumen.engine.authoring.scene import Plugin, Scene
from lumen.engine.jobs.runnable import Runnable
from lumen.engine.loading.definitions import Definition, definitions_in
from lumen.engine.loading.listing import SceneInfo
from lumen.engine.loading.permissions import refuse_if_others_can_write
from lumen.errors import InputError, printable, unknown
from lumen.naming import canonical_name

log = logging.getLogger("lumen")

ENTRY_POINT_GROUPS = ("lumen.scenes", "lumen.plugins")


class _Loaded(NamedTuple):
    code: bytes
    definitions: list[Definition]


class Catalog:
    """Scenes and plugins by name. A later one replaces an earlier one, so a user's replaces a bundled one.

    A file that does not load is listed in `failures`, and harms no other. Those in `skip` are listed there
    untried. With `system`, code that other users could change is refused. With `mentioning`, files that lack that
    word are left out.
    """

    def __init__(
        self,
        folders: Iterable[str | PathLike[str]] = (),
        *,
        system: bool = False,
        skip: Mapping[str, str] | None = None,
        before: "Catalog | None" = None,
        mentioning: str = "",
    ) -> None:
        self.folders = tuple(Path(folder).absolute() for folder in folders)
        self.scenes: dict[str, type[Scene]] = {}
        self.plugins: dict[str, type[Plugin]] = {}
        # The file or entry point of each class, also of those that a reload has replaced.
        self.origins: WeakKeyDictionary[type[Runnable], str] = (
            before.origins if before else WeakKeyDictionary()
        )
        self.failures = dict(skip or {})
        self._system, self._mentioning = system, mentioning.encode()
        self._definitions: dict[type[Runnable], Definition] = {}
        self._loaded: dict[str, _Loaded] = dict(before._loaded) if before else {}
        for folder in BUNDLED_FOLDERS:
            self._add_files(_files(folder))
        for origin, load in _entry_points():
            self._add(origin, partial(self._loaded.get, origin) if origin in self._loaded else load)
        for folder in self.folders:
            paths = _files(folder)
            for path in (folder, *paths) if system else ():
                refuse_if_others_can_write(path)
            self._add_files(paths)

    def reloaded(self) -> "Catalog":
        """The same places, read again. An unchanged file keeps its classes, and so does one that is now broken."""
        return Catalog(self.folders, system=self._system, before=self)

    @cached_property
    def effects(self) -> Vocabulary:
        """The built-in effects and the plugins'."""
        plugins = [self._definitions[plugin] for plugin in self.plugins.values()]
        return {**EFFECTS, **{name: make for plugin in plugins for name, make in plugin.effects.items()}}

    @property
    def chip_types(self) -> list[type[Chip]]:
        """The chip types that plugins add."""
        return [chip for plugin in self.plugins.values() for chip in self._definitions[plugin].chips]

    def listing(self) -> list[SceneInfo]:
        """The scenes by name, and then the plugins."""
        kinds = [kind for group in (self.scenes, self.plugins) for _, kind in sorted(group.items())]
        return [self._definitions[kind].info for kind in kinds]

    def latest(self, kind: type[Runnable]) -> type[Runnable]:
        """The class that a reload has put in this one's place, or else this one."""
        loaded = self._loaded.get(self.origins.get(kind, ""))
        successors = (each.kind for each in (loaded.definitions if loaded else ()))
        return next((other for other in successors if other.__name__ == kind.__name__), kind)

    def scene(self, name: str) -> type[Scene]:
        return self.scenes[self._key("scene", name, self.scenes)]

    def plugin(self, name: str) -> type[Plugin]:
        return self.plugins[self._key("plugin", name, self.plugins)]

    def _key(self, kind: str, name: str, known: Mapping[str, object]) -> str:
        if (key := canonical_name(name)) in known:
            return key
        for origin, problem in self.failures.items():
            if canonical_name(Path(origin).stem) == key:
                raise InputError(f"{printable(origin)} did not load: {problem}")
        if kind == "scene" and key in self.plugins:
            raise InputError(
                f"{key} is a plugin; enable it with [plugins.{key}] in lumen.toml, or --plugin {key}"
            )
        hint = " (or it is in a file that did not load; see `lumen status`)" if self.failures else ""
        raise InputError(f"{unknown(kind, name, known)}{hint}")

    def _add_files(self, paths: Iterable[Path]) -> None:
        for path in paths:
            with suppress(OSError):  # loading it will say why it cannot be read
                if self._mentioning and self._mentioning not in path.read_bytes():
                    continue
            self._add(str(path), partial(_run_file, path, self._loaded.get(str(path))))

    def _add(self, origin: str, load: Callable[[], _Loaded | None]) -> None:
        if origin in self.failures:
            return
        try:
            if loaded := Owner(origin).call(load):
                self._loaded[origin] = loaded
        except Exception as error:  # a file's fault is its own
            self.failures[origin] = problem = describe_with_line(error)
            log.error("%s did not load: %s", printable(origin), problem, exc_info=traceback_for_log(error))
        for definition in self._loaded[origin].definitions if origin in self._loaded else ():
            kind, name = definition.kind, definition.info.name
            self.origins[kind], self._definitions[kind] = origin, definition
            if issubclass(kind, Plugin):
                self.plugins[name] = kind
            elif issubclass(kind, Scene):
                self.scenes[name] = kind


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


def _run_file(path: Path, before: _Loaded | None) -> _Loaded:
    code = path.read_bytes()
    if before and before.code == code:
        return before
    module = ModuleType(f"lumen_{path.parent.name}_{path.stem}".replace(".", "_"))
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    if is_bundled(str(path)):
        SourceFileLoader(module.__name__, str(path)).exec_module(module)
    else:  # not through the import system, whose cached bytecode misses two saves within one second
        exec(compile(code, str(path), "exec"), vars(module))
    return _Loaded(code, definitions_in(module, str(path)))


def _entry_points() -> Iterator[tuple[str, Callable[[], _Loaded]]]:
    if not any(map(_may_declare_entry_points, sys.path)):
        return
    from importlib.metadata import entry_points

    points = entry_points()
    for group in ENTRY_POINT_GROUPS:
        for point in points.select(group=group):
            yield point.value, lambda point=point: _Loaded(b"", definitions_in(point.load(), point.value))  # type: ignore[misc]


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
