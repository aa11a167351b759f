"""Parameters that are tables or lists: goes through their parts, so that a fault is named with its place."""

import types
import typing
from collections.abc import Callable
from typing import Annotated, Any, Literal, get_args, get_origin

import msgspec

from lumen.errors import InputError, printable, quoted, suggestion

Change = Callable[[object, Any], object]


class PartError(InputError):
    """Its message begins with the place of the part."""


def _alternatives(kind: Any) -> list[Any]:
    """The types that a union allows, or else the one type, without annotations."""
    if get_origin(kind) is Annotated:
        return _alternatives(get_args(kind)[0])
    if get_origin(kind) in (types.UnionType, typing.Union):
        return [each for option in get_args(kind) for each in _alternatives(option)]
    return [kind]


def words_of(kind: Any) -> list[Any]:
    """The choices of a type that takes no other text. It may also take None, or a list."""
    options = _alternatives(kind)
    if not all(get_origin(option) in (Literal, list, tuple) or option is type(None) for option in options):
        return []
    return [word for option in options if get_origin(option) is Literal for word in get_args(option)]


def with_parts_changed(value: object, kind: Any, change: Change) -> object:
    """A table or list with `change(part, its type)` for each part. Anything else is returned as it is."""
    for option in _alternatives(kind):
        origin, args = get_origin(option), get_args(option)
        if isinstance(value, dict):
            if origin is dict and len(args) == 2:
                return {key: _at(str(key), change, part, args[1]) for key, part in value.items()}
            if origin is None and isinstance(option, type) and issubclass(option, msgspec.Struct):
                return _fields_changed(value, option, change)
        elif isinstance(value, list | tuple) and args and (origin is list or args[1:] == (...,)):
            return [_at(f"number {at}", change, part, args[0]) for at, part in enumerate(value, 1)]
    return value


def _fields_changed(table: dict[Any, object], kind: type[msgspec.Struct], change: Change) -> object:
    fields = {field.encode_name: field.type for field in msgspec.structs.fields(kind)}
    config = kind.__struct_config__
    for key in table if config.forbid_unknown_fields else ():
        if key not in fields and key != config.tag_field:
            raise InputError(f"it has no key {quoted(key)}; {suggestion(str(key), fields)}")
    return {
        key: _at(key, change, part, fields[key]) if key in fields else part for key, part in table.items()
    }


def _at(place: str, change: Change, part: object, kind: Any) -> object:
    try:
        return change(part, kind)
    except InputError as error:
        raise PartError(f"{printable(place[:50])}: {error}") from None
