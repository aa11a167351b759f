"""A listing of a surface: for each owner, such as a class or a command, the shape of each of its members.

    lumen:Signal
        heard name value: value
        wait_until: async def(condition=...)

A shape is a signature, `value`, `flag`, `one of` some words, or the JSON types or base classes of something.
"""

import inspect
from collections import defaultdict
from inspect import Parameter
from pathlib import Path

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/commit"))

_POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
_VARIADIC = {Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD}


def text_of(surface):
    lines = []
    for owner, members in surface.items():
        by_shape = defaultdict(list)
        for name, shape in sorted(members.items()):
            by_shape[shape].append(name)
        lines += [owner, *(f"    {' '.join(names)}: {shape}" for shape, names in by_shape.items())]
    return "\n".join(lines) + "\n"


def parse(text):
    surface = {}
    for line in text.splitlines():
        if line.startswith(" "):
            names, _, shape = line.partition(": ")
            surface[next(reversed(surface))] |= dict.fromkeys(names.split(), shape)
        else:
            surface[line] = {}
    return surface


def broken_promises(released, current):
    """A line for each member of `released` that `current` lacks, or has in a shape that does not serve."""
    for owner, members in released.items():
        if owner not in current:
            yield f"{owner} is gone"
            continue
        for name, shape in members.items():
            if name not in current[owner]:
                yield f"{owner}: {name} is gone"
            elif not serves(shape, current[owner][name]):
                yield f"{owner}: {name} was {shape}, and is {current[owner][name]}"


def serves(old, new):
    """Whether whatever was written for the shape `old` works with `new`."""
    if "(" in old and "(" in new:
        return old.partition("(")[0] == new.partition("(")[0] and _takes(_signature(old), _signature(new))
    if old.startswith("json"):  # null says nothing about the type that a value has at other times
        return old == "json" or set(new.split()) <= set(old.split())
    if old.startswith(("one of", "class")):
        return set(old.split()) <= set(new.partition("(")[0].split())
    return old == new


def _signature(shape):
    return inspect.signature(eval(f"lambda {shape[shape.index('(') + 1 : -1]}: None"))


def _takes(old, new):
    named = [one for one in old.parameters.values() if one.kind not in _VARIADIC]
    required = [one for one in named if one.default is Parameter.empty]
    old_rest, new_rest = ({one.kind for one in it.parameters.values()} & _VARIADIC for it in (old, new))
    if old_rest - new_rest:
        return False
    if Parameter.VAR_KEYWORD in old_rest and _positional_only(new) < _positional_only(old):
        return False  # a keyword that used to be passed on would now collide
    return all(
        _binds(new, given, positional)
        for given in (named, required)
        for positional in (_POSITIONAL, (Parameter.POSITIONAL_ONLY,))
    )


def _positional_only(signature):
    return sum(one.kind is Parameter.POSITIONAL_ONLY for one in signature.parameters.values())


def _binds(signature, given, positional):
    """Whether a call is taken, with each argument that has a name still arriving under it."""
    args = [one for one in given if one.kind in positional]
    try:
        bound = signature.bind(*args, **{one.name: one for one in given if one not in args})
    except TypeError:
        return False
    return all(
        one.name == name or one.kind is Parameter.POSITIONAL_ONLY
        for name, one in bound.arguments.items()
        if isinstance(one, Parameter)
    )
