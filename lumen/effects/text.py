"""Effect text: the Python call, read with `ast` and never evaluated."""

import ast
import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from types import MappingProxyType
from typing import Any, TypeAlias, TypeVar

from lumen.effects.color import Color
from lumen.effects.compose import as_effect, chase, delay, repeat, scale, sequence
from lumen.effects.effect import Bracketed, Effect
from lumen.effects.live import audio_sync
from lumen.effects.motion import comet, cycle, gradient, sparkle
from lumen.effects.musical import on_bar, on_beat
from lumen.effects.names import HEX_BY_NAME
from lumen.effects.palette import PALETTES, Palette
from lumen.effects.raw import program
from lumen.effects.shapes import blink, breathe, fade, heartbeat, keyframes, morse, rainbow, solid
from lumen.effects.spread import size_of
from lumen.effects.syntax import Piece, UncuttableError, outline
from lumen.errors import InputError, quoted, suggestion, unknown

T = TypeVar("T")
Vocabulary: TypeAlias = Mapping[str, Callable[..., Effect]]

_SHAPES = (solid, blink, breathe, fade, heartbeat, rainbow, morse, keyframes, program, audio_sync)
_MOTIONS = (cycle, gradient, comet, sparkle)
_COMPOSERS = (sequence, repeat, delay, scale, chase, on_beat, on_bar)
EFFECTS: Vocabulary = MappingProxyType({make.__name__: make for make in (*_SHAPES, *_MOTIONS, *_COMPOSERS)})

_ONLY_IN_SCENES = {"follow": "a signal", "paint": "a Python function"}

MAX_CHARACTERS = 500_000
MAX_DEPTH = 24
MAX_CALLS = 2000
MAX_WORK = 100_000  # keyframes, counting each once for every call that it is in

_STRETCH = 10_000  # characters
_named_color = cache(Color)


def parse_effect(text: str, effects: Vocabulary = EFFECTS) -> Effect:
    """Read `blink(red, on=0.1)`, a bare colour or a list. `effects` are the calls that the text may make."""
    text = _stripped(text)
    if re.fullmatch(r"#\w*+|[0-9]++,[0-9]++", text):
        return solid(text)
    if not text:
        raise InputError("the effect is empty; try a colour, or something like blink(red, on=0.1, off=0.9)")
    if text.lower() in effects:
        raise InputError(f"{text} is an effect, and needs its brackets: {text.lower()}(...)")
    return _read_as(as_effect, text, effects)


def parse_palette(text: str) -> Palette:
    """Read `sunset`, `red,#08f`, `[red, '#08f']` or `Palette('sunset')`."""
    text = _stripped(text)
    if re.search(r"""[\[('"]""", text):
        return _read_as(Palette, text, {})
    return Palette(text.split(",") if "," in text else text)


def _stripped(text: str) -> str:
    if len(text := text.removeprefix("\ufeff").strip()) > MAX_CHARACTERS:
        raise InputError(f"an effect's text may have {MAX_CHARACTERS} characters, and this has {len(text)}")
    return text


def _read_as(kind: Callable[[Any], T], text: str, effects: Vocabulary) -> T:
    with _reporting_syntax(text):
        piece = outline(text)
        tree = piece.parse()
    reader = _Reader(text, effects)
    value = reader.read(piece, tree, 0)
    try:
        return kind(value)
    except InputError as error:
        raise reader.located(piece, tree, error) from None


@contextmanager
def _reporting_syntax(text: str) -> Iterator[None]:
    try:
        yield
    except SyntaxError as error:
        place = f", column {error.offset}" if error.offset else ""
        raise InputError(f"effect {quoted(text)}{place}: {_syntax_advice(text) or error.msg}") from None
    except UncuttableError:
        advice = _syntax_advice(text) or "too deeply nested, or too long for one item of a list"
        raise InputError(f"effect {quoted(text)}: {advice}") from None
    except (ValueError, RecursionError, MemoryError):
        raise InputError(f"effect {quoted(text)}: too deeply nested, or not text") from None


def _syntax_advice(text: str) -> str | None:
    if found := _search(r"""(?<!['"])#\w{1,8}""", text):
        return f"a hex colour needs quotes: '{found[0]}'"
    if found := _search(r"=\s*([0-9]{1,9}),([0-9]{1,9})", text):
        return f"{found[1]},{found[2]} has a decimal comma; write {found[1]}.{found[2]}"
    if found := _search(r"(?<![\w'\"])[0-9][0-9.]{0,9} ?(ms|s|sec|min)\b", text):
        return f"times are plain numbers of seconds, and {found[0]} has a unit"
    if _search("[\u2018\u2019\u201c\u201d]", text):
        return "these quotes are typographic; use plain ones (')"
    return None


