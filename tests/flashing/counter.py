"""Counts flashes in sampled light, straight from the text of WCAG 2.3.1. It shares no code with lumen."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def level(share):
    """The sRGB curve, IEC 61966-2-1."""
    share = np.asarray(share, float)
    return np.where(share <= 0.0031308, 12.92 * share, 1.055 * np.maximum(share, 0) ** (1 / 2.4) - 0.055)


def share(level):
    level = np.asarray(level, float)
    return np.where(level <= 0.04045, level / 12.92, ((level + 0.055) / 1.055) ** 2.4)


def steadied(values, rate):
    """Without what lasts 2 ms or less, as when a chip's registers are written one by one."""
    reach = int(0.002 * rate)
    return np.median(sliding_window_view(np.pad(values, reach, mode="edge"), 2 * reach + 1), axis=1)


def changes(values, least):
    """The index and sign of each change of `least` or more, from a peak or a valley, that opposes the last one."""
    found, sign, low, high = [], 0, values[0], values[0]
    moves = np.flatnonzero(np.diff(values)) + 1
    for index, value in zip(moves.tolist(), values[moves].tolist(), strict=True):
        low, high = min(low, value), max(high, value)
        if sign <= 0 and value - low >= least:
            sign, low, high = 1, value, value
            found.append((index, sign))
        elif sign >= 0 and high - value >= least:
            sign, low, high = -1, value, value
            found.append((index, sign))
    return found


def ways_to_look(shares):
    """Each way in which one might measure a light, with the change that counts. `shares` has a column an output."""
    for output, column in enumerate(shares.T):
        yield f"current {output}", column, 0.1
        yield f"level {output}", level(column), 0.1
    if shares.shape[1] == 3:
        luminance = shares @ [0.2126, 0.7152, 0.0722]
        yield "luminance", luminance, 0.1
        yield "lightness", level(luminance), 0.1
        yield "all current", shares.mean(axis=1), 0.1
        yield "red", np.maximum(shares @ [1, -1, -1], 0) * 320, 20


def worst_second(shares, rate=1000):
    """The most flashes in any second, with a lone change as half of one; how it was measured; and when it began."""
    worst = (0.0, "", 0.0)
    for name, values, least in ways_to_look(shares):
        at = np.array([index for index, _ in changes(steadied(values, rate), least)])
        if len(at):
            counts = np.searchsorted(at, at + rate, side="right") - np.arange(len(at))
            worst = max(worst, (counts.max() / 2, name, at[counts.argmax()] / rate))
    return worst


def flashes(shares, rate=1000):
    return worst_second(shares, rate)[0]
