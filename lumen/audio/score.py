"""The built-in groove as written music: its tempo, its length and its parts."""

RATE = 32_000
BPM = 120
BARS = 8

# Am7, Fmaj7, Cmaj7, G6: the bass note and the chord, as MIDI notes.
HARMONY = ((33, (57, 60, 64, 67)), (29, (57, 60, 64, 65)), (36, (55, 59, 60, 64)), (31, (55, 59, 62, 64)))

# A bar of sixteenths for each part. A digit is a drum's strength, or which note is played.
KICK = "9...9...9...9..."
CLAP = "....9.......9..."
FILL = "....9.....3.9.57"
HAT = "3..23..23..23.22"
OPEN_HAT = "..9...9...9...9."
BASS = "..0...0...0..01."
KEYS = "9..6..7........."
BELL = "3.2.0..1..2.3..1"
