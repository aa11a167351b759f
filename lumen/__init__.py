"""Light for Linux handhelds: the vocabulary of scenes and plugins.

Each name is imported on first use, so importing this loads nothing heavy and opens nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lumen.effects import (
        Color,
        Effect,
        Palette,
        Place,
        Timeline,
        audio_sync,
        blink,
        breathe,
        chase,
        comet,
        cycle,
        delay,
        fade,
        follow,
        gradient,
        heartbeat,
        keyframes,
        morse,
        on_bar,
        on_beat,
        paint,
        parse_effect,
        program,
        rainbow,
        repeat,
        scale,
        sequence,
        solid,
        sparkle,
    )
    from lumen.engine.authoring.lights import Light
    from lumen.engine.authoring.scene import Plugin, Scene
    from lumen.engine.authoring.stage import Stage
    from lumen.engine.inputs.events import Event
    from lumen.engine.inputs.shared import ScreenState
    from lumen.engine.loop.recent import recent
    from lumen.engine.loop.signals import Signal, combine
    from lumen.errors import HardwareError, InputError, LumenError

__all__ = [
    "Color",
    "Effect",
    "Event",
    "HardwareError",
    "InputError",
    "Light",
    "LumenError",
    "Palette",
    "Place",
    "Plugin",
    "Scene",
    "ScreenState",
    "Signal",
    "Stage",
    "Timeline",
    "audio_sync",
    "blink",
    "breathe",
    "chase",
    "combine",
    "comet",
    "cycle",
    "delay",
    "fade",
    "follow",
    "gradient",
    "heartbeat",
    "keyframes",
    "morse",
    "on_bar",
    "on_beat",
    "paint",
    "parse_effect",
    "program",
    "rainbow",
    "recent",
    "repeat",
    "scale",
    "sequence",
    "solid",
    "sparkle",
]

_HOMES = (
    "errors",
    "effects",
    "engine.loop.signals",
    "engine.loop.recent",
    "engine.inputs.shared",
    "engine.authoring.scene",
    "engine.inputs.events",
    "engine.authoring.lights",
    "engine.authoring.stage",
)

if not TYPE_CHECKING:  # a type checker would take any misspelt name for one that this provides

    def __getattr__(name):
        if name in __all__:
            for home in _HOMES:
                if hasattr(module := import_module(f"lumen.{home}"), name):
                    return globals().setdefault(name, getattr(module, name))
        raise AttributeError(f"module 'lumen' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
