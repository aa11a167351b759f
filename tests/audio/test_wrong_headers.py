"""Files as recorders, pipes and stream rippers leave them are heard to the end, without ffmpeg's help.

ffmpeg makes the files, and says what is in them while they are sound.
"""

import io
import os

import numpy as np
import pytest
import soundfile

from lumen.audio import AudioFile
from tests.audio.recordings import (
    ID3V1,
    RATE,
    SECONDS,
    ape,
    assert_whole,
    decoded,
    encoded,
    hear,
    id3,
    junk,
    lost,
    overwritten,
    read,
    sweep,
)

MP3, BARE_MP3 = "-q:a 4 -f mp3", "-q:a 4 -id3v2_version 0 -write_xing 0 -f mp3"
VORBIS, OPUS = "-page_duration 200000 -f ogg", "-page_duration 200000 -f opus"
LIST = b"LIST\x1a\0\0\0INFOINAM\x0e\0\0\0A loud title\x7f\0"


pytestmark = pytest.mark.usefixtures("no_ffmpeg")


def patched(data, mark, offset, new):
    at = data.index(mark) + offset
    return data[:at] + new + data[at + len(new) :]


def test_a_vbr_mp3_with_no_xing_header_and_a_loud_start_is_heard_to_its_end(tmp_path):
    data = encoded(MP3, piped=True, seconds=20)
    assert soundfile.info(io.BytesIO(data)).duration < 15
    assert_whole(tmp_path, data, decoded(data))


@pytest.mark.parametrize(
    "options",
    [
        *(f"-f {kind}" for kind in ("wav", "w64", "aiff", "au", "caf", "flac", "ogg", "mp2")),
        "-rf64 always -f wav",
        "-c:a pcm_s24le -f wav",
        "-c:a libmp3lame -f wav",
        "-ac 2 -ar 44100 -f mp3",
        "-ar 8000 -f mp3",
    ],
)
def test_what_was_written_to_a_pipe_is_heard_whole(tmp_path, options):
    data = encoded(options, piped=True)
    reference = encoded("-f wav") if options.endswith(("always -f wav", "w64", "aiff", "caf")) else data
    assert_whole(tmp_path, data, decoded(reference), within=1e-3)


# For each format: what comes before the size of the audio, how far before, its width and order, and a last chunk.
SIZES = {
    "-f wav": (b"data", 4, 4, "little", LIST + b"id3 \x14\0\0\0" + id3(b"\x7f" * 10)),
    "-rf64 always -f wav": (b"ds64", 16, 8, "little", b"Mine\4\0\0\0\x7f\x7f\x7f\x7f" + LIST),
    "-f w64": (b"data", 16, 8, "little", b"list" + junk(12) + (40).to_bytes(8, "little") + b"\x7f" * 16),
    "-f aiff": (b"SSND", 4, 4, "big", b"ANNO\0\0\0\x08" + b"\x7f" * 8),
    "-f caf": (b"data", 4, 8, "big", b"info" + (8).to_bytes(8) + b"\x7f" * 8),
    "-f au": (b".snd", 8, 4, "big", b""),
}


@pytest.mark.parametrize("options", SIZES)
@pytest.mark.parametrize("size", [None, 0, 50_001, 2 * SECONDS * RATE + 30, 0xFFFFFFFF])
@pytest.mark.parametrize("tagged", [False, True])
def test_a_wrong_size_loses_no_audio_and_plays_no_metadata(tmp_path, options, size, tagged):
    mark, offset, width, order, chunk = SIZES[options]
    data = encoded(options)
    if size is not None:
        data = patched(data, mark, offset, size.to_bytes(width, order))
    assert_whole(tmp_path, data + (chunk + ID3V1) * tagged, decoded(encoded("-f wav")))


def test_a_wav_whose_sizes_are_both_0_plays(tmp_path):
    data = patched(patched(encoded("-f wav"), b"data", 4, bytes(4)), b"RIFF", 4, bytes(4))
    assert_whole(tmp_path, data, sweep())


def test_a_large_picture_after_audio_of_no_stated_size_is_not_played(tmp_path):
    picture = b"id3 " + (300_010).to_bytes(4, "little") + id3(junk(300_000))
    assert_whole(tmp_path, encoded("-f wav", piped=True) + LIST + picture, sweep())


