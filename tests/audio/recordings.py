"""Audio files made by ffmpeg, and ways to hear them."""

import subprocess
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from lumen.audio import AudioFile
from tests.needs import program

SECONDS = 4
RATE = 16_000


def ffmpeg(*arguments, feed=b""):
    command = [program("ffmpeg", "ffmpeg"), "-v", "quiet", *map(str, arguments)]
    return subprocess.run(command, input=feed, capture_output=True, check=True).stdout


def sweep(seconds=SECONDS, rate=RATE):
    """A rising tone, by which each moment can be told from the others, after a loud start of noise."""
    t = np.arange(round(seconds * rate)) / rate
    noise = np.random.default_rng(1).uniform(-1, 1, len(t)) * np.where(t < 0.3, 0.4, 0.01)
    return (0.4 * np.sin(2 * np.pi * (200 * t + 500 * t**2 / seconds)) + noise).astype("<f4")


@cache
def encoded(options, *, piped=False, seconds=SECONDS):
    """The sweep as ffmpeg writes it with these options: to a file, or to a pipe, where it cannot go back."""
    arguments = ["-f", "f32le", "-ar", RATE, "-i", "-", *options.split()]
    if piped:
        return ffmpeg(*arguments, "-", feed=sweep(seconds).tobytes())
    with TemporaryDirectory() as folder:
        ffmpeg(*arguments, path := Path(folder, "out"), feed=sweep(seconds).tobytes())
        return path.read_bytes()


@cache
def decoded(data):
    """What ffmpeg hears in the first channel of a sound file."""
    with TemporaryDirectory() as folder:
        (path := Path(folder, "in")).write_bytes(data)
        return np.frombuffer(ffmpeg("-i", path, "-af", "pan=mono|c0=c0", "-f", "f32le", "-"), "<f4")


def remuxed(data, before, after):
    """A file copied by ffmpeg without decoding, with these options for the input and the output."""
    with TemporaryDirectory() as folder:
        (source := Path(folder, "in")).write_bytes(data)
        ffmpeg(*before.split(), "-i", source, "-c", "copy", *after.split(), path := Path(folder, "out"))
        return path.read_bytes()


def read(file, first=0):
    return np.concatenate(list(file.read(first, 5000)))[:, 0]


def hear(folder, data):
    """The samples of a file's first channel, and the file. Its duration is checked before it is read."""
    (folder / "song").write_bytes(data)
    file = AudioFile(folder / "song")
    duration, samples = file.duration, read(file)
    assert abs(duration - len(samples) / file.rate) < (0.3 if file.damage else 0.1)
    assert file.duration == len(samples) / file.rate
    return samples, file


def assert_whole(folder, data, expected, within=1e-4):
    samples, file = hear(folder, data)
    assert (len(samples), file.damage) == (len(expected), None)
    np.testing.assert_allclose(samples, expected, atol=within)


def lost(file):
    """The seconds that a file's message says are lost."""
    return float(file.damage.partition("about ")[2].split()[0])


def junk(size):
    return np.random.default_rng(size).bytes(size)


def overwritten(data, start, end, filler=junk):
    """`data` with other bytes between two fractions of its length."""
    start, end = round(start * len(data)), round(end * len(data))
    return data[:start] + filler(end - start) + data[end:]


def id3(content):
    return b"ID3\3\0\0" + bytes(len(content) >> shift & 127 for shift in (21, 14, 7, 0)) + content


ID3V1 = b"TAG" + b"A title".ljust(90, b"\0") + b"1999" + bytes(30) + b"\x7f"


def ape(content):
    sizes = b"APETAGEX" + np.array([2000, len(content) + 32, 1], "<u4").tobytes()
    return sizes + b"\0\0\0\xa0" + bytes(8) + content + sizes + b"\0\0\0\x80" + bytes(8)
