"""What has been typed into the effect editor, and the same as a scene file."""

import ast

import msgspec

from lumen.chips.plan import EngineName
from lumen.effects import Effect
from lumen.effects.blends import Blend
from lumen.effects.text import EFFECTS

_IMPORTABLE = {*EFFECTS, "Palette"}
_TERMS = ("engine", "transition", "opacity", "blend")
_SCENE = """from lumen import {names}
{note}

class MyEffect(Scene):
    async def run(self, stage: Stage) -> None:
        effect = {effect}
        await stage.light({light!r}).play(effect{terms})
"""


class Draft(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """What has been typed, for a light or a group. `engine` forces one, and `member` is the light to draw.

    The terms of layers go only into the Python: the curves are those of the effect alone.
    """

    light: str
    effect: str
    engine: EngineName | None = None
    member: str | None = None
    transition: float = 0.0
    opacity: float = 1.0
    blend: Blend = "over"


def as_python(effect: Effect, draft: Draft) -> str:
    """A scene file that plays the effect."""
    tree = ast.parse(effect.text, mode="eval")
    quoting = _Quoting()
    text = ast.unparse(quoting.visit(tree))
    foreign = sorted(quoting.called - _IMPORTABLE)
    given, plain = {term: getattr(draft, term) for term in _TERMS}, Draft(draft.light, draft.effect)
    return _SCENE.format(
        names=", ".join(["Scene", "Stage", *sorted(quoting.called & _IMPORTABLE)]),
        note=f"# Import from your plugin: {', '.join(foreign)}\n" if foreign else "",
        effect=text,
        light=draft.light.lower(),
        terms="".join(
            f", {term}={value!r}" for term, value in given.items() if value != getattr(plain, term)
        ),
    )


class _Quoting(ast.NodeTransformer):
    """Puts quotes round bare colour names, and notes which functions are called."""

    def __init__(self) -> None:
        self.called: set[str] = set()

    def visit_Call(self, node: ast.Call) -> ast.Call:
        self.called.add(ast.unparse(node.func))
        return ast.Call(node.func, list(map(self.visit, node.args)), list(map(self.visit, node.keywords)))

    def visit_Name(self, node: ast.Name) -> ast.Constant:
        return ast.Constant(node.id)
