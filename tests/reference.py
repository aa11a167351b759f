"""The error measure written out plainly, sharing no code with the compilers' own."""

import numpy as np


def srgb_level(share):
    """IEC 61966-2-1: the level of a share of full light."""
    share = np.maximum(np.asarray(share, float), 0)
    return np.where(share <= 0.0031308, 12.92 * share, 1.055 * share ** (1 / 2.4) - 0.055)


def srgb_share(level):
    level = np.asarray(level, float)
    return np.where(level <= 0.04045, level / 12.92, ((level + 0.055) / 1.055) ** 2.4)


def error_points(timeline, shown_ma, full_ma, span=None):
    """The error of a light, in points.

    `shown_ma(times)` gives the mA of its one or three outputs at rising times since the effect began, and
    `span` is how long the chip takes for the timeline's span. Past a minute, milliseconds are left out evenly.
    """
    count = max(round(timeline.span * 1000), 1)
    times = np.arange(0, count, 1 if count <= 60_000 else count // 60_000 | 1) / 1000
    stretch = span / timeline.span if span and timeline.span else 1
    shown = srgb_level(np.asarray(shown_ma(times * stretch)) / full_ma)
    wanted = np.stack([_levels(timeline, times + offset / 1000) for offset in range(-10, 11)])
    grey = shown.shape[1] == 1
    wanted = wanted.max(axis=2, keepdims=True) if grey else wanted
    low, high = wanted.min(axis=0), wanted.max(axis=0)
    # A corner between two milliseconds, or the level just before a jump, is in none of those samples.
    for t, color in _corners(timeline, times[-1] + 0.01):
        near, level = slice(*times.searchsorted([t - 0.01, t + 0.01])), max(color) if grey else color
        low[near], high[near] = np.minimum(low[near], level), np.maximum(high[near], level)
    distance = np.maximum(np.maximum(low - shown, shown - high), 0)
    return 100 * distance.mean(axis=0).max()


def _corners(timeline, until):
    """A time just inside each end of each ramp, with the colour there. A loop was running before it began."""
    early = np.ceil(0.01 / timeline.period) * timeline.period if timeline.loop and not timeline.intro else 0
    for start, ramp in timeline.played():
        if start - early > until:
            return
        yield start - early + 1e-8, ramp.start
        yield start - early + ramp.duration - 1e-8, ramp.end


def _levels(timeline, times):
    if timeline.loop and not timeline.intro:
        times = times % timeline.period
    knots, colors = [], []
    for start, ramp in timeline.played():
        if start > times.max() + 1:
            break
        knots += [start - 1e-9, start + ramp.duration - 2e-9]
        colors += [ramp.start, ramp.end]
    else:
        knots.append(timeline.span - 1e-9)
        colors.append(timeline.final)
    return np.stack([np.interp(times, knots, column) for column in np.array(colors).T], axis=1)


def breath(t, period=4):
    """The level of `breathe`: a raised cosine."""
    return (1 - np.cos(2 * np.pi * t / period)) / 2
