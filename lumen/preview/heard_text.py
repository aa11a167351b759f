"""What was heard of a recording, as lines for a terminal."""

from collections.abc import Iterator

from lumen.preview.heard import Heard

_LISTED = 8
_LABEL = 8  # columns
_HEIGHTS = " ▁▂▃▄▅▆▇█"
_PLAIN_HEIGHTS = " .:-=+*#@"


def summary(heard: Heard) -> Iterator[str]:
    """How many there are of each thing, and when the first come."""
    yield f"tempo   {f'{heard.tempo:g} BPM' if heard.tempo else 'none found'}"
    yield f"beats   {_some(heard.beats)}"
    yield f"onsets  {_some(heard.onsets)}"
    yield f"bars    {_some(heard.downbeats, f' of {heard.per_bar} beats')}"
    yield f"drops   {_some(heard.drops)}"
    yield f"drums   {len(heard.kicks)} kicks, {len(heard.snares)} snares, {len(heard.hats)} hats"


def picture(heard: Heard, width: int, *, unicode: bool = True) -> Iterator[str]:
    """Rows on one time axis. A drum's is as high as its strokes are many, against the most in any column."""
    columns = max(min(width - _LABEL, len(heard.energy)), 1)
    heights = _HEIGHTS if unicode else _PLAIN_HEIGHTS

    def column(time: float) -> int:
        return min(int(time / heard.duration * columns), columns - 1)

    def row(name: str, shares: list[float]) -> str:
        marks = (heights[max(round(share * (len(heights) - 1)), share > 0)] for share in shares)
        return f"{name:{_LABEL}}{''.join(marks)}".rstrip()

    energy = {column(time): value for time, value in heard.energy}
    yield row("energy", [energy.get(index, energy.get(index - 1, 0.0)) for index in range(columns)])
    for name in ("drops", "downbeats", "kicks", "snares", "hats"):
        counts = [0] * columns
        for time in getattr(heard, name):
            counts[column(time)] += 1
        if most := max(counts):
            yield row("bars" if name == "downbeats" else name, [count / most for count in counts])
    yield f"{'':{_LABEL}}0{f' {heard.duration:.0f} s':>{columns - 1}}"


def _some(times: list[float], what: str = "") -> str:
    if not times:
        return "none"
    first = ", ".join(f"{time:.2f}" for time in times[:_LISTED])
    return f"{len(times)}{what}, at {first}{' ... (--json lists all)' if len(times) > _LISTED else ' s'}"
