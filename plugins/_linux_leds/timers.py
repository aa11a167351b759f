"""How long a step of a kernel pattern really lasts (Linux, kernel/time/timer.c and ledtrig-pattern.c).

Each step sets a timer for the next. A timer never fires early: it waits for the first grid point after its time.
That grid is one tick wide for a short timer, and eight times wider at each further level of the timer wheel.
All times here are in ticks.
"""

from collections.abc import Iterator

_SLOTS = 63  # a level takes the timers of up to this many of its grid's widths
_WIDER = 8


def ticks_in(ms: int, hz: int) -> int:
    """The kernel's `msecs_to_jiffies`, which rounds up."""
    return -(-ms * hz // 1000)


def grid_of(timer: int) -> int:
    """The width of the grid on which a timer of this length fires."""
    grid = 1
    while timer > _SLOTS * grid:
        grid *= _WIDER
    return grid


def expiry(now: int, timer: int) -> int:
    """When a timer that is set `now` fires."""
    grid = grid_of(timer)
    return ((now + timer) // grid + 1) * grid


def widest_grid(lap: float, longest_step: float) -> int:
    """The widest grid worth using. It saves wake-ups, but the lap has to be rounded to it: by 0.5 % at most."""
    grid = grid_of(int(longest_step))
    while grid > max(lap / 100, 1):
        grid //= _WIDER
    return grid


def timers_until(now: int, end: int, widest: int) -> Iterator[int]:
    """Timers that, set one after another from `now`, last until just `end`."""
    while now < end:
        yield (timer := _longest_timer(now, end, widest))
        now = expiry(now, timer)


def _longest_timer(now: int, end: int, grid: int) -> int:
    while grid > 1:
        # Halfway between two grid points, so that it fires on the same one if it is set a little late.
        timer = min(end, now + (_SLOTS - 1) * grid) // grid * grid - grid // 2 - now
        if grid_of(timer) == grid:
            return timer
        grid //= _WIDER
    return min(end - now, _SLOTS) - 1
