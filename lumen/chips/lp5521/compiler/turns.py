"""What a page turn takes on a given bus, as `Loader.turn` does it, and when it leaves each output dark."""

from collections.abc import Iterator

from lumen.chips.lp5521 import registers as r
from lumen.chips.lp5521.content import Page
from lumen.chips.programs import isa

_WRITE, _READ = 3, 4  # bytes on the wire, for one register
_ADDRESSES = 2  # of the chip and the register
_TICK = 1 / isa.TICKS
_WAKING = 0.002  # seconds for the host to get round to it


def turning_seconds(engines: int, byte_seconds: float) -> float:
    """From the end of a page's programs to the start of the next, if every word of these engines changes."""
    looking = 3 * _READ * byte_seconds + _WAKING + _TICK
    loading = engines * (_ADDRESSES + 2 * isa.SLOTS) * byte_seconds
    levels_and_enable = (_ADDRESSES + engines + _WRITE) * byte_seconds + r.ENABLE.settle
    return looking + loading + levels_and_enable + (engines + 2) * _mode_seconds(byte_seconds)


def dark_gaps(
    before: Page, page: Page, start: float, turning: float, byte_seconds: float
) -> Iterator[tuple[int, float, float]]:
    """An output, and two times between which it is dark, on the way to `page`, which starts at `start`."""
    mode_seconds = _mode_seconds(byte_seconds)
    t = start - turning + (_READ + 2 * _WRITE) * byte_seconds + mode_seconds
    loaded = [output for output, words in enumerate(page.programs) if words]
    for output in sorted(loaded, key=lambda output: bool(before.final[output])):
        pairs = zip(isa.padded(before.programs[output]), isa.padded(page.programs[output]), strict=True)
        seconds = mode_seconds + (_ADDRESSES + 2 * sum(old != new for old, new in pairs)) * byte_seconds
        yield output, t, t + seconds
        yield output, start - _TICK / 2, start  # until the engine's next tick, when it sets its PWM
        t += seconds


def _mode_seconds(byte_seconds: float) -> float:
    return _WRITE * byte_seconds + r.OP_MODE.settle
