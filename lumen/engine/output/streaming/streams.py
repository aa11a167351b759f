"""What the frame path reads for one streamed light: its codes, and when they next change."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, Protocol, TypeAlias

from lumen.chips import Ladder
from lumen.chips.streaming import FRAME, codes, next_frame
from lumen.effects import AudioSync, Color, Follow, Timeline, follow
from lumen.effects.blends import Rgb
from lumen.effects.cursor import Cursor
from lumen.effects.live import Drawn
from lumen.engine.loop.signals import Signal
from lumen.engine.output.mixing.claims import Claim
from lumen.engine.output.mixing.cues import Cue
from lumen.engine.output.mixing.tracks import Track

Mirror: TypeAlias = Callable[[AudioSync], Signal[Color]]

_UNSEEN = 1 / 512  # a change of level
# While a signal moves, timed layers ride on its frames. They ask for one of their own after this many seconds, which is
# longer than a block of audio.
_BETWEEN_BLOCKS = 0.04


class Stream(Protocol):
    """One cue, while the host writes its values. Whoever opens it sets `ladders` from the plan."""

    cue: Cue
    ladders: tuple[Ladder, ...]

    def codes(self, t: float) -> tuple[int, ...]:
        """A code for each output, for the frame that starts at `t`."""

    def next_change(self, t: float) -> float:
        """When to ask again after the frame at `t`, unless a signal moves first."""

    def close(self) -> None:
        """Stop listening to signals."""


def open_stream(cue: Cue, mirror: Mirror, moved: Callable[[], None]) -> Stream:
    """`moved` is called when a signal that it follows has a new value."""
    stream: Stream
    if cue.timeline:
        stream = _Timed(cue)
    elif isinstance(cue.effect, Follow | AudioSync):
        stream = _Followed(cue, mirror, moved)
    else:
        stream = _Mixed(cue, mirror, moved)
    return cue.limited(stream) if cue.limited else stream


class _Timed:
    def __init__(self, cue: Cue) -> None:
        self.cue = cue
        self.ladders: tuple[Ladder, ...] = ()
        assert cue.timeline
        self._cursor = Cursor(cue.timeline)

    def codes(self, t: float) -> tuple[int, ...]:
        return codes(self.ladders, self._cursor.at(self._age(t) + FRAME / 2))

    def next_change(self, t: float) -> float:
        assert self.cue.timeline
        age = self._age(t)
        return t + next_frame(self.cue.timeline, self.ladders, age) - age

    def close(self) -> None:
        pass

    def _age(self, t: float) -> float:
        return 0.0 if self.cue.start is None else max(t - self.cue.start, 0.0)


class _Followed:
    """One claim that follows a signal."""

    def __init__(self, cue: Cue, mirror: Mirror, moved: Callable[[], None]) -> None:
        self.cue = cue
        self.ladders: tuple[Ladder, ...] = ()
        self.close = _listen(cue.claim, mirror, moved)

    def codes(self, t: float) -> tuple[int, ...]:
        return codes(self.ladders, self.cue.claim.latest)

    def next_change(self, t: float) -> float:
        return math.inf


class _Mixed:
    """Mixes each frame from the tracks as they are then."""

    def __init__(self, cue: Cue, mirror: Mirror, moved: Callable[[], None]) -> None:
        self.cue = cue
        self.ladders: tuple[Ladder, ...] = ()
        self._moved, self._heard = moved, False
        claims = [track for track in cue.positions if isinstance(track, Claim)]
        self._drawn = [claim for claim in claims if isinstance(claim.effect, Drawn)]
        timed = [(track, timeline) for track in cue.positions if (timeline := track.timeline)]
        self._colors: dict[Track, Rgb | None] = {track: timeline.steady for track, timeline in timed}
        self._timed = [(track, timeline) for track, timeline in timed if timeline.steady is None]
        self._cursors = [(track, Cursor(timeline)) for track, timeline in self._timed]
        self._live = [claim for claim in claims if claim.timeline is None]
        self._closers = [_listen(each, mirror, self._hear) for each in self._live if each not in self._drawn]

    def codes(self, t: float) -> tuple[int, ...]:
        colors, middle = self._colors, t + FRAME / 2
        for claim in self._drawn:
            _draw(claim, middle)
        for claim in self._live:
            colors[claim] = claim.latest
        for track, cursor in self._cursors:
            colors[track] = cursor.at(track.clock.position(middle))
        return codes(self.ladders, self.cue.mix.color(colors.get))

    def next_change(self, t: float) -> float:
        heard, self._heard = self._heard, False
        if not (self._timed or self._drawn):
            return math.inf
        if heard:
            return t + _BETWEEN_BLOCKS
        if self._drawn:
            return t + FRAME
        waits = (_still_for(timeline, track.clock.position(t + FRAME / 2)) for track, timeline in self._timed)
        return t + max(min(waits), FRAME)

    def close(self) -> None:
        for close in self._closers:
            close()

    def _hear(self) -> None:
        self._heard = True
        self._moved()


def _listen(claim: Claim, mirror: Mirror, moved: Callable[[], None]) -> Callable[[], None]:
    """Keep a live claim's `latest` colour fresh, until what this returns is called."""
    effect = follow(mirror(claim.effect)) if isinstance(claim.effect, AudioSync) else claim.effect
    assert isinstance(effect, Follow)
    signal, listening = effect.signal, ExitStack()

    def heard(value: Any) -> None:
        claim.latest = value if type(value) is Color else effect.color_of(value)
        moved()

    def close() -> None:
        try:
            claim.owner.call(listening.close)
        except Exception as error:
            claim.owner.fail(error)

    try:
        if isinstance(signal, Signal):
            listening.enter_context(signal.relay(heard, claim.fail))
        else:
            claim.owner.call(lambda: listening.enter_context(signal.listen(heard, claim.fail)))
    except Exception as error:  # the signal's source is a scene's code
        claim.fail(error)
    return close


def _draw(claim: Claim, t: float) -> None:
    if isinstance(claim.effect, Drawn) and not claim.gone:
        try:
            claim.latest = Color(claim.owner.call(claim.effect.color_at, claim.clock.position(t)))
        except Exception as error:  # it is a scene's code
            claim.fail(error)


def _still_for(timeline: Timeline, position: float) -> float:
    """The seconds for which it will not move enough to be seen."""
    for start, ramp in timeline.played(position):
        rise = math.dist(ramp.start, ramp.end)
        return min(start + ramp.duration - position, ramp.duration * _UNSEEN / rise if rise else math.inf)
    return math.inf
