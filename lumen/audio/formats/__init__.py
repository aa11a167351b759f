"""Reading audio files to their end, whatever their headers say. It loads numpy and libsndfile.

The module for each format finds the audio in the file's bytes, and lays it out as segments for libsndfile to
decode. What libsndfile cannot decode, or gives up on, goes to ffmpeg.
"""
