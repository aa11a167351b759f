"""Finds scenes and plugins: the bundled ones, those of installed packages, and those in the user's folders."""

import inspect
import logging
import sys
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from types import ModuleType

from lumen.chips import Chip
from lumen.effects.text import EFFECTS, Vocabulary
from lumen.engine.jobs import describe
from lumen.engine.scene import Plugin, Runnable, Scene, name_of
from lumen.errors import InputError, printable, unknown

log = logging.getLogger("lumen")

_PACKAGE = Path(__file__).parent.parent
_BUNDLED = (_PACKAGE / "scenes", _PACKAGE / "plugins")


class Catalog:
    """Scenes and plugins by name. A later one replaces an earlier one, so a user's replaces a bundled one."""

    def __init__(self, folders: Iterable[str | PathLike[str]] = ()) -> None:
        self.folders = tuple(map(Path, folders))
        self.scenes: dict[str, type[Scene]] = {}
        self.plugins: dict[str, type[Plugin]] = {}
        self.failures: dict[str, str] = {}  # by file
        for folder in (*_BUNDLED, *self.folders):
            if not folder.is_dir():
                raise InputError(f"{printable(str(folder))} is not a folder; give one that holds .py files")
            for path in sorted(folder.glob("[!_.]*.py")):
                if not path.name.startswith(("test_", "conftest")):
                    self._load(path)

    @property
    def effects(self) -> Vocabulary:
        """The built-in effects and the plugins'."""
        return {
            **EFFECTS,
            **{make.__name__: make for plugin in self.plugins.values() for make in plugin.effects},
        }

    @property
    def chip_types(self) -> list[type[Chip]]:
        """The chip types that plugins add."""
        return [chip for plugin in self.plugins.values() for chip in plugin.chips]

    def scene(self, name: str) -> type[Scene]:
        if (key := name.lower().replace("_", "-")) not in self.scenes:
            raise unknown("scene", name, self.scenes)
        return self.scenes[key]

    def add(self, kind: type[Runnable]) -> None:
        if issubclass(kind, Plugin):
            self.plugins[name_of(kind)] = kind
        elif issubclass(kind, Scene):
            self.scenes[name_of(kind)] = kind

    def _load(self, path: Path) -> None:
        module = sys.modules[f"lumen_loaded_{path.stem}"] = ModuleType(f"lumen_loaded_{path.stem}")
        module.__file__ = str(path)
        try:
            exec(compile(path.read_bytes(), path, "exec"), vars(module))
        except (Exception, SystemExit) as error:  # a file's fault is its own
            self.failures[str(path)] = describe(error)
            log.error("%s did not load", path, exc_info=error)
            return
        for name, kind in vars(module).items():
            if (
                inspect.isclass(kind)
                and issubclass(kind, Runnable)
                and kind.__module__ == module.__name__
                and name[0] != "_"
            ):
                self.add(kind)
