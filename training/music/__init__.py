"""Music with known beats and bars, for training and measuring the beat tracker.

    python -m training.music FOLDER 1000                          # compose 1,000 pieces, about 7.5 hours
    python -m training.music FOLDER 100 --styles metal waltz      # only some of the styles
    python -m training.music.collect FOLDER CACHE                 # cut clips from music that people wrote
    python -m training.music.collect FOLDER CACHE --validation    # other such music, never trained on

They need numpy, scipy and soundfile, and Debian's libfluidsynth3, fluid-soundfont-gm and libopenmpt0.

A clip is NAME.wav (mono, 22.05 kHz, 20 to 30 s) with NAME.beats and NAME.downbeats, in seconds, one a line.
Composed pieces also have NAME.kicks, NAME.snares and NAME.hats, which leave out ghost notes. An empty file says
that there are no such events, and a missing one that they are not known. NAME starts with the kind of clip.
No room or microphone is simulated. Every label is model-labelled, by these scripts; nobody has listened.

Composing draws everything from one seed (`chance`), and `song` runs it in this order:

    styles                                   the odds and habits of each style
    form                                     sections, bars and chords
    drumming, bass, accompaniment, melody    the parts, in beats; `figures` repeats their rhythms
    timing                                   tempo, swing, rubato and unevenness
    instruments, soundfont, synths           notes into sound
    effects                                  the mix

`pulseless` makes noise, hum, drones, speech-like sound and stray notes, which have no beats.

Collecting (`collect`) takes the pieces that `packages` lists, with their licences. `midi` and `modules` label
them from their own timing, and `covers` plays and rearranges the MIDI. `recordings` fits a steady grid to
finished audio. `evidence` drops a piece, or only its downbeats, when the audio does not bear the labels out.
That favours music with a plain beat, and the tempo of a module or a recording may be out by an octave.
"""
