"""Decoding by the ffmpeg program, for what libsndfile cannot open. Everything here blocks."""

import os
import re
import select
import selectors
import shutil
import signal
import struct
import subprocess
import time
import weakref
from collections.abc import Generator
from contextlib import closing, suppress
from pathlib import Path

import numpy as np

from lumen.audio.formats.segment import Decoded, Loss, Undecodable, View

PATIENCE = 10.0
"""Seconds for which ffmpeg may give nothing before it is killed."""

# Containers that hold their own audio. Playlists and scripts, which name other files and hosts, are not here.
_CONTAINERS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,dtshd,dv,eac3,flac,flv,iff,loas,matroska,mlp,mov,mp3,mpc,mpc8,"
    "mpeg,mpegts,mxf,nut,ogg,oma,qcp,rm,shn,spdif,tak,truehd,tta,voc,w64,wav,wtv,wv,xwma"
)
_AU_HEADER = struct.Struct(">4x I 8x I I")  # where the samples begin, their rate, the number of channels
_DURATION = re.compile(r"^\[info\] +Duration: (\d+):(\d+):([\d.]+)")
_ERROR = re.compile(r"\[(?:error|fatal|panic)\] (.*)")
_OUTPUT = "[au @"  # begins complaints about the timestamps of the output, which has no use for them
_LONGEST_LINE = 1000
_SLACK = 0.5  # seconds by which a container's duration may be more than its audio's


class Hung(Exception):
    """ffmpeg stopped answering, and has been killed."""


def is_installed() -> bool:
    return shutil.which("ffmpeg") is not None


def decode(
    source: Path | View, start: float, span: range | None = None
) -> Generator[Decoded | Loss, None, None]:
    """The first audio track of a file, or of a `span` of its bytes, from `start` seconds on; then what was lost."""
    if not is_installed():
        raise Undecodable("ffmpeg is not installed")
    with closing(_Run(source, start, span)) as run:
        rate, channels, data = _header(run)
        # Errors before the first audio come of starting in the middle of a frame, which loses nothing.
        count, harmless, faulty = 0, run.errors, False
        while True:
            if whole := len(data) // (4 * channels):
                samples = np.frombuffer(data, ">f4", whole * channels).astype(np.float32)
                data, count = data[samples.nbytes :], count + whole
                yield Decoded(samples.reshape(whole, channels), rate)
            more = run.read()
            if count and run.errors > harmless and not faulty:
                faulty = True
                yield Loss(0)
            if not more:
                break
            data += more
        missing = max(run.stated - start - count / rate, 0)
        if count and (faulty or (missing > _SLACK and (run.errors or run.stated_for_audio))):
            yield Loss(missing)


def _header(run: "_Run") -> tuple[int, int, bytes]:
    """The rate and the number of channels of the output, and what has been read beyond its header."""
    data = b""
    while len(data) < _AU_HEADER.size or len(data) < _AU_HEADER.unpack_from(data)[0]:
        if not (more := run.read()):
            raise Undecodable(run.error or "it gave no audio")
        data += more
        if not b".snd".startswith(data[:4]):
            raise Undecodable("it gave something other than audio")
    offset, rate, channels = _AU_HEADER.unpack_from(data)
    return rate, channels, data[offset:]


