"""Single values: reading them as they were meant, and saying what was wanted instead."""

import math
import re
from contextlib import suppress
from typing import Any

import msgspec
from msgspec import inspect

from lumen.errors import quoted, suggestion

_LARGEST = 2**63
_NUMBER = re.compile(r"[-+]?(\d{1,18}(\.\d{0,30})?|\.\d{1,30})(e[-+]?\d{1,3})?")


class Mismatch(ValueError):
    """A value is not of the kind wanted. The text follows "KEY is VALUE"."""


def shown(value: object) -> str:
    """A value, short enough for a message."""
    if isinstance(value, list | tuple):
        return f"a list of {len(value)}"
    if isinstance(value, dict):
        return "a table"
    if isinstance(value, int) and abs(value) >= _LARGEST:
        return "a huge number"
    return quoted(value) if isinstance(value, str) else str(value).lower()


def scalar(value: Any, kind: inspect.Type) -> Any:
    """`value` as a number, a choice, a truth or a text. Raises `Mismatch`."""
    match kind:
        case inspect.IntType() | inspect.FloatType():
            return _bounded(_number(value, kind), kind)
        case inspect.LiteralType():
            return _choice(value, {str(choice).lower(): choice for choice in kind.values})
        case inspect.EnumType():
            return _choice(value, {str(member.value).lower(): member for member in kind.cls})
        case inspect.BoolType() if shown(value).strip('"').lower() in ("true", "false"):
            return str(value).lower() == "true"
        case inspect.StrType() if isinstance(value, str) and _fits(value, kind):
            return value
        case inspect.AnyType() | inspect.CustomType() if _finite(value):
            return value
        case inspect.TimeType() | inspect.DateType() | inspect.DateTimeType():
            with suppress(msgspec.ValidationError):
                return msgspec.convert(value, _moment(kind))
    raise Mismatch(f", but must be {wanted(kind)}")


def wanted(kind: inspect.Type) -> str:
    """A kind of value in words."""
    match kind:
        case inspect.IntType() | inspect.FloatType():
            bounds = {"above": kind.gt, "at least": kind.ge, "below": kind.lt, "at most": kind.le}
            limits = " and ".join(f"{word} {at:g}" for word, at in bounds.items() if at is not None)
            noun = "a whole number" if isinstance(kind, inspect.IntType) else "a number"
            return f"{noun}, {limits}" if limits else noun
        case inspect.LiteralType():
            return f"one of {', '.join(map(shown, kind.values))}"
        case inspect.UnionType():
            return ", or ".join(wanted(one) for one in kind.types if not isinstance(one, inspect.NoneType))
        case inspect.Metadata():
            return wanted(kind.type)
        case inspect.TupleType():
            return f"a list of {len(kind.item_types)}"
        case inspect.CollectionType():
            return "a list, in [square brackets]"
        case inspect.StructType() | inspect.DictType():
            return "a table"
        case inspect.StrType():
            return f"text that matches {kind.pattern}" if kind.pattern else "text, in quotes"
        case inspect.BoolType():
            return "true or false"
        case inspect.TimeType() | inspect.DateType() | inspect.DateTimeType():
            return f"a {_moment(kind).__name__}"
    return "finite"


def _finite(value: object) -> bool:
    if isinstance(value, list | dict):
        return all(map(_finite, value.values() if isinstance(value, dict) else value))
    return not isinstance(value, float) or math.isfinite(value)


def _moment(kind: inspect.Type) -> type:
    from datetime import date, datetime, time

    return {inspect.TimeType: time, inspect.DateType: date}.get(type(kind), datetime)


def _fits(text: str, kind: inspect.StrType) -> bool:
    if not (kind.min_length or 0) <= len(text) <= (kind.max_length or len(text)):
        raise Mismatch(f", but must have {kind.min_length or 0} to {kind.max_length or 'many'} characters")
    return not kind.pattern or bool(re.search(kind.pattern, text))


def _number(value: object, kind: inspect.Type) -> float:
    if isinstance(value, str):
        text = value.strip().lower()
        if re.fullmatch(r"[-+]?\d+,\d+", text):
            thousands = f", or {text.replace(',', '')} if it marks thousands" if text[-4:-3] == "," else ""
            raise Mismatch(f", with a decimal comma; write {text.replace(',', '.')[:40]}{thousands[:80]}")
        if re.fullmatch(r"0x[0-9a-f]{1,15}", text):
            return int(text, 16)
        if _NUMBER.fullmatch(text):
            value = float(text)
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < _LARGEST:
        raise Mismatch(f", but must be {wanted(kind)}")
    return value


def _bounded(number: float, kind: inspect.IntType | inspect.FloatType) -> float:
    whole = isinstance(kind, inspect.IntType)
    if (
        (whole and number != int(number))
        or (kind.gt is not None and number <= kind.gt)
        or (kind.ge is not None and number < kind.ge)
        or (kind.lt is not None and number >= kind.lt)
        or (kind.le is not None and number > kind.le)
    ):
        raise Mismatch(f", but must be {wanted(kind)}")
    return int(number) if whole else float(number)


def _choice(value: object, choices: dict[str, Any]) -> Any:
    text = value.strip().lower() if isinstance(value, str) else shown(value).removesuffix(".0")
    if text in choices:
        return choices[text]
    if all(isinstance(choice, str) for choice in choices.values()):
        raise Mismatch(f"; {suggestion(text, choices)}")
    raise Mismatch(f"; choose from {', '.join(choices)}")
