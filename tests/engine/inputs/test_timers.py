from datetime import datetime, time
from zoneinfo import ZoneInfo

import anyio
import pytest

from lumen import InputError
from lumen.engine.inputs.timers import Calendar, every, time_of_day

pytestmark = pytest.mark.anyio

HELSINKI = ZoneInfo("Europe/Helsinki")  # 2030: 03:00 becomes 04:00 on 31 March, and 04:00 03:00 on 27 October


def set_clock(calendar, local):
    offset = datetime.fromisoformat(local).replace(tzinfo=HELSINKI).timestamp() - anyio.current_time()
    calendar.clock, calendar.zone = lambda: anyio.current_time() + offset, HELSINKI
    return calendar


async def first(count, ticks):
    return [f"{await anext(ticks):%d %H:%M%z}" for _ in range(count)]


async def test_every_does_not_drift_however_long_the_work_takes():
    start = anyio.current_time()
    async for tick in every(0.1):
        if tick == 5000:
            break
        await anyio.sleep(0.07)
    assert anyio.current_time() - start == pytest.approx(500, abs=1e-6)


async def test_every_drops_the_ticks_that_were_missed():
    ticks = every(1)
    await anyio.sleep(3.5)
    assert await anext(ticks) == 4


@pytest.mark.parametrize(
    ("start", "at", "expected"),
    [
        ("2030-03-30 00:00", time(7), ["30 07:00+0200", "31 07:00+0300", "01 07:00+0300"]),
        ("2030-03-30 12:00", time(3, 30), ["31 04:30+0300", "01 03:30+0300"]),
        ("2030-10-26 12:00", time(3, 30), ["27 03:30+0300", "28 03:30+0200"]),
    ],
)
async def test_daily_comes_once_a_day_across_summer_time(start, at, expected):
    assert await first(len(expected), set_clock(Calendar(), start).daily(at)) == expected


@pytest.mark.parametrize(
    ("stepped_to", "expected"),
    [
        ("2030-01-01 06:50", "01 07:00+0200"),
        ("2030-01-01 07:10", "01 07:10+0200"),
        ("2031-05-05 12:00", "06 07:00+0300"),
        ("2029-12-20 01:00", "20 07:00+0200"),
    ],
)
async def test_daily_follows_a_step_of_the_clock(stepped_to, expected):
    calendar = set_clock(Calendar(), "2030-01-01 00:00")

    async def step():
        await anyio.sleep(100)
        set_clock(calendar, stepped_to)

    async with anyio.create_task_group() as tasks:
        tasks.start_soon(step)
        assert await first(1, calendar.daily(time(7))) == [expected]


async def test_a_step_back_does_not_ring_twice():
    calendar = set_clock(Calendar(), "2030-01-01 06:59")
    ticks = calendar.daily(time(7))
    await anext(ticks)
    set_clock(calendar, "2030-01-01 06:58")
    assert await first(1, ticks) == ["02 07:00+0200"]


async def test_between_spans_midnight_and_the_longer_night():
    calendar, seen = set_clock(Calendar(), "2030-10-26 12:00"), []
    with calendar.between(time(22), time(3, 30)).listen(
        lambda inside: seen.append((inside, f"{calendar.now():%H:%M%z}"))
    ):
        await anyio.sleep(24 * 3600)
    assert seen == [(False, "12:00+0300"), (True, "22:00+0300"), (False, "03:30+0300")]


@pytest.mark.parametrize("text", ["24:00", "7", "7.30", "noon"])
def test_a_bad_time_of_day_shows_a_good_one(text):
    with pytest.raises(InputError, match='"07:30"'):
        time_of_day(text)
