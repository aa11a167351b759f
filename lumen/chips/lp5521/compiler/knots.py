"""The times at which a curve may be cut."""

import numpy as np

from lumen.chips.lp5521.compiler.curves import Curve, Scale
from lumen.chips.measure import Array

_KNOTS = 26  # spread along its slopes
_MAX_CORNERS = 64
_FLAT = 0.002  # of a level
_LEAST_GAP = 6  # ticks


def knots_of(curve: Curve, scale: Scale) -> Array:
    """Its corners, where it leaves the dark, and times between them that are evenly spread in level."""
    times, levels = _corners(*curve.arrays)
    gaps, travel = np.diff(times), np.abs(np.diff(levels))
    most = np.minimum(np.floor(gaps / _LEAST_GAP), np.abs(np.diff(scale.pwm(levels))))
    travel = travel * (most > 1)
    pieces = np.minimum(np.rint(_KNOTS * travel / max(travel.sum(), 1e-9)), most).clip(1).astype(np.intp)
    spread = np.interp(np.arange(pieces.sum() + 1), np.append(0, np.cumsum(pieces)), times)
    faint = 0.49 * scale.levels[1]
    leaving = np.flatnonzero(((levels[:-1] < faint) != (levels[1:] < faint)) & (gaps > _LEAST_GAP))
    edges = times[leaving] + gaps[leaving] * (faint - levels[leaving]) / (
        levels[leaving + 1] - levels[leaving]
    )
    return np.array(
        sorted({*spread.tolist(), *edges.tolist()})
    )  # np.unique would load numpy.ma, which is large


def _corners(times: Array, levels: Array) -> tuple[Array, Array]:
    """The points that matter most, each the farthest from the lines through those before it."""
    if len(times) <= _MAX_CORNERS:
        return times, levels
    kept = np.zeros(len(times), bool)
    kept[[0, -1]] = True
    while kept.sum() < _MAX_CORNERS:
        distance = np.abs(levels - np.interp(times, times[kept], levels[kept]))
        if distance.max() < _FLAT:
            break
        kept[distance.argmax()] = True
    return times[kept], levels[kept]
