"""A render as CSV: `t` in seconds, then a column of mA for each output."""

import csv
from itertools import groupby
from typing import TextIO

import numpy as np

from lumen.board import Board
from lumen.engine.output.recorder import Array
from lumen.preview.render import Sink


class Table(Sink):
    """A sink that writes each sample as it comes."""

    def __init__(self, file: TextIO, board: Board) -> None:
        self._file = file
        columns = [f"{light.name}.{output}" for light in board.lights.values() for output in light.outputs]
        csv.writer(file, lineterminator="\n").writerow(["t", *columns])

    def add(self, times: Array, ma: Array) -> None:
        cells = [[f"{t:.12g}" for t in times.tolist()]]
        # Most outputs rest most of the time, so a run of resting columns is formatted once.
        for resting, run in groupby(ma.T, key=lambda column: bool((column == column[0]).all())):
            if resting:
                cells.append([",".join(_text(column[0]) for column in run)] * len(times))
            else:
                cells += map(_texts, run)
        self._file.write("\n".join(map(",".join, zip(*cells, strict=True))) + "\n")


def _text(ma: float) -> str:
    return f"{ma:.6f}".rstrip("0").rstrip(".")


def _texts(column: Array) -> list[str]:
    values, places = np.unique(column, return_inverse=True)
    texts: list[str] = np.array([_text(value) for value in values.tolist()], object)[places].tolist()
    return texts
