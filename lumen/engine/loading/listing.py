"""Scenes and plugins described as data, for `lumen scenes` and for forms."""

import inspect
import types
import typing
from datetime import time
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args, get_origin

import msgspec

if TYPE_CHECKING:
    from lumen.engine.jobs.runnable import Runnable


class ParameterInfo(msgspec.Struct, frozen=True):
    """`default` is text that could be given back as the value, or None if a value is required."""

    name: str
    type: str
    default: str | None
    choices: tuple[str, ...] = ()


class SceneInfo(msgspec.Struct, frozen=True):
    name: str
    kind: Literal["scene", "plugin"]
    doc: str
    priority: int
    needs: tuple[str, ...]
    parameters: tuple[ParameterInfo, ...]
    transition: float = 0.0
    opacity: float = 1.0


def info_of(kind: type["Runnable"]) -> SceneInfo:
    """It reads the class's attributes, and so may run users' code."""
    # Imported here, so that a client which only reads a listing does not load the engine.
    from lumen.engine.jobs.layering import layering_of_class
    from lumen.engine.jobs.parameters import REQUIRED, convert, parameters_of
    from lumen.engine.jobs.runnable import name_of, role_of

    parameters = tuple(
        ParameterInfo(key, _type_name(hint), None if default is REQUIRED else _text(default), _choices(hint))
        for key, (hint, default) in parameters_of(kind).items()
    )
    doc, priority = inspect.cleandoc(kind.__doc__ or ""), convert(kind.priority, int)
    return SceneInfo(
        name_of(kind), role_of(kind), doc, priority, tuple(kind.needs), parameters, *layering_of_class(kind)
    )


def _type_name(hint: Any) -> str:
    origin, args = get_origin(hint), get_args(hint)
    if origin is Annotated:
        return _type_name(args[0])
    if origin in (types.UnionType, typing.Union):
        return " or ".join(map(_type_name, args))
    if origin is Literal:
        return "choice"
    name = str(getattr(origin or hint, "__name__", hint)).lower()
    return {"nonetype": "none", "tuple": "list", "mapping": "dict", "timeline": "effect"}.get(name, name)


def _choices(hint: Any) -> tuple[str, ...]:
    return tuple(map(str, get_args(hint))) if get_origin(hint) is Literal else ()


def _text(value: object) -> str:
    if value is None or isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, time):
        return value.isoformat("seconds" if value.second else "minutes")
    if type(value) in (list, tuple) and all(isinstance(item, str | float | int) for item in value):  # type: ignore[attr-defined]
        return ",".join(map(str, value))  # type: ignore[call-overload]
    if type(value) in (list, tuple, dict):
        return msgspec.json.encode(value, enc_hook=str).decode()
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
