"""The demo's tour: what the chips do alone, what the host adds, and then the music."""

from collections.abc import Callable
from itertools import cycle
from typing import NamedTuple

import anyio

from lumen.effects import blink, breathe, chase, fade, heartbeat, morse, sequence
from lumen.engine.core import Engine


class Act(NamedTuple):
    caption: str
    seconds: float
    begin: Callable[[Engine], object]


def _alone(engine: Engine) -> None:
    engine.play("status", breathe("amber", period=3))
    engine.play("logo", breathe("teal", period=4))
    engine.play("left", blink("cyan", on=0.1, off=0.9))
    engine.play("backlight", sequence(fade("black", "white", duration=1.3), "white"), tolerance=100)


def _priorities(engine: Engine) -> None:
    engine.play("status", breathe("amber", period=3), name="charging")
    engine.play("status", blink("dodgerblue", on=0.15, times=6), priority=10, name="message")


def _streamed(engine: Engine) -> None:
    engine.play("ring", chase(breathe("magenta", period=1.2)))
    engine.play("status", morse("SOS", "red", dot=0.1))
    engine.play("fun", heartbeat(bpm=70))


_EFFECTS = (
    Act("The chips run these by themselves, and the bus falls silent", 5, _alone),
    Act("A message takes the status light, and charging comes back", 4, _priorities),
    Act("The ring's chip has no engine, so the host streams to it", 4, _streamed),
)
_MUSIC = (
    Act("pulse: every light follows the music", 5, lambda engine: engine.start("pulse")),
    Act("spectrum: bass to treble", 4, lambda engine: engine.start("spectrum")),
    Act("beat: predicted, so the light lands on it", 6, lambda engine: engine.start("beat")),
    Act("party: the chips' own audio sync, joined by the host", 7, lambda engine: engine.start("party")),
)


async def tour(engine: Engine, announce: Callable[[str], None], *, music_first: bool, endless: bool) -> None:
    """Play each act, once or for ever."""
    acts = _MUSIC + _EFFECTS if music_first else _EFFECTS + _MUSIC
    for act in cycle(acts) if endless else acts:
        engine.off()
        act.begin(engine)
        announce(act.caption)
        await anyio.sleep(act.seconds)