class _Run:
    """One ffmpeg process, which lasts no longer than this object or the interpreter."""

    def __init__(self, source: Path | View, start: float, span: range | None) -> None:
        self.error = ""
        """The first thing that went wrong."""
        self.errors = 0
        self.stated = 0.0
        """The duration that the container gives."""
        self.stated_for_audio = True
        """False if that is a guess, or may be the duration of another track."""
        self._feed = source if isinstance(source, View) else None
        self._url, protocols = ("pipe:0", "pipe") if self._feed else (f"file:{source}", "file")
        if span:
            self._url, protocols = (
                f"subfile,,start,{span.start},end,{span.stop},,:{self._url}",
                "subfile,file",
            )
        self._unfinished_line = b""
        seek = ["-ss", f"{start:.6f}"] if start else []
        command = [
            *("ffmpeg", "-nostdin", "-hide_banner", "-nostats", "-loglevel", "repeat+level+info"),
            *("-protocol_whitelist", protocols, "-format_whitelist", _CONTAINERS, "-threads", "1", *seek),
            *("-i", self._url, "-map", "0:a:0", "-filter_threads", "1", "-map_metadata", "-1"),
            *("-c:a", "pcm_f32be", "-f", "au", "pipe:1"),
        ]
        try:
            # In a session of its own it does not get the terminal's Ctrl-C, which would look like damage.
            self._process = subprocess.Popen(
                command,
                bufsize=0,
                stdin=subprocess.PIPE if self._feed else subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                env=os.environ | {"AV_LOG_FORCE_NOCOLOR": "1"},
                start_new_session=True,
            )
        except OSError as error:
            raise Undecodable(f"ffmpeg cannot be started: {error.strerror}") from None
        self._kill = weakref.finalize(self, _kill, self._process)
        self._pipes = selectors.PollSelector()
        for pipe in filter(None, (self._process.stdout, self._process.stderr)):
            self._pipes.register(pipe, selectors.EVENT_READ)
        if self._process.stdin:
            self._pipes.register(self._process.stdin, selectors.EVENT_WRITE)

    def read(self) -> bytes:
        """Some of the output, or nothing at its end."""
        deadline = time.monotonic() + PATIENCE
        while self._pipes.get_map() and (left := deadline - time.monotonic()) > 0:
            for key, _ in self._pipes.select(left):
                if key.fileobj is self._process.stdin:
                    self._write()
                elif not (data := os.read(key.fd, 1 << 16)):
                    self._pipes.unregister(key.fileobj)
                elif key.fileobj is self._process.stdout:
                    return data
                else:
                    *lines, rest = (self._unfinished_line + data).split(b"\n")
                    self._unfinished_line = rest[:_LONGEST_LINE]
                    for line in lines:
                        self._note(line[:_LONGEST_LINE].decode(errors="replace"))
        with suppress(subprocess.TimeoutExpired):
            if status := self._process.wait(max(deadline - time.monotonic(), 0)):
                self._note_error(f"it ended with status {status}")
            return b""
        raise Hung(f"ffmpeg gave nothing for {PATIENCE:g} s, and was stopped")

    def close(self) -> None:
        self._kill()
        for pipe in filter(None, (self._process.stdin, self._process.stdout, self._process.stderr)):
            pipe.close()

    def _write(self) -> None:
        assert self._feed and self._process.stdin
        with suppress(BrokenPipeError):
            if self._process.stdin.write(self._feed.read(select.PIPE_BUF)):  # so little never blocks
                return
        self._pipes.unregister(self._process.stdin)
        self._process.stdin.close()

    def _note(self, line: str) -> None:
        if match := _DURATION.match(line):
            self.stated = 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3])
        elif "Estimating duration" in line or ("Stream #0:1" in line and "attached pic" not in line):
            self.stated_for_audio = False
        elif (match := _ERROR.search(line)) and not line.startswith(_OUTPUT):
            self._note_error(_in_plain_words(match[1].replace(self._url, "").lstrip(": ")))

    def _note_error(self, error: str) -> None:
        self.error, self.errors = self.error or error, self.errors + 1


def _in_plain_words(error: str) -> str:
    if "matches no streams" in error:
        return "it has no sound track"
    if "not on whitelist" in error:
        return "it is a playlist, or some other file that holds no audio itself"
    if "moov atom not found" in error:
        return "its index is missing; was it saved or copied to the end?"
    return error.strip().rstrip(".")


def _kill(process: "subprocess.Popen[bytes]") -> None:
    if process.returncode is None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        with suppress(subprocess.TimeoutExpired):  # as on a network mount that has gone
            process.wait(PATIENCE)
