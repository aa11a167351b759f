"""Which kind of audio a file holds, by its content, wherever in the file that begins."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress

from lumen.audio.formats import flac, joins, mpeg, ogg, pcm
from lumen.audio.formats.content import Content
from lumen.audio.formats.headers import CHUNKED, FLAC
from lumen.audio.formats.segment import Foreign, Layout, Loss, Part, Segment, Undecodable, length_of

_Layout = Callable[[Content, int, int], Layout]

_JUNK = 1 << 20  # the most bytes before the audio, not counting tags
_HEADED: dict[bytes, _Layout] = {CHUNKED: pcm.layout, FLAC: flac.layout}
_ANY_SYNC = re.compile(b"|".join([*_HEADED, ogg.SYNC, mpeg.SYNC]))
_AAC_FRAMES = re.compile(rb"(\xff[\xf0\xf1\xf8\xf9].)(.{4,2000}?\1){4}", re.DOTALL)

# What people bring that only ffmpeg decodes. Some of these hold MP3 frames, which must not be picked out.
_FOREIGN = {
    rb".{4}(ftyp|styp|moov|mdat|wide)": "an MP4 file (m4a, AAC or ALAC)",
    rb"\x1a\x45\xdf\xa3": "a WebM or Matroska file",
    rb"\x30\x26\xb2\x75": "a WMA file",
    rb"\xff[\xf0\xf1\xf8\xf9]": "an AAC file",
    rb"\x0b\x77": "an AC-3 file",
    rb"#!AMR": "an AMR file",
    rb"wvpk": "a WavPack file",
    rb"MAC ": "a Monkey's Audio file",
    rb"TTA1": "a True Audio file",
    rb"MPCK|MP\+": "a Musepack file",
    rb"RIFF.{4}AVI ": "an AVI file",
    rb"FLV\x01": "a Flash video",
    rb"\.RMF": "a RealMedia file",
    rb"nut/multimedia": "a NUT file",
    rb"\x00\x00\x01\xba": "an MPEG video",
    rb".{0,191}?(G.{187}){5}|.{0,191}?(G.{191}){5}": "an MPEG transport stream",
    rb"OggS.{24}(\x7fFLAC|Speex)": "an Ogg file of FLAC or Speex",
}


def foreign_kind(content: Content) -> str | None:
    """What a user would call the file, if it is of a well-known kind that libsndfile cannot decode."""
    start = content.after_tags(0)
    head = content.read(start, 1200)
    if _layout_at(content, start) not in (None, ogg.layout):
        return None
    return next((kind for mark, kind in _FOREIGN.items() if re.match(mark, head, re.DOTALL)), None)


def is_aac_rip(content: Content) -> bool:
    """Whether AAC frames begin soon. Quiet samples can look the same, so rule out the other formats first."""
    return bool(_AAC_FRAMES.search(content.read(content.after_tags(0), 1 << 14)))


def layout(content: Content) -> Iterator[Part]:
    """The parts of the file, and of any that were joined to it. It is read only as far as needed."""
    end = content.before_tags()
    position = yield from _first(content, content.after_tags(0), end)
    while position < end:
        try:
            position = yield from (_layout_at(content, position) or _foreign)(content, position, end)
        except Undecodable:
            start, position = position, joins.next_file(content, position + 1, end)
            yield Loss.of_bytes(position - start)


def _first(content: Content, start: int, end: int) -> Layout:
    if found := _layout_at(content, start) or (_foreign if foreign_kind(content) else None):
        return found(content, start, end)
    if not re.match(mpeg.SYNC, content.read(start, 2)) and not start:
        with suppress(Undecodable):
            return _only(_rare(content, mpeg_too=False), end)
    for position in content.find(_ANY_SYNC, start, min(start + _JUNK, end)):
        if found := _layout_at(content, position):
            # What lies before frames or pages, which need no header, may have been more of them.
            return found(content, start if found in (mpeg.layout, ogg.layout) else position, end)
    return _only(_rare(content, mpeg_too=True), end)


def _foreign(content: Content, start: int, end: int) -> Layout:
    end = joins.after_container(content, start, end)
    return _only(Foreign(range(start, end)), end)


def _only(part: Part, end: int) -> Layout:
    yield part
    return end


def _layout_at(content: Content, position: int) -> _Layout | None:
    head = content.read(position, 12)
    if mpeg.begins(content, position):
        return mpeg.layout
    if ogg.begins(content, position):
        return ogg.layout
    if re.match(pcm.AU_SYNC, head):
        return pcm.au_layout
    return next((found for mark, found in _HEADED.items() if re.match(mark, head)), None)


def _rare(content: Content, *, mpeg_too: bool) -> Segment:
    """One of libsndfile's many other formats, as its header has it. By the name it would take any for MP3."""
    source = content.path if mpeg_too else [range(content.size)]
    return Segment(source, length_of(content, source))
