"""Tracker modules, played by libopenmpt and labelled from the times of their rows."""

import ctypes

import numpy as np

from .clip import RATE, Clip

BLOCK = 64  # samples; rows are timed to this
SLOWEST = 85  # beats a minute


def play(file: bytes, seconds: float) -> Clip:
    """The first `seconds`.

    A module does not say how many rows make a beat. This takes the power of two that gives a tempo in the
    octave above SLOWEST, and counts bars of four beats from the top of each pattern.
    """
    openmpt = ctypes.CDLL("libopenmpt.so.0")
    create = openmpt.openmpt_module_create_from_memory2
    create.restype = ctypes.c_void_p
    module = ctypes.c_void_p(create(file, ctypes.c_size_t(len(file)), *[None] * 7))
    if not module:
        raise ValueError("not a tracker module")
    blocks = np.zeros((round(seconds * RATE / BLOCK), BLOCK), np.float32)
    rows = []
    for block in blocks:
        into = ctypes.c_void_p(block.ctypes.data)
        if not openmpt.openmpt_module_read_float_mono(module, RATE, ctypes.c_size_t(BLOCK), into):
            break
        rows.append(openmpt.openmpt_module_get_current_row(module))
    openmpt.openmpt_module_destroy(module)
    firsts = np.flatnonzero(np.diff(rows, prepend=-1))
    times, numbers = firsts * BLOCK / RATE, np.array(rows)[firsts]
    rows_a_minute = (
        60 / np.median(times[2:] - times[:-2]) * 2
    )  # in pairs, since swing makes them long and short
    per_beat = 2 ** int(np.log2(rows_a_minute / SLOWEST))
    labels = {"beats": times[numbers % per_beat == 0], "downbeats": times[numbers % (4 * per_beat) == 0]}
    return Clip(blocks[: len(rows)].ravel(), labels)
