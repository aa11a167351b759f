"""Tells users' code from lumen's and from libraries', by the name of its module. Bundled code counts as users'."""

import sys
from functools import lru_cache
from pathlib import Path
from types import FrameType
from typing import Literal

_PACKAGE = Path(__file__).parents[1]
# Installed, these folders are inside the package. In a checkout they stand beside it.
BUNDLED_FOLDERS = tuple(
    _PACKAGE / name if (_PACKAGE / name / "__init__.py").exists() else _PACKAGE.parent / name
    for name in ("scenes", "plugins")
)

_BUNDLED = ("lumen.scenes.", "lumen.plugins.")
_PURE = ("lumen.effects", "lumen.errors")
_SCHEDULING = {"lumen", "asyncio", "anyio", "contextlib", "logging", "sniffio"}
_LIBRARIES = sys.stdlib_module_names | {"numpy", "msgspec", "periphery", "smbus2", "sounddevice", "soundfile"}

Kind = Literal["users", "stateful", "library"]


@lru_cache(1024)
def kind_of(module: str) -> Kind:
    """Whose a module is. "stateful" code holds state that an exception from outside would leave half changed."""
    top = module.partition(".")[0]
    if module.startswith(_BUNDLED):
        return "users"
    if module.startswith(_PURE) or top.startswith("namedtuple_"):
        return "library"
    if top in _SCHEDULING:
        return "stateful"
    return "library" if top in _LIBRARIES else "users"


def kind_of_frame(frame: FrameType) -> Kind:
    return kind_of(str(frame.f_globals.get("__name__")))


def is_bundled(file: str) -> bool:
    """Whether this file is one of lumen's own scenes or plugins, or a part of one."""
    return any(map(Path(file).is_relative_to, BUNDLED_FOLDERS))


def is_users(kind: type) -> bool:
    """Whether a class comes from a scene or plugin."""
    return kind_of(kind.__module__) == "users"