def test_a_wav_that_has_outgrown_its_header_is_heard_to_the_end(tmp_path):
    data, path = encoded("-f wav", piped=True), tmp_path / "long.wav"
    header = data.index(b"data") + 8
    path.write_bytes(data[:header])
    os.truncate(path, header + 5 * 2**30)  # a hole, which takes no room
    with path.open("ab") as file:
        file.write(data[header:])
    file = AudioFile(path)
    assert file.duration == pytest.approx(5 * 2**29 / RATE + SECONDS)
    np.testing.assert_allclose(read(file, 5 * 2**29), sweep(), atol=1e-4)


@pytest.mark.parametrize("total", [0, 1000, 10 * SECONDS * RATE])
def test_the_total_of_a_flac_file_is_not_believed(tmp_path, total):
    assert_whole(
        tmp_path, patched(encoded("-f flac"), b"fLaC", 22, total.to_bytes(4)), decoded(encoded("-f wav"))
    )


@pytest.mark.parametrize("frames", [0, 10, 100_000])
def test_the_count_of_a_xing_header_is_not_believed(tmp_path, frames):
    samples, file = hear(tmp_path, patched(encoded(MP3), b"Xing", 8, frames.to_bytes(4)))
    assert len(samples) / RATE == pytest.approx(SECONDS, abs=0.05) and file.damage is None
    np.testing.assert_allclose(samples[: SECONDS * RATE], decoded(encoded(MP3)), atol=1e-4)


@pytest.mark.parametrize("options", [MP3, BARE_MP3, VORBIS, "-f flac", "-f wav", "-f aiff"])
@pytest.mark.parametrize("between", ["nothing", "tags"])
def test_files_that_were_joined_are_heard_one_after_the_other(tmp_path, options, between):
    tags = ape(junk(900)) + ID3V1 + id3(encoded(BARE_MP3)[:5000]) if between == "tags" else b""
    data = encoded(options)
    samples, file = hear(tmp_path, data + tags + data + tags)
    expected = decoded(data)[: None if options == BARE_MP3 else SECONDS * RATE]
    assert (len(samples), file.damage) == (2 * len(expected), None)
    np.testing.assert_allclose(samples.reshape(2, -1)[:, 2000:], [expected[2000:]] * 2, atol=1e-4)


@pytest.mark.parametrize("options", [MP3, VORBIS, "-f flac", "-f wav"])
@pytest.mark.parametrize("front", ["answer", "tags", "junk"])
def test_what_lies_in_front_is_passed_over(tmp_path, options, front):
    before = {
        "answer": b"ICY 200 OK\r\nicy-name: Radio\r\n\r\n",
        "tags": id3(junk(70_000)) + id3(encoded(BARE_MP3)[:5000]) + bytes(300),
        "junk": junk(3000),
    }[front]
    assert_whole(tmp_path, before + encoded(options), decoded(encoded(options))[: SECONDS * RATE])


def test_junk_between_frames_that_are_all_there_is_no_loss(tmp_path):
    data = encoded("-b:a 64k -f mp3")  # whose frames are all 288 bytes long
    at = len(data) - 80 * 288
    assert_whole(tmp_path, data[:at] + junk(9000) + data[at:], decoded(data))


def test_a_rip_that_starts_and_ends_in_the_middle_of_a_frame_plays(tmp_path):
    data = encoded("-b:a 64k -id3v2_version 0 -write_xing 0 -f mp3")
    samples, file = hear(tmp_path, data[10 * 288 + 77 : -50])
    assert file.damage is None
    np.testing.assert_allclose(samples[5 * 576 :], decoded(data)[16 * 576 : -576], atol=1e-4)


