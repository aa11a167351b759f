"""What sets the styles of music apart.

A rhythm is written as odds: a group of digits for each beat and a digit for each step of it, from 0 (never
played) to 9 (always played). Every piece draws its own patterns from them.
"""

from dataclasses import dataclass
from typing import Literal

Band = Literal["rock", "soul", "jazz", "folk", "electronic", "chip", "orchestra", "piano", "guitar", "any"]


@dataclass(frozen=True)
class Groove:
    kick: str
    snare: str
    cymbals: tuple[str, ...]  # a drummer picks one of these for each section
    ghosts: float = 0.0  # the most that a free step is likely to get a soft stroke on the snare

    @property
    def per_bar(self) -> int:
        return len(self.kick.split())

    @property
    def per_beat(self) -> int:
        return len(self.kick.split()[0])


@dataclass(frozen=True)
class Style:
    weight: float  # its share of the corpus, against the other weights
    tempo: tuple[int, int]
    band: Band
    groove: Groove
    bass: str  # names from bass.py; a name that is repeated is likelier
    chords: str  # names from accompaniment.py
    drums: float = 0.93  # how likely there is a drummer
    alone: float = 0.0  # how likely nobody else plays
    swing: float = 0.08  # how likely the piece is swung
    swung: float = 0.5  # the length in beats of the pair of notes that swing makes long and short
    wall: float = 0.0  # how likely it is a wall of distorted guitars and cymbals under a limiter
    rubato: float = 0.0  # how likely the tempo bends with the phrases


QUARTERS, EIGHTHS, SIXTEENTHS, OFFBEATS = "9000 " * 4, "9090 " * 4, "9888 " * 4, "0090 " * 4
BROKEN, RIDE = "8274 " * 4, "9010 9080 9010 9080"
BACKBEAT = "0000 9000 0000 9000"

ROCK = Groove("9020 0031 7050 0120", "0000 9001 0100 9011", (EIGHTHS, EIGHTHS, QUARTERS, SIXTEENTHS), 0.1)
PUNK = Groove("9030 1040 8070 1030", "0000 9020 0000 9010", (EIGHTHS, QUARTERS))
METAL = Groove("9686 7686 9686 7686", BACKBEAT, (QUARTERS, QUARTERS, EIGHTHS))
THRASH = Groove("9161 2151 8171 2151", "0010 9010 0010 9020", (QUARTERS, EIGHTHS, EIGHTHS))
SKANK = Groove("9002 8003 9002 8003", "0090 " * 4, (QUARTERS, EIGHTHS))
FUNK = Groove("9033 0132 3252 0221", "0001 8003 0301 7122", (EIGHTHS, SIXTEENTHS, BROKEN), 0.5)
HIPHOP = Groove("9023 0024 3262 0122", "0000 9001 0100 9001", (EIGHTHS, EIGHTHS, SIXTEENTHS, BROKEN), 0.2)
BREAKS = Groove("9040 0011 1183 0110", "0000 9004 0400 7032", (EIGHTHS, BROKEN, QUARTERS), 0.35)
HALF_TIME = Groove("9011 1031 0010 1121", "0000 0000 9000 0011", (EIGHTHS, QUARTERS, BROKEN), 0.3)
SHUFFLE = Groove("902 004 713 003", "000 900 000 901", ("908 " * 4, "999 " * 4, "900 908 " * 2), 0.5)
HALF_SHUFFLE = Groove("902 005 001 104", "000 000 900 001", ("909 " * 4,), 0.8)
SWING = Groove("4010 1010 2010 1020", "1020 2030 1020 3030", (RIDE,), 0.15)
SAMBA = Groove("9007 9007 9007 9007", "6236 2263 3363 5353", (SIXTEENTHS, "9088 " * 4, OFFBEATS), 0.6)
BOSSA = Groove("9000 0080 9000 0080", "6020 2060 2050 4030", (EIGHTHS,))
LATIN = Groove(
    "6006 1050 5006 2040", "3016 1061 2162 5041", ("9077 " * 4, "8061 7161 5271 7153", QUARTERS), 0.2
)
AFROBEAT = Groove("9205 1041 4152 1131", "0132 4114 1431 4223", ("9077 " * 4, EIGHTHS, BROKEN), 0.4)
ONE_DROP = Groove("1000 0000 9000 0010", "0000 0011 9000 0121", (EIGHTHS, "3080 9030 " * 2))
REGGAE = Groove("4000 9000 4000 9000", "0001 8002 0101 8021", (SIXTEENTHS, EIGHTHS, "3297 " * 4))
TWO_STEP = Groove("9000 0010 9000 0020", BACKBEAT, (EIGHTHS, QUARTERS, "0000 9000 " * 2), 0.6)
POLKA = Groove("9000 8000 9000 8010", "0080 0081 0080 0082", (EIGHTHS, OFFBEATS), 0.2)
FLOOR = Groove(
    "9000 9000 9000 9011", "0000 8001 0000 8011", (OFFBEATS, OFFBEATS, SIXTEENTHS, "3393 " * 4, EIGHTHS)
)
DEMO = Groove("9021 4031 7141 4132", "0001 9002 0101 9023", (OFFBEATS, BROKEN, EIGHTHS, SIXTEENTHS), 0.2)
DEMBOW = Groove(QUARTERS, "0008 0090 0008 0090", (EIGHTHS, BROKEN))
MARCH = Groove("9000 2000 7000 2010", "5032 7043 5032 7154", ("5000 1000 3000 1000",), 0.3)
WALTZ = Groove("9000 0010 1020", "0000 7010 8010", ("9000 " * 3, "9090 " * 3), 0.1)
JAZZ_WALTZ = Groove("7000 0020 1010", "0030 3030 4020", ("9010 9080 9020", "9000 9080 9070"), 0.2)
JIG = Groove("901 502 801 503", "003 704 003 715", ("977 " * 4, "907 " * 4), 0.3)

