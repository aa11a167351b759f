"""How a light follows the beats: by resting, by streaming, or by passages that its chip plays alone.

Streaming is right at any moment, so it is what a light falls back on. It gets a passage only once that has been
rehearsed, which is to say compiled and found fit for the chip. So no beat has to wait for a compiler.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from lumen.effects import Timeline
from lumen.effects.baking import Playing
from lumen.effects.mixes import Mix, Stack
from lumen.effects.musical import Musical
from lumen.effects.passages import passage_length, within_first_lap
from lumen.engine.inputs.pulse import Count, Pulse
from lumen.engine.output.mixing.claims import Claim
from lumen.engine.output.mixing.tracks import Track

_MAX_REHEARSED = 64  # passages


class Start(NamedTuple):
    """All that decides what a passage is: the pace, and where each musical claim is in which course."""

    pace: float
    places: tuple[Playing, ...]


@dataclass(eq=False)
class Phrasing:
    """What is known of one mix that has musical `claims`. It lasts from cue to cue."""

    mix: Mix
    claims: Mapping[Claim, Musical]
    pulse: Pulse
    steady: Mapping[Track, Timeline] | None  # the other tracks; None if the mix is not for a chip's engine
    rehearsed: dict[Start, Timeline] = field(default_factory=dict)
    refused_at: float = 0.0  # the pace at which a passage has proved unfit for the chip

    @classmethod
    def of(cls, mix: Mix, pulse: Pulse, *, for_the_chip: bool) -> "Phrasing | None":
        """None if nothing in the mix counts beats."""
        tracks: list[Track] = list(mix.sources())
        claims = {
            each: each.effect
            for each in tracks
            if isinstance(each, Claim) and isinstance(each.effect, Musical)
        }
        if not claims:
            return None
        steady = {
            each: each.timeline for each in tracks if each.timeline and each.timeline.steady is not None
        }
        timed = all(isinstance(effect.share, Timeline) for effect in claims.values())
        moves = not all(effect.only_steps for effect in claims.values())
        alone = isinstance(mix, Stack) and len(claims) + len(steady) == len(tracks)
        playable = for_the_chip and timed and moves and alone
        return cls(mix, claims, pulse, steady if playable else None)

    def positions(self, count: Count | None) -> list[int | None]:
        return [claim.entry.position(effect, count) for claim, effect in self.claims.items()]

    def rests(self, count: Count | None) -> bool:
        return all(position is None for position in self.positions(count))

    def start(self, count: Count | None) -> Start | None:
        """Of the passage that would begin on this beat, if the chip might play one."""
        if count is None or self.steady is None or count.pace == self.refused_at or self.rests(count):
            return None
        places = []
        for effect, position in zip(self.claims.values(), self.positions(count), strict=True):
            course = effect.rest if position is None else effect.course(count.per_bar)
            assert isinstance(course, Timeline)
            places.append(within_first_lap(course, position or 0))
        return Start(count.pace, tuple(places))

    def sources(self, start: Start) -> dict[Track, Playing]:
        steady = {
            track: Playing(Timeline(final=each.at(0)), 0.0) for track, each in (self.steady or {}).items()
        }
        return steady | dict(zip(self.claims, start.places, strict=True))

    def note_rehearsed(self, start: Start, timeline: Timeline | None) -> None:
        """With no timeline, the chip cannot play it."""
        if timeline is None:
            self.refused_at = start.pace
            self.rehearsed.clear()
            return
        if len(self.rehearsed) >= _MAX_REHEARSED:
            del self.rehearsed[next(iter(self.rehearsed))]
        self.rehearsed[start] = timeline


class Phrase(NamedTuple):
    """The part of a cue that depends on the beats. It rests if it has no `first` beat, and streams with no `start`."""

    phrasing: Phrasing
    first: Count | None = None
    start: Start | None = None

    def holds(self, count: Count | None) -> bool:
        """Whether the cue is still right when `count` is the present beat."""
        phrasing, first = self.phrasing, self.first
        if count is None or first is None or phrasing.rests(count):
            return first is None and phrasing.rests(count)
        if self.start is None:
            return count == first or phrasing.start(count) not in phrasing.rehearsed
        played = count.number - first.number
        expected = [None if each is None else each + played for each in phrasing.positions(first)]
        same_run = count.run == first.run and (played > 0 or count == first)
        return (
            same_run and played < passage_length(self.start.places) and phrasing.positions(count) == expected
        )

    def to_rehearse(self, count: Count) -> Start | None:
        """The start of a passage that may begin on this beat, if it has not been rehearsed."""
        start = self.phrasing.start(count)
        return None if start in self.phrasing.rehearsed or (self.start and self.holds(count)) else start
