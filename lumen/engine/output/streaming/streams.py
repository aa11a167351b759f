"""What the frame path reads for one streamed light: its codes, and when they next change."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, Protocol, TypeAlias

from lumen.chips import Ladder
from lumen.chips.streaming import FRAME, codes, next_frame
from lumen.effects import AudioSync, Color, Follow, follow
from lumen.effects.blends import Rgb
from lumen.effects.cursor import Cursor
from lumen.effects.live import Drawn
from lumen.engine.loop.signals import Signal
from lumen.engine.output.mixing.claims import Claim
from lumen.engine.output.mixing.cues import Cue
from lumen.engine.output.mixing.tracks import Track
from lumen.engine.output.streaming.beats import BeatReader

Mirror: TypeAlias = Callable[[AudioSync], Signal[Color]]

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
        self._drawn = {claim: claim.effect for claim in claims if isinstance(claim.effect, Drawn)}
        timed = [(track, timeline) for track in cue.positions if (timeline := track.timeline)]
        self._colors: dict[Track, Rgb | None] = {track: timeline.steady for track, timeline in timed}
        self._cursors = [(track, Cursor(timeline)) for track, timeline in timed if timeline.steady is None]
        self._live = [claim for claim in claims if isinstance(claim.effect, Follow | AudioSync)]
        self._closers = [_listen(claim, mirror, self._hear) for claim in self._live]
        self._readers: list[tuple[Claim, BeatReader]] = []
        if cue.phrase:
            claims_in_time, pulse = cue.phrase.phrasing.claims, cue.phrase.phrasing.pulse
            self._readers = [
                (each, BeatReader(each, effect, pulse)) for each, effect in claims_in_time.items()
            ]
            listening = ExitStack()
            listening.enter_context(pulse.present.relay(lambda _: moved()))
            self._closers.append(listening.close)

    def codes(self, t: float) -> tuple[int, ...]:
        colors, middle = self._colors, t + FRAME / 2
        for claim, drawn in self._drawn.items():
            colors[claim] = claim.drawn(drawn, claim.clock.position(middle))
        for claim in self._live:
            colors[claim] = claim.latest
        for track, cursor in self._cursors:
            colors[track] = cursor.at(track.clock.position(middle))
        for claim, reader in self._readers:
            colors[claim] = reader.color(middle)
        return codes(self.ladders, self.cue.mix.color(colors.get))

    def next_change(self, t: float) -> float:
        heard, self._heard, middle = self._heard, False, t + FRAME / 2
        if not (self._cursors or self._drawn or self._readers):
            return math.inf
        if heard:
            return t + min([_BETWEEN_BLOCKS, *(reader.until_the_beat(middle) for _, reader in self._readers)])
        if self._drawn:
            return t + FRAME
        waits = [cursor.still_for(track.clock.position(middle)) for track, cursor in self._cursors]
        waits += [reader.still_for(middle) for _, reader in self._readers]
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
