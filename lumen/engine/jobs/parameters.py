"""The typed parameters of scenes and plugins, from Python values, a config file or a command line."""

import math
import types
import typing
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import time
from pathlib import PurePath
from typing import Annotated, Any, ClassVar, NamedTuple, get_args, get_origin
from weakref import WeakKeyDictionary

import msgspec

from lumen.effects import Color, Effect, Palette, parse_effect
from lumen.effects.compose import as_effect
from lumen.effects.effect import choice
from lumen.effects.text import parse_palette
from lumen.engine.inputs.timers import time_of_day
from lumen.engine.jobs.nesting import with_parts_changed, words_of
from lumen.errors import InputError

REQUIRED: Any = object()

_COMMON = ("priority", "lights", "needs", "effects", "chips")
_YES_OR_NO = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(
    ("false", "no", "off", "0"), False
)
_hints: WeakKeyDictionary[type, dict[str, Any]] = (
    WeakKeyDictionary()
)  # weak, as each reload brings new classes
_parse: ContextVar[Callable[[str], Effect]] = ContextVar("parse", default=parse_effect)


class Parameter(NamedTuple):
    type: Any
    default: Any  # or REQUIRED


def parameters_of(kind: type) -> dict[str, Parameter]:
    """A class's public annotated fields."""
    if kind not in _hints:
        _hints[kind] = typing.get_type_hints(kind, include_extras=True)
    return {
        name: Parameter(hint, getattr(kind, name, REQUIRED))
        for name, hint in _hints[kind].items()
        if not (name.startswith("_") or name in _COMMON or ClassVar in (hint, get_origin(hint)))
    }


def parameter_name(text: str) -> str:
    """A parameter's name as it is looked up, however it was typed."""
    return text.lower().replace("-", "_")


@contextmanager
def reading_effects_with(parse: Callable[[str], Effect]) -> Iterator[None]:
    """Within the block, effect text in a parameter is read by `parse`, which may know the plugins' effects."""
    token = _parse.set(parse)
    try:
        yield
    finally:
        _parse.reset(token)


def convert(value: object, kind: Any) -> Any:
    """`value` as a `kind`. Text is read as a person would type it: "0.5", "yes", "red,blue", "7:30"."""
    try:
        typed = _from_text(value, kind) if isinstance(value, str) else value
        try:
            result = _typed(typed, kind)
        except msgspec.ValidationError:
            if not isinstance(typed, dict | list | tuple):
                raise
            result = _typed(with_parts_changed(typed, kind, _mended), kind)
    except msgspec.DecodeError as error:
        comma = isinstance(value, str) and "," in value and value.replace(",", "", 1).isdigit()
        problem = "that is a decimal comma; use a point" if comma else str(error).replace(", got `str`", "")
        raise InputError(problem.replace("Expected", "expected").replace("`", "")) from None
    if isinstance(result, float) and not math.isfinite(result):
        raise InputError("expected a finite number")
    return result


def _typed(value: object, kind: Any) -> Any:
    return msgspec.convert(value, kind, strict=False, dec_hook=_custom)


def _mended(part: object, kind: Any) -> object:
    """A part of a table or list that has been refused. If it is the one at fault, it is read as a person's text."""
    try:
        _typed(part, kind)
    except msgspec.ValidationError:
        return convert(part, kind)
    return part


def _from_text(text: str, kind: Any) -> object:
    origin, args = get_origin(kind) or kind, get_args(kind)
    if origin is Annotated:
        return _from_text(text, args[0])
    if origin in (types.UnionType, typing.Union) and len(args) == 2 and type(None) in args:
        return None if text.lower() in ("", "none") else _from_text(text, args[args[0] is type(None)])
    if words := words_of(kind):
        return text if text in words else choice("it", text, words)
    if origin is bool:
        return _YES_OR_NO[choice("it", text, _YES_OR_NO)]
    if origin is time:
        return time_of_day(text)
    if origin in (list, tuple, set, frozenset, dict) and text.lstrip().startswith(("[", "{")):
        return msgspec.json.decode(text)
    if origin in (list, tuple, set, frozenset):
        return [item.strip() for item in text.split(",") if item.strip()]
    return float(text) if origin is float and text.removeprefix(".").isdecimal() else text


def _custom(kind: type, value: Any) -> object:
    if not isinstance(kind, type):  # such as `typing.Callable`, which cannot be checked
        return value
    if issubclass(kind, Color):
        return Color(value)
    if issubclass(kind, Palette):
        return parse_palette(value) if isinstance(value, str) else Palette(value)
    if issubclass(kind, Effect):
        return _parse.get()(value) if isinstance(value, str) else as_effect(value)
    if issubclass(kind, PurePath) and isinstance(value, str):
        return kind(value)
    return value
