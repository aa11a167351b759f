"""The demo's tour of any board: what the chips do alone, what the host adds, and then the music."""

from collections.abc import Awaitable, Callable, Iterator
from functools import partial
from itertools import cycle
from typing import NamedTuple

import anyio

from lumen.board import Board
from lumen.board.layout import ALL
from lumen.board.planning import plan_effect
from lumen.chips.plan import TOLERANCE
from lumen.effects import Effect, blink, breathe, comet, fade, gradient, sequence, sparkle
from lumen.engine.core import Engine
from lumen.errors import InputError
from lumen.preview.device.layout import distinct_groups

# The groove plays only during these, so the times put `wash` in its break and `surge` over its drop, at 24 s.
_MUSIC = {
    "pulse": ("the lights follow the music", 3),
    "ripples": ("a ring from each kick", 4),
    "orbit": ("a comet laps once a bar", 4),
    "turn": ("the colour turns on the first beat of a bar", 5),
    "wash": ("for quiet music", 3),
    "surge": ("a build-up, and then the drop", 8),
    "fire": ("fed by the bass", 3),
    "glitter": ("a spark on each hi-hat", 3),
    "spectrum": ("bass to treble", 3),
    "beat": ("predicted, so the light lands on it", 3),
    "party": ("the chips' own audio sync, joined by the host", 4),
}


class Act(NamedTuple):
    caption: str
    seconds: float
    play: Callable[[Engine], Awaitable[None]]


class _Solo(NamedTuple):
    light: str
    effect: Effect
    tolerance: float = TOLERANCE


def acts_for(board: Board, *, music_first: bool) -> list[Act]:
    """Those that the board has the lights for."""
    music = [Act(f"{name}: {what}", time, partial(_scene, name)) for name, (what, time) in _MUSIC.items()]
    return [*music, *_effects(board)] if music_first else [*_effects(board), *music]


async def tour(engine: Engine, acts: list[Act], announce: Callable[[str], None], *, endless: bool) -> None:
    """Play each act, once or for ever."""
    for act in cycle(acts) if endless else acts:
        engine.off()
        announce(act.caption)
        with anyio.move_on_after(act.seconds):
            await act.play(engine)
            await anyio.sleep_forever()


def _effects(board: Board) -> Iterator[Act]:
    if not board.lights:
        raise InputError("the board has no lights, so there is nothing to show; add a [lights.NAME] table")
    lights = board.members(ALL)
    if solos := [solo for solo in _solos(board) if _runs_alone(board, solo)]:
        yield Act("The chips run these by themselves, and the bus falls silent", 5, partial(_alone, solos))
    indicator = max(lights, key=lambda light: (light.role == "indicator", len(light.outputs))).name
    yield Act("A message takes a light, and charging comes back", 4, partial(_priorities, indicator))
    if len(lights) > 1:
        groups = distinct_groups(board)
        track = max(groups, key=lambda name: len(groups[name]), default=ALL)
        yield Act("A comet laps a group, in the order of its lights", 4, partial(_comet, track))
    yield Act("A gradient cross-fades into another, and sparkles are added on top", 7, _layers)


def _solos(board: Board) -> Iterator[_Solo]:
    """Something for one light of each chip, and for each screen."""
    effects = cycle([breathe("amber", period=3), breathe("teal", period=4), blink("cyan", on=0.1, off=0.9)])
    for chip in board.chips.values():
        if own := [light for light in chip.lights if light.role not in ("screen", "flash")]:
            yield _Solo(max(own, key=lambda light: len(light.outputs)).name, next(effects))
    waking = sequence(fade("black", "white", duration=1.3), "white")
    yield from (_Solo(name, waking, 100) for name, light in board.lights.items() if light.role == "screen")


def _runs_alone(board: Board, solo: _Solo) -> bool:
    (plan,) = plan_effect(board, solo.light, solo.effect, tolerance=solo.tolerance).values()
    return plan.lights[solo.light].native


async def _alone(solos: list[_Solo], engine: Engine) -> None:
    for light, effect, tolerance in solos:
        engine.play(light, effect, tolerance=tolerance)


async def _priorities(light: str, engine: Engine) -> None:
    engine.play(light, breathe("amber", period=3), name="charging")
    engine.play(light, blink("dodgerblue", on=0.15, times=6), priority=10, name="message")


async def _comet(group: str, engine: Engine) -> None:
    engine.play(group, comet("magenta", period=1.2))


async def _layers(engine: Engine) -> None:
    engine.play(ALL, gradient("sunset"), transition=0.5)
    await anyio.sleep(1.5)
    engine.play(ALL, gradient("ocean", period=4), priority=1, transition=2)
    await anyio.sleep(2.5)
    engine.play(ALL, sparkle("white", rate=1), priority=2, blend="add", opacity=0.8)


async def _scene(name: str, engine: Engine) -> None:
    # The analysis runs on from act to act, so that each scene finds the pulse and the piece already known.
    with engine.audio.bars(), engine.audio.drops(), engine.audio.energy.listen():
        engine.start(name)
        await anyio.sleep_forever()