@pytest.mark.parametrize("options", [VORBIS, OPUS])
def test_a_radio_stream_that_was_joined_late_plays_from_there(tmp_path, options):
    pages = encoded(options).split(b"OggS")
    samples, file = hear(tmp_path, b"OggS".join(pages[:3] + pages[13:]))
    assert len(samples) / file.rate == pytest.approx(SECONDS / 2, abs=0.3) and file.damage is None


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (VORBIS, "-ar 44100 -ac 2 -f ogg"),
        ("-ar 44100 -ac 2 -f ogg", OPUS),
        (MP3, "-ac 2 -ar 44100 -f mp3"),
        ("-f flac", "-ar 8000 -f flac"),
    ],
)
def test_a_change_of_rate_or_channels_keeps_the_pitch_and_the_length(tmp_path, first, second):
    samples, file = hear(tmp_path, encoded(first) + encoded(second) + encoded(first))
    assert len(samples) / file.rate == pytest.approx(3 * SECONDS, abs=0.001) and file.damage is None
    expected = sweep(rate=file.rate)
    for part in range(3):
        heard = samples[part * len(expected) :][file.rate : 3 * file.rate]
        assert np.corrcoef(heard, expected[file.rate : 3 * file.rate])[0, 1] > 0.99


@pytest.mark.parametrize("options", [MP3, VORBIS, OPUS, "-f flac"])
def test_a_long_file_has_no_seams_and_resumes_on_the_sample(tmp_path, monkeypatch, options):
    for name, size in ("mpeg", 40), ("ogg", 3000), ("flac", 3):
        monkeypatch.setattr(f"lumen.audio.formats.{name}._SEGMENT", size)
    whole, _ = soundfile.read(io.BytesIO(encoded(options)))
    assert_whole(tmp_path, encoded(options), whole)
    np.testing.assert_allclose(read(AudioFile(tmp_path / "song"), 54_321), whole[54_321:], atol=1e-4)


@pytest.mark.parametrize("options", [MP3, BARE_MP3, VORBIS, OPUS, "-f flac"])
@pytest.mark.parametrize("filler", [junk, bytes])
def test_after_damage_in_the_middle_the_rest_is_heard_and_the_loss_is_told(tmp_path, options, filler):
    whole, _ = hear(tmp_path, encoded(options))
    samples, file = hear(tmp_path, overwritten(encoded(options), 0.5, 0.7, filler))
    missing = (len(whole) - len(samples)) / file.rate
    assert 0.5 < missing < 1.6
    assert lost(file) == pytest.approx(missing, rel=0.3)
    first_difference = np.argmax(abs(samples - whole[: len(samples)]) > 1e-4) / file.rate
    assert float(file.damage.removeprefix("damaged after ").split()[0]) == pytest.approx(
        first_difference, abs=0.15
    )
    np.testing.assert_allclose(samples[:RATE], whole[:RATE], atol=1e-4)
    np.testing.assert_allclose(samples[-RATE // 3 :], whole[-RATE // 3 :], atol=0.02)


def test_one_wrong_byte_costs_a_flac_file_one_frame(tmp_path):
    data = bytearray(encoded("-frame_size 1600 -f flac"))
    data[len(data) // 2] ^= 0x55
    samples, file = hear(tmp_path, bytes(data))
    assert (len(samples), lost(file)) == (SECONDS * RATE - 1600, 0.1)
    np.testing.assert_allclose(samples[-RATE:], sweep()[-RATE:], atol=1e-4)


@pytest.mark.parametrize("options", [MP3, "-f flac", *SIZES])
def test_a_file_that_was_cut_short_says_how_much_is_missing(tmp_path, options):
    samples, file = hear(tmp_path, encoded(options)[: len(encoded(options)) * 2 // 3])
    assert 2 < len(samples) / RATE < 3
    assert lost(file) == pytest.approx(SECONDS - len(samples) / RATE, abs=0.11)
    assert file.damage.endswith("the file ends too soon")


def test_a_flac_file_with_no_total_tells_of_an_end_that_is_unreadable(tmp_path):
    samples, file = hear(tmp_path, overwritten(encoded("-f flac", piped=True), 0.6, 1))
    assert lost(file) == pytest.approx(SECONDS - len(samples) / RATE, rel=0.3)


def test_a_stream_that_cannot_be_decoded_is_told_of_and_the_next_is_heard(tmp_path):
    samples, file = hear(tmp_path, encoded(VORBIS) + encoded("-c:a flac -f ogg") + encoded(VORBIS))
    assert len(samples) == 2 * SECONDS * RATE
    assert file.damage.startswith("damaged after 4.0 s")
