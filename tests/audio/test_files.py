"""Audio files as people save them."""

import os
import shutil
import tracemalloc
from unittest import mock

import anyio
import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from lumen.audio import AudioFile, audio_source
from lumen.engine.loop.virtual import run_virtual
from lumen.errors import InputError
from tests.audio.recordings import ffmpeg
from tests.needs import shared


def tone(rate=48_000, seconds=0.5):
    return 0.5 * np.sin(2 * np.pi * 440 * np.arange(round(seconds * rate)) / rate)


def heard(source, start=0.0):
    blocks = []
    run_virtual(lambda: source.run(blocks.append, start))
    return np.concatenate([block.samples for block in blocks])


WIDTHS = ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW"]
FORMATS = [("WAV", width) for width in WIDTHS] + [
    ("WAVEX", "PCM_24"),
    ("RF64", "PCM_16"),
    ("AIFF", "PCM_16"),
    ("FLAC", "PCM_24"),
    ("OGG", "VORBIS"),
    ("OGG", "OPUS"),
    ("MP3", "MPEG_LAYER_III"),
]


@pytest.mark.parametrize(("container", "coding"), FORMATS)
def test_every_format_gives_the_same_sound_whatever_its_name(tmp_path, container, coding):
    path = tmp_path / "Song"
    soundfile.write(path, tone(seconds=1), 48_000, coding, format=container)
    samples = heard(audio_source(path))
    assert len(samples) == 48_000
    np.testing.assert_allclose(samples[2000:-2000], tone(seconds=1)[2000:-2000], atol=0.03)


@pytest.mark.parametrize(("rate", "channels"), [(8000, 1), (11_025, 2), (96_000, 6), (192_000, 8)])
def test_channels_are_mixed_at_any_rate(tmp_path, rate, channels):
    frames = np.zeros((len(tone(rate)), channels))
    frames[:, -1] = tone(rate)
    soundfile.write(tmp_path / "a.wav", frames, rate)
    np.testing.assert_allclose(heard(AudioFile(tmp_path / "a.wav")), tone(rate) / channels, atol=1e-4)


def test_real_files_are_read_whole():
    folder = shared("data/audio-formats")
    paths = [path for path in folder.iterdir() if path.suffix in (".wav", ".flac", ".ogg", ".opus", ".mp3")]
    assert len(paths) >= 7
    for path in paths:
        start, _ = soundfile.read(path, always_2d=True)  # which stops short in an MP3 with no Xing header
        samples = heard(file := AudioFile(path))
        np.testing.assert_allclose(samples[: len(start)], start.mean(axis=1), atol=1e-5, err_msg=path.name)
        length = len(ffmpeg("-i", path, "-ac", 1, "-ar", file.rate, "-f", "s8", "-"))
        assert (len(samples), file.damage) == (length, None), path.name


def test_without_ffmpeg_an_m4a_is_named_with_a_command_that_converts_it(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    path = shutil.copy(shared("data/audio-formats/test.m4a"), tmp_path / "my song.m4a")
    with pytest.raises(InputError, match=r"is an MP4 file \(m4a.*ffmpeg -i '.*/my song.m4a' '.*\.flac'"):
        audio_source(str(path))


@pytest.mark.parametrize(
    ("name", "make", "message"),
    [
        ("a.wav", lambda path: None, "cannot be read: No such file"),
        ("a.wav", lambda path: path.touch(), "is empty"),
        ("a.wav", lambda path: path.mkdir(), "is not a file"),
        ("a.wav", os.mkfifo, "is not a file"),
        ("a.wav", lambda path: path.write_text("not sound"), "cannot be read as WAV, FLAC"),
        ("a.raw", lambda path: path.write_bytes(bytes(999)), "it has no header"),
        ("a.wav", lambda path: soundfile.write(path, np.zeros(0), 8000), "holds no audio"),
        ("a.wav", lambda path: soundfile.write(path, tone(), 1), "resample it to 8000-192000"),
        ("a.wav", lambda path: soundfile.write(path, np.zeros((9, 65)), 8000), "has 65 channels"),
    ],
)
def test_a_file_with_nothing_to_play_is_refused_at_once(tmp_path, name, make, message):
    make(tmp_path / name)
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        audio_source(str(tmp_path / name))


@pytest.mark.parametrize("suffix", ["wav", "aiff", "flac", "ogg", "mp3"])
def test_a_file_cut_short_plays_as_far_as_it_goes(tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    soundfile.write(path, np.random.default_rng(3).uniform(-0.5, 0.5, 96_000), 16_000)
    whole = heard(AudioFile(path))
    os.truncate(path, path.stat().st_size * 2 // 3)
    part = heard(AudioFile(path))
    assert len(whole) / 3 < len(part) < len(whole)
    np.testing.assert_allclose(part[:-1], whole[: len(part) - 1], atol=1e-5)


def test_nan_and_infinity_are_heard_as_silence(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.array([0.5, np.nan, np.inf, -np.inf, 1e30]), 8000, "FLOAT")
    assert heard(AudioFile(tmp_path / "a.wav")).tolist() == [0.5, 0, 0, 0, 4]


def test_a_name_that_is_not_utf_8_opens(tmp_path):
    soundfile.write(tmp_path / "a.wav", tone(), 48_000)
    path = (tmp_path / "a.wav").rename(tmp_path / os.fsdecode(b"caf\xe9.wav"))
    assert audio_source(str(path)).duration == 0.5


def test_a_file_starts_where_it_is_told(tmp_path):
    soundfile.write(tmp_path / "a.flac", tone(), 48_000)
    np.testing.assert_allclose(heard(AudioFile(tmp_path / "a.flac"), 0.31), tone()[14_880:], atol=1e-4)


def test_a_longer_file_takes_no_more_memory(tmp_path):
    def peak_bytes(seconds):
        soundfile.write(tmp_path / "a.wav", tone(seconds=seconds), 48_000)
        source = AudioFile(tmp_path / "a.wav")
        tracemalloc.start()
        try:
            run_virtual(lambda: source.run(lambda block: None))
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_bytes(20) < 1.5 * peak_bytes(2)


@pytest.fixture(scope="module")
def specimens(tmp_path_factory):
    folder = tmp_path_factory.mktemp("specimens")
    paths = [folder / f"a.{suffix}" for suffix in ("wav", "aiff", "flac", "ogg", "mp3")]
    for path in paths:
        soundfile.write(path, tone(8000), 8000)
    return [(path, path.read_bytes()) for path in paths]


@settings(max_examples=150)
@given(st.integers(0, 4), st.lists(st.tuples(st.integers(0, 200), st.integers(0, 255))), st.integers(1, 9000))
def test_a_damaged_file_plays_finite_samples_or_is_refused(specimens, kind, changes, length):
    path, original = specimens[kind]
    data = bytearray(original)
    for place, byte in changes:
        data[place] = byte
    path.write_bytes(data[:length])

    async def play():
        with anyio.move_on_after(2):
            await AudioFile(path).run(lambda block: finite.append(np.isfinite(block.samples).all()))

    finite = []
    try:
        with mock.patch.dict(os.environ, PATH=""):  # each start of ffmpeg would take a tenth of a second
            run_virtual(play)
    except InputError as error:
        assert path.name in str(error)
    assert all(finite)
