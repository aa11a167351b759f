"""Standard MIDI files, read as notes and labelled from their tempo map and time signatures."""

import struct
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .clip import Times
from .form import Note

NOTE_OFF, NOTE_ON, CONTROL, PROGRAM, PRESSURE, META = 0x80, 0x90, 0xB0, 0xC0, 0xD0, 0xFF
VOLUME, EXPRESSION, SUSTAIN = 7, 11, 64
TEMPO, TIME_SIGNATURE = 0x51, 0x58
DRUM_CHANNEL = 9


class Event(NamedTuple):
    quarter: float  # when, in quarter notes
    kind: int
    channel: int  # or the type of a meta event
    data: bytes


@dataclass(frozen=True)
class Score:
    """Everything is in seconds."""

    parts: dict[int, list[Note]]  # by General MIDI program
    drums: list[Note]
    beats: Times
    downbeats: Times


def read(file: bytes) -> Score:
    """Pitch bends are left out. A beat is a quarter note, or a dotted one in 6/8, 9/8 and 12/8."""
    events = sorted(_events(file), key=lambda event: event.quarter)
    quarters, seconds = _tempo_map(events)
    parts: dict[int, list[Note]] = defaultdict(list)
    drums: list[Note] = []
    for channel, program, note in _notes(events):
        start, end = np.interp([note.start, note.start + note.length], quarters, seconds).tolist()
        (drums if channel == DRUM_CHANNEL else parts[program]).append(
            note._replace(start=start, length=end - start)
        )
    beats, downbeats = (np.interp(grid, quarters, seconds) for grid in _grid(events))
    return Score(dict(parts), drums, beats, downbeats)


def _tempo_map(events: list[Event]) -> tuple[list[float], list[float]]:
    quarters, seconds, period = [0.0], [0.0], 0.5
    for event in [*(event for event in events if event[1:3] == (META, TEMPO)), events[-1]]:
        seconds.append(seconds[-1] + (event.quarter - quarters[-1]) * period)
        quarters.append(event.quarter)
        period = int.from_bytes(event.data) / 1e6
    return quarters, seconds


def _grid(events: list[Event]) -> tuple[list[float], list[float]]:
    metres = {0.0: (4, 4)}
    metres |= {e.quarter: (e.data[0], 2 ** e.data[1]) for e in events if e[1:3] == (META, TIME_SIGNATURE)}
    beats: list[float] = []
    downbeats: list[float] = []
    for (start, (count, unit)), end in zip(
        metres.items(), [*list(metres)[1:], events[-1].quarter], strict=True
    ):
        beats.extend(np.arange(start, end, 1.5 if unit == 8 and count % 3 == 0 else 1))
        downbeats.extend(np.arange(start, end, 4 * count / unit))
    return beats, downbeats


def _notes(events: list[Event]) -> Iterator[tuple[int, int, Note]]:
    """The channel, the program and the note, in quarters. The velocity takes in the channel's volume."""
    programs = [0] * 16
    controls = [{VOLUME: 100, EXPRESSION: 127, SUSTAIN: 0} for _ in range(16)]
    sounding: dict[tuple[int, int], tuple[int, Note]] = {}
    released: set[tuple[int, int]] = set()  # keys that are up, though the pedal may hold their notes
    for quarter, kind, channel, data in events:
        if kind == PROGRAM:
            programs[channel] = data[0]
        elif kind == CONTROL:
            controls[channel][data[0]] = data[1]
        elif kind in (NOTE_ON, NOTE_OFF):
            released.add((channel, data[0]))
        struck = (channel, data[0]) if kind == NOTE_ON and data[1] else None
        for key in [key for key in sorted(released) if key == struck or controls[key[0]][SUSTAIN] < 64]:
            released.remove(key)
            if key in sounding:
                program, note = sounding.pop(key)
                yield key[0], program, note._replace(length=quarter - note.start)
        if struck:
            velocity = data[1] / 127 * controls[channel][VOLUME] / 127 * controls[channel][EXPRESSION] / 127
            sounding[struck] = programs[channel], Note(quarter, 0, data[0], velocity)


def _events(file: bytes) -> Iterator[Event]:
    if file[:4] != b"MThd":
        raise ValueError("not a Standard MIDI file")
    (ticks_a_quarter,) = struct.unpack_from(">H", file, 12)
    at = 14
    while file[at : at + 4] == b"MTrk":
        end = at + 8 + int.from_bytes(file[at + 4 : at + 8])
        yield from _track(file[at + 8 : end], ticks_a_quarter)
        at = end


def _track(track: bytes, ticks_a_quarter: int) -> Iterator[Event]:
    at = tick = status = 0
    while at < len(track):
        delay, at = _number(track, at)
        tick += delay
        if track[at] >= 0xF0:  # a meta event, which has a type, or a system-exclusive one, which has none
            kind, channel = track[at], track[at + 1]
            size, at = _number(track, at + 1 + (kind == META))
        else:
            if track[at] >= 0x80:  # otherwise the last status still holds
                status, at = track[at], at + 1
            kind, channel = status & 0xF0, status & 0x0F
            size = 1 if kind in (PROGRAM, PRESSURE) else 2
        yield Event(tick / ticks_a_quarter, kind, channel, track[at : at + size])
        at += size


def _number(track: bytes, at: int) -> tuple[int, int]:
    """A variable-length number, and where it ends."""
    number = 0
    while True:
        number = number << 7 | track[at] & 0x7F
        at += 1
        if track[at - 1] < 0x80:
            return number, at
