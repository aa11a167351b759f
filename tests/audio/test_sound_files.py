"""Files that lack nothing are heard whole and in silence, however they were made, cut or joined."""

import numpy as np
import pytest
import soundfile

from lumen.audio import AudioFile
from tests.audio.recordings import RATE, SECONDS, assert_whole, decoded, encoded, hear, lost, read, remuxed

JITTER = "-af asetnsamples=1000,asetpts=PTS+150*mod(N/1000\\,3) -page_duration 200000"
WAV, MP3, FLAC, VORBIS = "-f wav", "-q:a 4 -f mp3", "-f flac", "-page_duration 200000 -f ogg"
M4A, OGG_FLAC = "-movflags faststart -f ipod", "-c:a flac -f ogg"


@pytest.fixture
def small_segments(monkeypatch):
    monkeypatch.setattr("lumen.audio.formats.mpeg._SEGMENT", 17)
    monkeypatch.setattr("lumen.audio.formats.ogg._SEGMENT", 3000)


@pytest.mark.parametrize(
    ("options", "within"), [("-ar 48000 -b:a 96k -f opus", 2e-3), ("-f ogg", 1e-4)], ids=["opus", "vorbis"]
)
def test_granule_positions_that_jitter_lose_nothing(tmp_path, no_ffmpeg, small_segments, options, within):
    data = encoded(f"{JITTER} {options}")
    assert_whole(tmp_path, data, decoded(data), within)


@pytest.mark.parametrize("before", ["-ss 1.3", ""])
def test_a_flac_file_that_was_cut_between_frames_is_not_damaged(tmp_path, no_ffmpeg, before):
    data = remuxed(encoded(FLAC), before, "-t 2 -f flac")
    assert_whole(tmp_path, data, decoded(data))


def test_timestamps_that_go_back_in_a_webm_are_no_damage(tmp_path):
    data = encoded("-ar 48000 -af asetpts=PTS+1500*mod(N\\,7) -c:a libvorbis -f webm")
    assert_whole(tmp_path, data, decoded(data))


@pytest.mark.parametrize("options", ["-q:a 9 -ar 22050", "-b:a 8k -ar 24000 -ac 2"])
def test_the_seams_of_an_mp3_keep_its_bit_reservoir(tmp_path, no_ffmpeg, small_segments, capfd, options):
    data = encoded(f"{options} -f mp3")
    assert_whole(tmp_path, data, decoded(data))
    assert not capfd.readouterr().err


@pytest.mark.parametrize(
    "parts",
    [
        (WAV, MP3, WAV, VORBIS, MP3, FLAC, WAV, FLAC, MP3),
        (M4A, M4A, WAV),
        (OGG_FLAC, OGG_FLAC, MP3, "-f adts"),
        (FLAC, "-c:a wmav2 -f asf", "-c:a flac -f matroska", WAV),
    ],
    ids=["libsndfile", "m4a", "ogg-flac", "containers"],
)
def test_joined_files_of_any_kinds_are_heard_in_turn(tmp_path, parts):
    (tmp_path / "song").write_bytes(b"".join(map(encoded, parts)))
    expected = np.concatenate([decoded(encoded(part)) for part in parts])
    file, later = AudioFile(tmp_path / "song"), len(expected) - 5 * RATE
    np.testing.assert_allclose(read(file), expected, atol=1e-4)
    np.testing.assert_allclose(read(file, later), expected[later:], atol=1e-4)
    assert file.damage is None


def test_a_wav_of_no_stated_size_ends_where_another_file_begins(tmp_path, no_ffmpeg):
    expected = np.concatenate([decoded(encoded(WAV)), decoded(encoded(VORBIS))])
    assert_whole(tmp_path, encoded(WAV, piped=True) + encoded(VORBIS), expected)


def test_a_joined_part_that_needs_ffmpeg_is_told_of_without_it(tmp_path, no_ffmpeg):
    samples, file = hear(tmp_path, encoded(MP3) + encoded(M4A) + encoded(WAV))
    assert len(samples) == 2 * SECONDS * RATE
    assert file.damage.startswith("damaged after 4.0 s") and lost(file) > 1


@pytest.fixture
def giving_up(monkeypatch):
    """libsndfile fails at its third read."""
    real, reads = soundfile.SoundFile.read, []

    def failing(*arguments, **options):
        reads.append(None)
        if len(reads) == 3:
            raise soundfile.LibsndfileError(3)
        return real(*arguments, **options)

    monkeypatch.setattr(soundfile.SoundFile, "read", failing)


@pytest.mark.parametrize("options", [WAV, MP3])
def test_where_libsndfile_gives_up_ffmpeg_goes_on(tmp_path, giving_up, options):
    assert_whole(tmp_path, encoded(options), decoded(encoded(options)))


@pytest.mark.parametrize("options", [VORBIS, FLAC])
def test_where_libsndfile_gives_up_it_is_given_the_rest_afresh(tmp_path, no_ffmpeg, giving_up, options):
    assert_whole(tmp_path, encoded(options), decoded(encoded(options)))
