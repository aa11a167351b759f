"""The built-in groove as written music: its tempo, its form and its parts."""

from typing import NamedTuple

RATE = 32_000
BPM = 120
BEATS_PER_BAR = 4
BAR = BEATS_PER_BAR * 60 / BPM
"""Seconds in a bar. The first begins at time 0."""

# Am7, Fmaj7, Cmaj7, G6, for a bar each and over and over: the bass note and the chord, as MIDI notes.
HARMONY = ((33, (57, 60, 64, 67)), (29, (57, 60, 64, 65)), (36, (55, 59, 60, 64)), (31, (55, 59, 62, 64)))


class Bar(NamedTuple):
    """Sixteenths for each instrument. For the bass, bell and lead a digit is a note, for others a strength."""

    kick: str = ""
    clap: str = ""
    hat: str = ""
    open_hat: str = ""
    crash: str = ""
    riser: str = ""
    bass: str = ""
    keys: str = ""
    pad: str = ""
    bell: str = ""
    lead: str = ""


_BELL = "3.2.0..1..2.3..1"
_FILL = "....9.....3.9.57"

_PLAIN = Bar(
    kick="9...9...9...9...",
    clap="....9.......9...",
    hat="3..23..23..23.22",
    open_hat="..9...9...9...9.",
    bass="..0...0...0..01.",
    keys="9..6..7.........",
)
_TUNE = _PLAIN._replace(bell=_BELL)
_CALM = Bar(pad="9", keys="5...3...4...3...", bell=_BELL)
_FULL = _TUNE._replace(hat="5.345.345.345.44", bass="..00..01..00.010", pad="9", lead="0.0.2..3..2.1.2.")

FORM = {
    "verse": (*[_PLAIN] * 3, _PLAIN._replace(clap=_FILL), *[_TUNE] * 3, _TUNE._replace(clap=_FILL)),
    "break": (_CALM, _CALM._replace(hat="2...2...2...2...")),
    "build-up": (
        _CALM._replace(clap="2...2...3.2.3.2.", hat="3.2.3.2.3.2.3.2.", riser="3"),
        _CALM._replace(clap="4.3.4.3.545465..", hat="4.3.4.3.5.4.5...", riser="9"),
    ),
    "drop": (_FULL._replace(crash="9"), _FULL, _FULL, _FULL._replace(clap=_FILL)) * 2,
}
"""The sections in order. The break and its build-up have neither kick nor bass."""

PIECE = tuple(bar for section in FORM.values() for bar in section)
BARS = len(PIECE)
DURATION = BARS * BAR


def start_of(section: str) -> float:
    """The time at which a section of `FORM` first begins. It comes again every `DURATION` seconds."""
    names = list(FORM)
    return BAR * sum(len(FORM[name]) for name in names[: names.index(section)])