def _search(pattern: str, text: str) -> re.Match[str] | None:
    """`re.search` for something short, a stretch at a time so that other threads can run in between."""
    for start in range(0, len(text), _STRETCH):
        found = re.compile(pattern).search(text, start, start + 2 * _STRETCH)
        if found and found.start() < start + _STRETCH:
            return found
    return None


class _Reader:
    def __init__(self, text: str, effects: Vocabulary) -> None:
        self._text = text
        self._effects = effects
        # Not a module-level cache, which would keep the effects of reloaded plugins alive.
        self._signatures: dict[Callable[..., object], inspect.Signature] = {}
        self._calls = 0
        self._open_calls = 0
        self._keyframes = 0  # made so far
        self._work = 0  # those, counted once for each call that will handle them

    def located(self, piece: Piece, node: ast.expr, problem: object) -> InputError:
        line, column = piece.place(node)
        place = f"line {line}, column {column}" if "\n" in self._text else f"column {column}"
        return InputError(f"effect {quoted(self._text)}, {place}: {problem}")

    def read(self, piece: Piece, node: ast.expr, depth: int) -> object:
        if depth > MAX_DEPTH:
            raise self.located(piece, node, f"brackets may nest {MAX_DEPTH} deep")
        match node:
            case ast.Constant(value=int(value)) if abs(value) > 1e30:
                raise self.located(piece, node, "this number is too large")
            case ast.Constant(value=str() | int() | float() | None):
                return node.value
            case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int() | float())):
                return -self.read(piece, node.operand, depth)  # type: ignore[operator]
            case ast.Tuple() | ast.List():
                kind = Bracketed if isinstance(node, ast.List) else tuple
                return kind(self.read(*item, depth + 1) for item in self._items(piece, node.elts))
            case ast.Name():
                return self._name(piece, node)
            case ast.Call(func=ast.Name(id=name)):
                return self._call(piece, node, name.lower(), depth)
        raise self.located(
            piece, node, "only effects, colours, numbers, quoted text and lists can stand here"
        )

    def _items(self, piece: Piece, nodes: list[ast.expr]) -> Iterator[tuple[Piece, ast.expr]]:
        with _reporting_syntax(self._text):
            yield from piece.items(nodes)

    def _name(self, piece: Piece, node: ast.Name) -> object:
        name = node.id.lower()
        if name in ("true", "false"):
            return name == "true"
        if name in ("inf", "nan", "infinity"):
            raise self.located(piece, node, f"{node.id} is not a usable number")
        if name in PALETTES:
            return Palette(name)
        if name not in HEX_BY_NAME:
            problem = f"{unknown('colour', node.id, [*HEX_BY_NAME, *PALETTES])} (other text needs quotes)"
            raise self.located(piece, node, problem)
        return _named_color(name)

    def _call(self, piece: Piece, node: ast.Call, name: str, depth: int) -> object:
        make, keyframes_before = self._maker(piece, node, name), self._keyframes
        self._open_calls += 1
        args = [self.read(*item, depth + 1) for item in self._items(piece, node.args)]
        options = {_key(item): self.read(piece, item.value, depth + 1) for item in node.keywords}
        try:
            if len(options) < len(node.keywords):
                raise InputError("an argument is given twice")
            if make not in self._signatures:
                self._signatures[make] = inspect.signature(make)
            _check_arguments(name, self._signatures[make], args, options)
            made = make(*args, **options)
            self._count(size_of(made) - (self._keyframes - keyframes_before))
        except InputError as error:
            raise self.located(piece, node, error) from None
        self._open_calls -= 1
        return made

    def _maker(self, piece: Piece, node: ast.Call, name: str) -> Callable[..., object]:
        self._calls += 1
        if self._calls > MAX_CALLS:
            raise self.located(piece, node, f"an effect may be made of {MAX_CALLS} others")
        make = Color if name == "color" else self._effects.get(name, Palette if name == "palette" else None)
        if name == "follow" or (make is None and name in _ONLY_IN_SCENES):
            problem = f"{name}() needs {_ONLY_IN_SCENES[name]}, so it can be used only in a scene"
            raise self.located(piece, node, problem)
        if make is None:
            raise self.located(piece, node, unknown("effect", name, self._effects))
        return make

    def _count(self, new_keyframes: int) -> None:
        """Refuse too much work before the calls around this one have begun it."""
        self._keyframes += new_keyframes
        self._work += max(new_keyframes, 0) * self._open_calls
        if self._work > MAX_WORK:
            raise InputError(
                f"a text may have {MAX_WORK} keyframes, counting each once for every call that it is in; "
                "nest long effects less deeply, and use repeat() for what recurs"
            )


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
