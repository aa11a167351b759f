"""Tells users' code from lumen's and from libraries', by the name of its module."""

import sys
from functools import lru_cache
from types import FrameType
from typing import Literal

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


def is_users(kind: type) -> bool:
    """Whether a class comes from a scene or plugin."""
    return kind_of(kind.__module__) == "users"
