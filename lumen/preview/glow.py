"""A render as a GIF of the device with its lights glowing.

The device is drawn once. A frame is then the same pixels under another palette, and costs next to nothing to encode.
"""

import logging
import struct
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import groupby
from typing import IO

import numpy as np
from PIL import GifImagePlugin, Image, ImageDraw, ImageFont

from lumen.board import Board
from lumen.engine.output.recorder import Array
from lumen.preview.device.layout import lay_out
from lumen.preview.device.palette import ENTRIES, Paletted
from lumen.preview.device.raster import Raster
from lumen.preview.device.shapes import Layout
from lumen.preview.render import Sink
from lumen.preview.summary import colors

log = logging.getLogger("lumen")

FRAME_RATE = 25
MAX_LIGHTS = 100  # each needs a few palette entries of its own

_ZOOM, _LETTERS = 1.2, 12.5  # pixels to a layout's one, and the height of the type
_GRID = (
    24  # pixels; a frame covers whole squares of this size, so that the same few boxes come again and again
)
_LONGEST = 0xFFFF * FRAME_RATE // 100  # frames that one delay can stand for
_LOOP_FOR_EVER = b"!\xff\x0bNETSCAPE2.0\x03\x01\0\0\0"


class Glow(Sink):
    """A sink that keeps each frame's mean colours in `spool`, a scratch file, until it knows which lights lit."""

    def __init__(self, board: Board, spool: IO[bytes]) -> None:
        self._layout = lay_out(board)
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
        """Write the GIF."""
        self._end_frame(1)
        lit = np.flatnonzero(self._lit).tolist()
        canvas = _Canvas(self._layout, [self._lights[index].name for index in lit[:MAX_LIGHTS]])
        file.write(b"GIF89a" + struct.pack("<HHBBB", *canvas.image.size, 0x70, 0, 0) + _LOOP_FOR_EVER)
        for data, run in groupby(self._frames(lit[:MAX_LIGHTS])):
            levels = np.frombuffer(data, np.uint8).reshape(-1, 3) / 255
            frames = sum(1 for _ in run)
            for done in range(0, frames, _LONGEST):
                file.write(canvas.frame(levels, min(frames - done, _LONGEST)))
        file.write(b";")
        if len(lit) > MAX_LIGHTS:
            log.warning("a GIF has room for %d lights, so %d stay dark", MAX_LIGHTS, len(lit) - MAX_LIGHTS)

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
    def __init__(self, layout: Layout, names: Sequence[str]) -> None:
        raster = Raster(layout, names, layout.frame, _ZOOM)
        _write_labels(raster, layout)
        self._order = [names.index(name) for name in raster.spots]
        self._paletted = Paletted(raster)
        self.image = Image.fromarray(self._paletted.pixels)
        self._shown = np.full((ENTRIES, 3), -1)
        # The first and last square of the grid that each entry is in, across and down.
        squares = np.indices(raster.tones.shape)[::-1].reshape(2, -1).T // _GRID
        self._first, self._last = np.full((ENTRIES, 2), squares.max()), np.zeros((ENTRIES, 2), int)
        for axis in range(2):
            np.minimum.at(self._first[:, axis], self._paletted.pixels.ravel(), squares[:, axis])
            np.maximum.at(self._last[:, axis], self._paletted.pixels.ravel(), squares[:, axis])
        self._encoded = lru_cache(maxsize=128)(self._encode)

    def frame(self, levels: Array, frames: int) -> bytes:
        """The blocks that turn the picture into that of `levels`, for so many frames."""
        palette = self._paletted.palette(levels[self._order])
        changed = (palette != self._shown).any(axis=1)
        self._shown[:] = palette
        first = self._first[changed].min(axis=0) if changed.any() else np.zeros(2, int)
        end = self._last[changed].max(axis=0, initial=0) + 1
        place, pixels = self._encoded(
            *(first * _GRID).tolist(), *np.minimum(end * _GRID, self.image.size).tolist()
        )
        control = b"!\xf9\x04\x04" + struct.pack("<H", frames * 100 // FRAME_RATE) + b"\0\0"
        return control + place + b"\x87" + palette.tobytes() + pixels  # 0x87: 256 colours of its own

    def _encode(self, left: int, top: int, right: int, bottom: int) -> tuple[bytes, bytes]:
        data = b"".join(GifImagePlugin.getdata(self.image.crop((left, top, right, bottom)), (left, top)))
        return data[:9], data[10:]


def _write_labels(raster: Raster, layout: Layout) -> None:
    text = Image.new("L", raster.tones.shape[::-1])
    pen, font, (left, top) = ImageDraw.Draw(text), ImageFont.load_default(_LETTERS), layout.frame.corners[0]
    for label in layout.labels:
        if not label.on:
            at = (label.box.x - left) * _ZOOM, (label.box.y - top) * _ZOOM
            pen.text(at, label.text, fill=255, font=font, anchor="mm")
    raster.tones += np.asarray(text) / 255 * (1 - raster.tones)
