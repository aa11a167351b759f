"""A scene that another presents as part of itself, as a playlist does."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass

from lumen.errors import InputError, quoted
from lumen.naming import canonical_name


@dataclass(frozen=True)
class Presentation:
    """Which scene it is, and what it takes over from its presenter."""

    scene: str
    priority: int
    opacity: float
    lights: Mapping[str, str]
    entrance: float  # the seconds of the cross-fade from the scene that was presented before


def read_scene(text: str) -> tuple[str, dict[str, str]]:
    """The name and the parameters in "NAME KEY=VALUE ...", which is split into words as by a shell."""
    if not isinstance(text, str):
        raise TypeError(f'give a scene as text, such as "candle color=red", and not {type(text).__name__}')
    try:
        name, *settings = shlex.split(text) or [""]
    except ValueError as error:
        raise InputError(f"{quoted(text)} is not a scene: {str(error).lower()}") from None
    if not name or "=" in name or not all("=" in setting for setting in settings):
        raise InputError(
            f'{quoted(text)} is not a scene; write "NAME KEY=VALUE ...", with commas between scenes'
        )
    return canonical_name(name), dict(setting.split("=", 1) for setting in settings)
