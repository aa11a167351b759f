"""Makes the cue of a light whose mix counts beats: a rest, a stream, or a passage for its chip."""

from dataclasses import replace

import anyio

from lumen.effects import Timeline
from lumen.effects.passages import passage, passage_length
from lumen.engine.inputs.pulse import Count, Pulse
from lumen.engine.loop.virtual import off_the_loop
from lumen.engine.output.mixing.cueing import cue_for, is_alone, streamed_cue
from lumen.engine.output.mixing.cues import Cue
from lumen.engine.output.mixing.limits import Visible
from lumen.engine.output.mixing.phrasing import Phrase, Phrasing, Start
from lumen.engine.output.mixing.shares import worked_out
from lumen.engine.output.mixing.tracks import Track

_LATE = 0.005  # seconds after its beat, up to which a passage is still begun


def phrasing_of(visible: Visible, before: Cue | None, pulse: Pulse, *, capped: bool) -> Phrasing | None:
    """That of the cue `before`, if the mix is still the same. None if nothing in it counts beats.

    Under a cap on flashing it is always streamed, since only a stream can be held back when beats come early.
    """
    new = Phrasing.of(visible.mix, pulse, for_the_chip=not capped and visible.top.terms.engine != "stream")
    old = before.phrase.phrasing if before and before.phrase else None
    return (
        old if old and new and (old.mix, old.claims, old.steady) == (new.mix, new.claims, new.steady) else new
    )


async def musical_cue(
    phrasing: Phrasing, visible: Visible, t: float, before: Cue | None, seen: int, *, asleep: bool
) -> Cue:
    """As `cue_for`, but for the present beat."""
    beat = None if asleep else phrasing.pulse.now()
    if beat is None or phrasing.rests(beat):
        cue = await cue_for(visible, t, before, seen, asleep=asleep)
        return replace(
            cue, phrase=Phrase(phrasing), note=cue.note or "it rests until there is a beat to start on"
        )
    start = phrasing.start(beat)
    if before and start in phrasing.rehearsed and _is_in_time(beat):
        return _passage_cue(before, Phrase(phrasing, beat, start), phrasing.rehearsed[start])
    return replace(await streamed_cue(visible, t, before, seen), phrase=Phrase(phrasing, beat))


def played_again(cue: Cue, beat: Count | None) -> Cue | None:
    """The cue itself if it holds on this beat, or its passage once more if that is what follows. Else None."""
    if not (phrase := cue.phrase) or phrase.holds(beat):
        return cue
    start, phrasing = phrase.phrasing.start(beat), phrase.phrasing
    if not (beat and start and phrase.start and start.places == phrase.start.places and _is_in_time(beat)):
        return None
    # When the pace moves, the old passage serves until the new one has been compiled.
    if start != phrase.start and start in phrasing.rehearsed:
        return None
    phrase = phrase._replace(first=beat)
    return replace(cue, start=beat.time, phrase=phrase, positions=_positions(cue, beat))


async def draft_passage(cue: Cue, beat: Count) -> Cue | None:
    """The cue that would follow on this beat, if that is a passage which has not been rehearsed."""
    if not (cue.phrase and (start := cue.phrase.to_rehearse(beat))):
        return None
    phrasing = cue.phrase.phrasing
    if timeline := await off_the_loop(_passage, phrasing, start):
        return _passage_cue(cue, Phrase(phrasing, beat, start), timeline)
    phrasing.note_rehearsed(start, None)
    return None


def note_rehearsed(draft: Cue, *, fit: bool) -> None:
    """A draft has been compiled, and is `fit` if its chip can play it."""
    assert draft.phrase and draft.phrase.start and isinstance(draft.effect, Timeline)
    draft.phrase.phrasing.note_rehearsed(draft.phrase.start, draft.effect if fit else None)


def _passage(phrasing: Phrasing, start: Start) -> Timeline | None:
    timeline = passage(phrasing.mix, phrasing.sources(start), passage_length(start.places), start.pace)
    return timeline and worked_out(timeline)


def _passage_cue(before: Cue, phrase: Phrase, timeline: Timeline) -> Cue:
    beat = phrase.first
    assert beat
    return Cue(
        before.mix,
        before.claim,
        timeline,
        _positions(before, beat),
        beat.time,
        alone=is_alone(before.mix),
        turned=True,
        phrase=phrase,
        note=f"the host starts it on the beat, compiled for {60 / beat.pace:.0f} BPM",
    )


def _positions(cue: Cue, beat: Count) -> dict[Track, float]:
    return {track: track.clock.position(beat.time) for track in cue.mix.sources()}


def _is_in_time(beat: Count) -> bool:
    return anyio.current_time() < beat.time + _LATE
