"""What libsndfile cannot open is decoded by ffmpeg."""

import os
import subprocess
import sys
import threading
import tracemalloc
from pathlib import Path

import anyio
import numpy as np
import pytest

from lumen.audio import AudioFile
from lumen.engine.loop.virtual import run_virtual
from lumen.errors import InputError
from tests.audio.recordings import RATE, SECONDS, decoded, encoded, ffmpeg, hear, id3, lost, overwritten, read

M4A = "-movflags faststart -f ipod"
PICTURE = "-f lavfi -i color=s=32x32:r=2:d=6 -c:v mpeg4"


@pytest.fixture
def song(tmp_path):
    (tmp_path / "song.m4a").write_bytes(encoded(M4A))
    return tmp_path / "song.m4a"


@pytest.fixture
def started(monkeypatch):
    """Each process that is started, and the thread that starts it."""

    class Spy(subprocess.Popen):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            processes[self] = threading.current_thread()

    processes = {}
    monkeypatch.setattr(subprocess, "Popen", Spy)
    return processes


def stand_in(folder, monkeypatch, script):
    (folder / "ffmpeg").write_text(f"#!/bin/sh\n{script}\n")
    (folder / "ffmpeg").chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}:{os.environ['PATH']}")


@pytest.mark.parametrize(
    "options",
    [
        M4A,
        "-c:a wmav2 -f asf",
        "-c:a libopus -f webm",
        "-c:a flac -f ogg",
        f"{PICTURE} -c:a libmp3lame -f matroska",
        f"{PICTURE} -c:a mp2 -f mpegts",
    ],
)
def test_it_is_heard_as_ffmpeg_hears_it(tmp_path, options):
    (tmp_path / "song").write_bytes(encoded(options))
    samples = read(file := AudioFile(tmp_path / "song"))
    assert file.damage is None
    assert file.duration == pytest.approx(SECONDS, abs=0.1)
    np.testing.assert_allclose(samples, decoded(encoded(options)), atol=1e-4)


def test_a_rip_of_aac_may_begin_with_a_tag_and_half_a_frame_and_change_its_rate(tmp_path):
    samples, file = hear(tmp_path, id3(bytes(200)) + encoded("-f adts")[1234:] + encoded("-ar 44100 -f adts"))
    assert len(samples) / RATE == pytest.approx(2 * SECONDS, abs=0.3) and file.damage is None


@pytest.mark.parametrize(
    "damage", [lambda data: data[: len(data) // 2], lambda data: overwritten(data, 0.5, 0.7)]
)
def test_what_is_lost_is_told(song, damage):
    song.write_bytes(damage(encoded(M4A)))
    missing = SECONDS - len(read(file := AudioFile(song))) / RATE
    assert 0.5 < missing < 2.5
    assert lost(file) == pytest.approx(missing, abs=0.1)


def test_it_resumes_and_loops_and_leaves_no_process(song, started):
    async def play():
        with anyio.move_on_after(3):
            await file.run(blocks.append, start=file.duration + 3)

    blocks, whole, file = [], decoded(encoded(M4A)), AudioFile(song, loop=True)
    run_virtual(play)
    samples = np.concatenate([block.samples for block in blocks])
    expected = np.concatenate([whole[3 * RATE :], whole])[: len(samples)]
    assert len(samples) > 2.9 * RATE and file.damage is None
    np.testing.assert_allclose(samples[2048:], expected[2048:], atol=0.05)
    assert started and all(process.returncode is not None for process in started)


def test_a_running_loop_never_waits_for_ffmpeg(song, started):
    async def play():
        with anyio.CancelScope() as scope:
            await (file := AudioFile(song)).run(lambda block: scope.cancel())
        return file

    started.clear()
    file = anyio.run(play)
    assert (file.rate, file.channels) == (RATE, 1)
    assert started and threading.current_thread() not in started.values()
    for thread in started.values():
        thread.join(30)
    assert all(process.returncode is not None for process in started)


def test_a_long_file_is_never_in_memory(song):
    song.write_bytes(encoded("-c:a alac -f ipod", seconds=40))
    file = AudioFile(song)
    next(file.read(0, 1))
    tracemalloc.start()
    try:
        assert sum(map(len, file.read(0, 4000))) == 40 * RATE
        assert tracemalloc.get_traced_memory()[1] < 700_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", ["-i", "concat:a|b %d\n.m4a"])
def test_a_name_is_only_a_name(song, monkeypatch, name):
    monkeypatch.chdir(song.parent)
    song.rename(name)
    assert len(read(AudioFile(name))) == len(decoded(encoded(M4A)))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("list.m3u8", "#EXTM3U\n#EXT-X-TARGETDURATION:4\n#EXTINF:4,\nsong.m4a\n#EXT-X-ENDLIST\n"),
        ("list.m4a", "ffconcat version 1.0\nfile song.m4a\n"),
    ],
)
def test_a_playlist_is_not_followed(song, name, text):
    song.with_name(name).write_text(text)
    with pytest.raises(InputError, match="is a playlist"):
        AudioFile(song.with_name(name))


def test_a_silent_film_and_an_unfinished_recording_are_refused_with_the_reason(song):
    ffmpeg(*PICTURE.split(), film := song.with_name("film.mp4"))
    with pytest.raises(InputError, match=r"film.mp4: is an MP4 file .* it has no sound track"):
        AudioFile(film)
    song.write_bytes(encoded("-f ipod")[:9000])
    with pytest.raises(InputError, match="its index is missing"):
        AudioFile(song)


@pytest.mark.parametrize(("options", "cut", "kind"), [(M4A, 0, "an MP4"), ("-f adts", 1234, "an AAC")])
def test_without_ffmpeg_the_error_says_what_to_install(song, monkeypatch, options, cut, kind):
    song.write_bytes(encoded(options)[cut:])
    monkeypatch.setenv("PATH", str(song.parent))
    with pytest.raises(InputError, match=rf"song.m4a: is {kind} file.*apt-get install ffmpeg"):
        AudioFile(song)


@pytest.mark.parametrize("script", ["sleep 60", "exec >&- 2>&-; sleep 60", "yes chatter >&2"])
def test_an_ffmpeg_that_hangs_is_killed(song, monkeypatch, started, script):
    stand_in(song.parent, monkeypatch, script)
    monkeypatch.setattr("lumen.audio.formats.ffmpeg.PATIENCE", 0.2)
    with pytest.raises(InputError, match=r"song.m4a: cannot be read: ffmpeg gave nothing for 0.2 s"):
        AudioFile(song)
    assert list(started)[-1].wait(10) < 0


def test_an_ffmpeg_that_hangs_does_not_outlive_the_program(song, monkeypatch):
    stand_in(song.parent, monkeypatch, f"echo $$ > {song}.new; mv {song}.new {song}.pid; exec sleep 60")
    script = f"""
import os, threading, time
from lumen.audio import AudioFile
threading.Thread(target=AudioFile, args=[{str(song)!r}], daemon=True).start()
while not os.path.exists("{song}.pid"):
    time.sleep(0.02)
time.sleep(0.1)
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60)
    assert not Path("/proc", Path(f"{song}.pid").read_text().strip()).exists()
