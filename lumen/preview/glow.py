"""A render as a GIF of the lights glowing.

Each light is drawn once, as rings of palette entries of its own. A frame is then the same pixels under another
palette, so its colours are exact and it costs next to nothing to encode.
"""

import logging
import math
import struct
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import groupby
from typing import IO

import numpy as np
from PIL import GifImagePlugin, Image, ImageDraw, ImageFont

from lumen.board import Board
from lumen.engine.output.recorder import Array
from lumen.errors import printable
from lumen.preview.render import Sink
from lumen.preview.summary import colors

log = logging.getLogger("lumen")

FRAME_RATE = 25
MAX_LIGHTS = 24

_CELL, _LABEL, _MARGIN, _PER_ROW = 120, 18, 10, 6  # pixels, but for the last
_LENS = 0.3  # of the glow's radius
_INKS = 8  # palette entries from the paper to the text
_PAPER, _TEXT, _UNLIT = (np.array(list(bytes.fromhex(rgb))) / 255 for rgb in ("12151c", "8d96a8", "272c38"))
_LONGEST = 0xFFFF * FRAME_RATE // 100  # frames that one delay can stand for
_LOOP_FOR_EVER = b"!\xff\x0bNETSCAPE2.0\x03\x01\0\0\0"


class Glow(Sink):
    """A sink that keeps each frame's mean colours in `spool`, a scratch file, until it knows which lights lit."""

    def __init__(self, board: Board, spool: IO[bytes]) -> None:
        self._lights = list(board.lights.values())
        self._spool = spool
        full_ma = [light.max_ma for light in self._lights for _ in light.outputs]
        self._full_ma, self._sum = np.array(full_ma), np.zeros(len(full_ma))
        widths = [len(light.outputs) for light in self._lights]
        firsts = np.cumsum([0, *widths])
        self._channels = [
            first + at % width for first, width in zip(firsts, widths, strict=False) for at in range(3)
        ]
        self._frame = self._count = 0
        self._lit = np.zeros(len(self._lights), bool)

    def add(self, times: Array, ma: Array) -> None:
        frames = np.floor(times * FRAME_RATE + 1e-6).astype(int)
        starts = np.flatnonzero(np.diff(frames, prepend=-1))
        sums, counts = np.add.reduceat(ma, starts), np.diff(starts, append=len(frames))
        for frame, total, count in zip(frames[starts].tolist(), sums, counts.tolist(), strict=True):
            if frame > self._frame:
                self._end_frame(frame - self._frame)
            self._sum, self._count = self._sum + total, self._count + count

    def save(self, file: IO[bytes]) -> None:
        """Write the GIF, of the lights that lit or of all if none did."""
        self._end_frame(1)
        lit = np.flatnonzero(self._lit).tolist() or list(range(len(self._lights)))
        canvas = _Canvas([self._lights[index].name for index in lit[:MAX_LIGHTS]])
        file.write(b"GIF89a" + struct.pack("<HHBBB", *canvas.image.size, 0x70, 0, 0) + _LOOP_FOR_EVER)
        before = None
        for data, run in groupby(self._frames(lit[:MAX_LIGHTS])):
            levels = np.frombuffer(data, np.uint8).reshape(-1, 3) / 255
            frames = sum(1 for _ in run)
            for done in range(0, frames, _LONGEST):
                file.write(canvas.frame(levels, before, min(frames - done, _LONGEST)))
            before = levels
        file.write(b";")
        if len(lit) > MAX_LIGHTS:
            log.warning("a GIF has room for %d lights, so %d are left out", MAX_LIGHTS, len(lit) - MAX_LIGHTS)

    def _end_frame(self, repeats: int) -> None:
        shares = (self._sum / max(self._count, 1) / self._full_ma)[self._channels].reshape(-1, 3)
        levels = np.rint(255 * colors(shares)).astype(np.uint8)
        self._spool.write(levels.tobytes() * repeats)
        self._lit |= levels.any(axis=1)
        self._frame, self._sum, self._count = self._frame + repeats, 0 * self._sum, 0

    def _frames(self, lights: list[int]) -> Iterator[bytes]:
        self._spool.seek(0)
        while row := self._spool.read(3 * len(self._lights)):
            yield b"".join(row[3 * index : 3 * index + 3] for index in lights)


