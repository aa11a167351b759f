"""Decoding a file's parts in turn: by libsndfile, and by ffmpeg where that cannot or gives up."""

from collections.abc import Generator, Iterable
from contextlib import closing, suppress
from math import inf
from pathlib import Path

from lumen.audio.formats import ffmpeg
from lumen.audio.formats.content import Content
from lumen.audio.formats.segment import Decoded, Foreign, Loss, Part, Segment, Undecodable, View, read

_Audio = Generator[Decoded | Loss, None, None]

_SLACK = 0.001  # seconds


def decode(content: Content, layout: Iterable[Part], start: float) -> _Audio:
    """The audio from `start` seconds on, with each loss in its place. Those before `start` come first."""
    for part in layout:
        if isinstance(part, Loss):
            yield part
        elif isinstance(part, Foreign):
            start = yield from _foreign(content, part, start)
        elif start >= part.seconds:
            start -= part.seconds
        else:
            yield from _salvage(content, part, start)
            start = 0.0


def _foreign(content: Content, part: Foreign, start: float) -> Generator[Decoded | Loss, None, float]:
    """Returns what is left of `start`. Only decoding shows that, so ffmpeg may seek only in the last part."""
    first, last = part.span.start <= content.after_tags(0), part.span.stop >= content.before_tags()
    seek, span = start if last else 0.0, None if first and last else part.span
    try:
        length = yield from _between(ffmpeg.decode(content.path, seek, span), start - seek, inf)
    except Undecodable:
        if first:
            raise
        yield Loss.of_bytes(len(part.span))
        return start
    return max(start - seek - length, 0.0)


def _salvage(content: Content, segment: Segment, start: float) -> _Audio:
    with suppress(Undecodable):
        for decoded in read(content, segment, start):
            start += len(decoded.frames) / decoded.rate
            yield decoded
    if segment.seconds - start <= _SLACK:
        return
    if segment.split:
        yield from decode(content, segment.split(), start)
        return
    source = content.path if isinstance(segment.source, Path) else View(content, segment.source)
    rest = _between(ffmpeg.decode(source, 0.0), segment.lead + start, segment.lead + segment.seconds)
    with suppress(Undecodable), closing(rest):
        for part in rest:
            if isinstance(part, Decoded):
                start += len(part.frames) / part.rate
                yield part
    if segment.seconds - start > _SLACK:
        yield Loss(segment.seconds - start)


def _between(audio: _Audio, start: float, end: float) -> Generator[Decoded | Loss, None, float]:
    """What lies between two times. Returns the seconds that were decoded."""
    time = 0.0
    with closing(audio):
        for part in audio:
            if isinstance(part, Loss):
                yield part
                continue
            length = len(part.frames) / part.rate
            first, last = (round(min(max(t - time, 0), length) * part.rate) for t in (start, end))
            if first < last:
                yield Decoded(part.frames[first:last], part.rate)
            time += length
    return time