STYLES = {
    "rock": Style(9, (80, 170), "rock", ROCK, "pump kick riff", "power strum block", alone=0.2, swung=1, wall=0.25),
    "pop": Style(8, (70, 150), "any", ROCK, "kick pump held riff", "block comp arpeggio strum pad", drums=0.8),
    "ballad": Style(3, (60, 88), "any", ROCK, "held kick", "pad arpeggio block strum", drums=0.7),
    "punk": Style(3, (145, 200), "rock", PUNK, "pump", "power power strum", alone=0.3, swing=0, wall=0.7),
    "metal": Style(3, (100, 200), "rock", METAL, "pump kick", "power", alone=0.2, swing=0, wall=0.85),
    "thrash": Style(2, (150, 200), "rock", THRASH, "pump kick", "power", alone=0.1, swing=0, wall=0.9),
    "hardcore": Style(0.5, (150, 200), "rock", SKANK, "pump", "power", alone=0.1, swing=0, wall=0.9),
    "fastrock": Style(1.5, (160, 200), "rock", ROCK, "pump kick", "power strum", alone=0.6, swing=0, wall=0.4),
    "jungle": Style(1.5, (158, 190), "any", BREAKS, "held riff", "pad comp", alone=0.6, swing=0),
    "funk": Style(9, (84, 130), "soul", FUNK, "riff kick", "comp comp skank pad", alone=0.7, swing=0.25),
    "hiphop": Style(6, (68, 106), "any", HIPHOP, "kick held riff", "comp pad arpeggio", alone=0.6, swing=0.4),
    "breakbeat": Style(3, (115, 176), "soul", BREAKS, "riff held", "comp pad", alone=0.7),
    "shuffle": Style(3, (60, 165), "soul", SHUFFLE, "walk pump riff", "comp block arpeggio", alone=0.4),
    "halfshuffle": Style(1, (110, 170), "soul", HALF_SHUFFLE, "kick", "comp pad", alone=0.7),
    "swing": Style(5, (90, 200), "jazz", SWING, "walk walk two", "comp comp pah", 0.85, 0.4, 1, 1),
    "jazzwaltz": Style(2, (100, 190), "jazz", JAZZ_WALTZ, "walk held", "comp pah", 0.9, 0.5, 0.9, 1),
    "samba": Style(3.5, (84, 126), "jazz", SAMBA, "kick two", "comp", alone=0.7, swing=0),
    "bossa": Style(3, (105, 165), "folk", BOSSA, "kick two", "comp", drums=0.45, swing=0),
    "latin": Style(3.5, (85, 135), "jazz", LATIN, "kick riff", "comp arpeggio", alone=0.5, swing=0),
    "afrobeat": Style(2, (92, 130), "soul", AFROBEAT, "riff", "comp arpeggio", alone=0.7),
    "onedrop": Style(1.5, (108, 165), "soul", ONE_DROP, "riff", "pah", alone=0.2, swing=0.5, swung=1),
    "reggae": Style(2, (64, 112), "soul", REGGAE, "riff", "skank", alone=0.2, swing=0.4),
    "country": Style(4, (95, 195), "folk", TWO_STEP, "two two walk", "strum pah arpeggio", 0.6, 0.05, 0.3, 1),
    "folk": Style(4, (70, 150), "folk", ROCK, "two held", "strum strum arpeggio", drums=0.2, rubato=0.15),
    "guitar": Style(2, (80, 170), "guitar", BOSSA, "kick two held", "comp comp strum", 0, swing=0.25, swung=1),
    "polka": Style(2, (90, 150), "any", POLKA, "walk", "skank", drums=0.7),
    "jig": Style(1.5, (70, 135), "folk", JIG, "two held", "strum arpeggio", drums=0.5),
    "house": Style(8, (112, 134), "electronic", FLOOR, "riff offbeat pump", "comp pad skank", swing=0.25),
    "trance": Style(7, (126, 175), "electronic", FLOOR, "offbeat offbeat pump", "arpeggio pad comp", swing=0),
    "dnb": Style(3, (158, 182), "electronic", BREAKS, "held riff kick", "pad arpeggio comp", swing=0),
    "dubstep": Style(2, (132, 152), "electronic", HALF_TIME, "held riff", "pad arpeggio"),
    "synthpop": Style(4, (84, 150), "electronic", ROCK, "pump riff", "arpeggio pad comp", drums=0.8),
    "dembow": Style(1, (86, 112), "electronic", DEMBOW, "kick held", "comp pad"),
    "chip": Style(5, (95, 180), "chip", ROCK, "pump riff offbeat", "arpeggio comp skank", drums=0.85),
    "demoscene": Style(3, (112, 160), "chip", DEMO, "riff offbeat pump", "arpeggio comp skank pad"),
    "orchestra": Style(4, (66, 165), "orchestra", MARCH, "two held pump", "pad arpeggio block pah", 0.45, rubato=0.3),
    "waltz": Style(4, (84, 195), "any", WALTZ, "held", "pah pah strum arpeggio", 0.45, swung=1, rubato=0.25),
    "piano": Style(4, (56, 150), "piano", ROCK, "held two", "arpeggio arpeggio block pah", 0, rubato=0.75),
    "pianowaltz": Style(3, (80, 190), "piano", WALTZ, "held", "pah pah arpeggio", 0, swing=0, rubato=0.8),
    "arpeggios": Style(3, (66, 150), "any", ROCK, "held", "arpeggio", drums=0),
}  # fmt: skip