class _Canvas:
    def __init__(self, names: Sequence[str]) -> None:
        rows = math.ceil(len(names) / _PER_ROW)
        across = math.ceil(len(names) / rows)
        self._corners = [
            (_MARGIN + index % across * _CELL, _MARGIN + index // across * (_CELL + _LABEL))
            for index in range(len(names))
        ]
        self._rings = min((256 - _INKS) // len(names), 48)
        size = 2 * _MARGIN + across * _CELL, 2 * _MARGIN + rows * (_CELL + _LABEL)
        self.image = Image.new("L", size)
        pen, font = ImageDraw.Draw(self.image), ImageFont.load_default(13)
        for (x, y), name in zip(self._corners, names, strict=True):
            label = printable(name if len(name) <= 16 else f"{name[:14]}...")
            pen.text((x + _CELL / 2, y + _CELL + 11), label, fill=_INKS - 1, font=font, anchor="ms")
        rings, self._weights = _lamp(self._rings)
        for index, corner in enumerate(self._corners):
            entries = np.where(rings < 0, 0, _INKS + index * self._rings + rings)
            self.image.paste(Image.fromarray(entries.astype(np.uint8)), corner)
        self._encoded = lru_cache(maxsize=128)(self._encode)

    def frame(self, levels: Array, before: Array | None, frames: int) -> bytes:
        """The blocks that turn the picture of `before` into that of `levels`, for so many frames."""
        box = (0, 0, *self.image.size)
        if before is not None:
            xs, ys = zip(
                *(self._corners[i] for i in np.flatnonzero((levels != before).any(axis=1))), strict=True
            )
            box = min(xs), min(ys), max(xs) + _CELL, max(ys) + _CELL
        place, pixels = self._encoded(box)
        control = b"!\xf9\x04\x04" + struct.pack("<H", frames * 100 // FRAME_RATE) + b"\0\0"
        return control + place + b"\x87" + self._palette(levels) + pixels  # 0x87: 256 colours of its own

    def _encode(self, box: tuple[int, int, int, int]) -> tuple[bytes, bytes]:
        data = b"".join(GifImagePlugin.getdata(self.image.crop(box), box[:2]))
        return data[:9], data[10:]

    def _palette(self, levels: Array) -> bytes:
        lens, glow, core = (weights[None, :, None] for weights in self._weights)
        color = levels[:, None, :]
        ground = _PAPER + lens * (_UNLIT - _PAPER) * (1 - color.max(axis=2, keepdims=True))
        # A bright LED looks white at its heart, as it does to a camera.
        light = glow * color + core * color.max(axis=2, keepdims=True) ** 2 * (1 - color)
        lamps = (ground + (1 - ground) * light).reshape(-1, 3)
        entries = np.vstack([np.linspace(_PAPER, _TEXT, _INKS), lamps])
        return bytes(np.rint(255 * entries.clip(0, 1)).astype(np.uint8)).ljust(768, b"\0")


def _lamp(count: int) -> tuple[Array, Array]:
    """The ring that each pixel of a cell is in, or -1; and each ring's share of lens, glow and white core."""
    fine = np.linspace(0, 1, 1000)
    lens = np.clip((_LENS - fine) * _CELL / 2 + 0.5, 0, 1)
    halo = 0.55 * np.clip((1 - fine) / (1 - _LENS), 0, 1) ** 2.6
    profile = np.array([lens, lens + (1 - lens) * halo, 0.55 * np.clip(1 - (fine / _LENS) ** 2, 0, 1) ** 2])
    # Rings are narrow where the look changes quickly, though the lens's sharp edge gets only a few.
    slope = np.abs(np.gradient(profile[1] + profile[2] / 2))
    change = np.cumsum(np.minimum(slope, 0.008) ** 0.6)
    ring_at = np.minimum(change / change[-1] * count, count - 1).astype(int)
    sizes = np.bincount(ring_at, minlength=count).clip(1)
    weights = np.array([np.bincount(ring_at, row, count) / sizes for row in profile])
    weights[:, -1] = 0
    axis = (np.arange(_CELL) + 0.5) / _CELL * 2 - 1
    radius = np.hypot(axis[:, None], axis)
    return np.where(radius < 1, ring_at[(radius.clip(0, 1) * 999).astype(int)], -1), weights
