"""`transition` and `opacity`, which every scene takes unless it has a use of its own for the name."""

import inspect
from typing import Annotated, Any, NamedTuple

from msgspec import Meta

from lumen.effects.effect import MAX_SECONDS
from lumen.engine.jobs.parameters import parameters_of

_HIGHEST = {"transition": MAX_SECONDS, "opacity": 1}


class Layering(NamedTuple):
    """How a job joins what lies beneath it: the seconds of its fades, and how much of it shows."""

    transition: float = 0.0
    opacity: float = 1.0


def layering_parameters(kind: type) -> dict[str, Any]:
    """The type of each of the two, leaving out one that is a field of the class."""
    fields = {name.lower() for name in parameters_of(kind)}
    return {
        name: Annotated[float, Meta(ge=0, le=highest)]
        for name, highest in _HIGHEST.items()
        if name not in fields
    }


def layering_of_class(kind: type) -> Layering:
    """What its class attributes say. One that is no number in range, such as a method, is the class's own affair."""
    found = {name: inspect.getattr_static(kind, name, None) for name in layering_parameters(kind)}
    return Layering(
        **{
            name: float(value)
            for name, value in found.items()
            if isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value <= _HIGHEST[name]
        }
    )
