"""Checks the scene and plugin classes of a module, and copies out all that lumen will want to know of them.

This runs within the boundary, as part of the import. Later, lumen need not touch a class's attributes.
"""

import ast
import inspect
import sys
from collections.abc import Callable, Iterable, Mapping
from functools import partial, wraps
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any, NamedTuple

from msgspec import Meta

from lumen.boundary.owner import Owner
from lumen.chips import Chip
from lumen.effects import Effect
from lumen.engine.authoring.scene import Plugin, Scene
from lumen.engine.jobs.parameters import convert, parameters_of
from lumen.engine.jobs.runnable import Runnable
from lumen.engine.loading.listing import SceneInfo, info_of
from lumen.engine.output.mixing.claims import MAX_PRIORITY
from lumen.errors import InputError, LumenError

_Priority = Annotated[int, Meta(ge=-MAX_PRIORITY, le=MAX_PRIORITY)]


class Definition(NamedTuple):
    """A class that has been checked. `effects` and `chips` are what a plugin adds."""

    kind: type[Runnable]
    info: SceneInfo
    effects: Mapping[str, Callable[..., Effect]]
    chips: tuple[type[Chip], ...]


def definitions_in(source: object, origin: str) -> list[Definition]:
    """Of the scenes and plugins that a module defines, or of the one that `source` is."""
    found = [source]
    if isinstance(source, ModuleType):
        public = (item for name, item in vars(source).items() if not name.startswith("_"))
        found = [item for item in public if getattr(item, "__module__", None) == source.__name__]
    return [
        _definition(item, origin)
        for item in found
        if inspect.isclass(item) and issubclass(item, Scene | Plugin)
    ]


def _definition(kind: type[Runnable], origin: str) -> Definition:
    if not inspect.iscoroutinefunction(kind.run):
        raise _mistake(kind, "run", "must be declared with `async def run(self, stage)`")
    try:
        parameters_of(kind)
    except (NameError, SyntaxError) as error:  # from an annotation in quotes, which has no line of its own
        raise _mistake(kind, "__annotations__", f"cannot be read: {error}") from None
    for name, wanted, advice in (
        ("priority", _Priority, f"must be a whole number from {-MAX_PRIORITY} to {MAX_PRIORITY}"),
        ("lights", dict[str, str], 'must map names to names, as in {"status": "logo"}'),
    ):
        try:
            convert(getattr(kind, name), wanted)
        except InputError:
            raise _mistake(kind, name, advice) from None
    if isinstance(kind.needs, str):  # `("status")`, with no comma
        kind.needs = (kind.needs,)
    kind.needs = _tuple_of(kind, "needs", "names of lights", '"status"', lambda item: isinstance(item, str))
    if not issubclass(kind, Plugin):
        return Definition(kind, info_of(kind), {}, ())
    effects = _tuple_of(kind, "effects", "functions", "siren", _is_function)
    chips = _tuple_of(kind, "chips", "Chip classes that have a TYPE", "MyChip", _is_chip_type)
    return Definition(
        kind, info_of(kind), {make.__name__.lower(): _owned(make, origin) for make in effects}, chips
    )


def _tuple_of(kind: type, name: str, what: str, example: str, fits: Callable[[Any], bool]) -> tuple[Any, ...]:
    value = getattr(kind, name)
    if isinstance(value, Iterable) and all(map(fits, items := tuple(value))):
        return items
    raise _mistake(kind, name, f"must be a tuple of {what}, as in ({example},) with its comma")


def _is_function(item: object) -> bool:
    return callable(item) and isinstance(getattr(item, "__name__", None), str)


def _is_chip_type(item: object) -> bool:
    return inspect.isclass(item) and issubclass(item, Chip) and isinstance(getattr(item, "TYPE", None), str)


def _owned(make: Callable[..., Effect], origin: str) -> Callable[..., Effect]:
    """An effect's function, called within the boundary. If it fails, that is a mistake in the effect's text."""

    @wraps(make)
    def call(*args: object, **options: object) -> Effect:
        return Owner(origin).call_or_refuse(f"{call.__name__} failed", partial(make, *args, **options))

    return call


def _mistake(kind: type, attribute: str, advice: str) -> LumenError:
    return LumenError(f"{kind.__name__}.{attribute} {advice}{_place_of(kind, attribute)}")


def _place_of(kind: type, attribute: str) -> str:
    """Where the attribute is set in the class's body, or else where the class begins. Python records neither."""
    holder = next(base for base in kind.__mro__ if attribute in vars(base))
    try:
        path = str(sys.modules[holder.__module__].__file__)
        tree = ast.parse(Path(path).read_bytes())
    except (KeyError, AttributeError, OSError, SyntaxError):
        return ""
    for node in ast.walk(tree):
        if isinstance(node, ast.ClassDef) and node.name == holder.__name__:
            lines = (
                statement.lineno for statement in reversed(node.body) if attribute in _names_set(statement)
            )
            return f", at {path}:{next(lines, node.lineno)}"
    return ""


def _names_set(statement: ast.stmt) -> set[str]:
    if isinstance(statement, ast.FunctionDef | ast.AsyncFunctionDef):
        return {statement.name}
    return {
        node.id
        for node in ast.walk(statement)
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    }
