"""Effect text: the Python call, read with `ast` and never evaluated."""

import ast
import inspect
import re
import warnings
from collections.abc import Callable, Mapping
from functools import cache
from types import MappingProxyType
from typing import TypeAlias

from lumen.effects.color import Color
from lumen.effects.compose import as_effect, chase, delay, repeat, scale, sequence
from lumen.effects.effect import Effect
from lumen.effects.live import audio_sync
from lumen.effects.names import HEX_BY_NAME
from lumen.effects.raw import program
from lumen.effects.shapes import blink, breathe, fade, heartbeat, keyframes, morse, rainbow, solid
from lumen.errors import InputError, quoted, suggestion, unknown

Vocabulary: TypeAlias = Mapping[str, Callable[..., Effect]]

_SHAPES = (solid, blink, breathe, fade, heartbeat, rainbow, morse, keyframes, program, audio_sync)
EFFECTS: Vocabulary = MappingProxyType(
    {make.__name__: make for make in (*_SHAPES, sequence, repeat, delay, scale, chase)}
)

MAX_CHARACTERS = 500_000
MAX_DEPTH = 24
MAX_CALLS = 2000

_signature = cache(inspect.signature)


def parse_effect(text: str, effects: Vocabulary = EFFECTS) -> Effect:
    """Read `blink(red, on=0.1)`, or a bare colour. `effects` are the calls that the text may make."""
    text = text.strip()
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"an effect's text may have {MAX_CHARACTERS} characters, and this has {len(text)}")
    if re.fullmatch(r"#\w*|[0-9]+,[0-9]+", text):
        return solid(text)
    tree = _syntax_tree(text)
    if isinstance(tree, ast.Name) and tree.id.lower() in effects:
        raise InputError(f"{tree.id} is an effect, and needs its brackets: {tree.id.lower()}(...)")
    reader = _Reader(text, effects)
    value = reader.read(tree, 0)
    try:
        return as_effect(value)  # type: ignore[arg-type]
    except InputError as error:
        raise reader.located(tree, error) from None


def _syntax_tree(text: str) -> ast.expr:
    if not text:
        raise InputError("the effect is empty; try a colour, or something like blink(red, on=0.1, off=0.9)")
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(text, mode="eval").body
    except SyntaxError as error:
        place = f", column {error.offset}" if error.offset else ""
        raise InputError(f"effect {quoted(text)}{place}: {_syntax_advice(text) or error.msg}") from None
    except (ValueError, RecursionError, MemoryError):
        raise InputError(f"effect {quoted(text)}: too deeply nested, or not text") from None


def _syntax_advice(text: str) -> str | None:
    if found := re.search(r"""(?<!['"])#\w{1,8}""", text):
        return f"a hex colour needs quotes: '{found[0]}'"
    if found := re.search(r"=\s*([0-9]{1,9}),([0-9]{1,9})", text):
        return f"{found[1]},{found[2]} has a decimal comma; write {found[1]}.{found[2]}"
    if found := re.search(r"(?<![\w'\"])[0-9][0-9.]{0,9} ?(ms|s|sec|min)\b", text):
        return f"times are plain numbers of seconds, and {found[0]} has a unit"
    if re.search("[\u2018\u2019\u201c\u201d]", text):
        return "these quotes are typographic; use plain ones (')"
    return None


class _Reader:
    def __init__(self, text: str, effects: Vocabulary) -> None:
        self._text = text
        self._effects = effects
        self._calls = 0

    def located(self, node: ast.expr, problem: object) -> InputError:
        line = f"line {node.lineno}, " if "\n" in self._text else ""
        before = self._text.encode().splitlines()[node.lineno - 1][: node.col_offset]  # `ast` counts bytes
        return InputError(f"effect {quoted(self._text)}, {line}column {len(before.decode()) + 1}: {problem}")

    def read(self, node: ast.expr, depth: int) -> object:
        if depth > MAX_DEPTH:
            raise self.located(node, f"brackets may nest {MAX_DEPTH} deep")
        match node:
            case ast.Constant(value=int(value)) if abs(value) > 1e30:
                raise self.located(node, "this number is too large")
            case ast.Constant(value=str() | int() | float() | None):
                return node.value
            case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int() | float())):
                return -self.read(node.operand, depth)  # type: ignore[operator]
            case ast.Tuple() | ast.List():
                return tuple(self.read(item, depth + 1) for item in node.elts)
            case ast.Name():
                return self._name(node)
            case ast.Call(func=ast.Name(id=name)):
                return self._call(node, name.lower(), depth)
        raise self.located(node, "only effects, colours, numbers, quoted text and lists can stand here")

    def _name(self, node: ast.Name) -> object:
        name = node.id.lower()
        if name in ("true", "false"):
            return name == "true"
        if name in ("inf", "nan", "infinity"):
            raise self.located(node, f"{node.id} is not a usable number")
        if name not in HEX_BY_NAME:
            raise self.located(node, f"{unknown('colour', node.id, HEX_BY_NAME)} (other text needs quotes)")
        return Color(name)

    def _call(self, node: ast.Call, name: str, depth: int) -> object:
        self._calls += 1
        if self._calls > MAX_CALLS:
            raise self.located(node, f"an effect may be made of {MAX_CALLS} others")
        if name == "follow":
            raise self.located(node, "follow() needs a signal, so it can be used only in a scene")
        make = Color if name == "color" else self._effects.get(name)
        if make is None:
            raise self.located(node, unknown("effect", name, self._effects))
        args = [self.read(arg, depth + 1) for arg in node.args]
        options = {_key(item): self.read(item.value, depth + 1) for item in node.keywords}
        try:
            if len(options) < len(node.keywords):
                raise InputError("an argument is given twice")
            _check_arguments(name, _signature(make), args, options)
            return make(*args, **options)  # type: ignore[arg-type]
        except InputError as error:
            raise self.located(node, error) from None


def _key(keyword: ast.keyword) -> str:
    return (keyword.arg or "**").lower().replace("colour", "color")


def _check_arguments(
    name: str, signature: inspect.Signature, args: list[object], options: dict[str, object]
) -> None:
    try:
        signature.bind(*args, **options)
    except TypeError as error:
        known = list(signature.parameters)
        for key in options:
            if key not in known:
                raise InputError(f"{name} has no argument {quoted(key)}; {suggestion(key, known)}") from None
        raise InputError(f"{error}; write {name}({', '.join(known)})") from None
