"""Calls that share one setting of the timer are each watched and named as if they were alone."""

import signal
import time

import pytest

from lumen.boundary import watchdog
from lumen.boundary.owner import BlockedError, Owner

pytestmark = [pytest.mark.anyio, pytest.mark.timeout(method="thread")]  # its own timer would be the same one


@pytest.fixture
def marker(tmp_path):
    with watchdog.Watchdog(tmp_path / "marker"):
        yield lambda: (tmp_path / "marker").read_bytes().partition(b"\0")[0].decode()


def timer_runs():
    return signal.getitimer(signal.ITIMER_REAL) != (0, 0)


def test_only_the_call_that_blocks_is_interrupted(marker, monkeypatch):
    monkeypatch.setattr(watchdog, "SLOW", 0.015)
    monkeypatch.setattr(watchdog, "STUCK", 0.15)
    before, stuck, after = Owner("before"), Owner("stuck"), Owner("after")

    def work():
        before.call(lambda: None)
        with pytest.raises(BlockedError, match=r"blocked the loop for .* at .*test_calls_in_a_row"):
            stuck.call(lambda: time.sleep(20))
        time.sleep(0.2)  # lumen's own time is held against nobody
        return after.call(lambda: "unharmed")

    assert watchdog.in_a_row(work) == "unharmed"
    assert (before.error, after.error) == (None, None)


async def test_a_slow_call_late_in_the_row_is_named_with_its_line(marker, caplog):
    def work():
        slow = Owner("slow")
        slow.call(lambda: None)
        time.sleep(0.2)
        slow.call(lambda: time.sleep(0.29))

    watchdog.in_a_row(work)
    assert "slow blocked the loop" in caplog.text and "test_calls_in_a_row.py:" in caplog.text


def test_a_scene_that_stops_the_timer_leaves_the_next_one_watched(marker):
    def work():
        Owner("meddler").call(signal.alarm, 0)
        return Owner("next").call(timer_runs)

    assert watchdog.in_a_row(work)


def test_no_timer_is_left_to_wake_the_process(marker):
    def work():
        assert not timer_runs()
        assert Owner("scene").call(timer_runs)
        raise KeyError

    with pytest.raises(KeyError):
        watchdog.in_a_row(work)
    assert not timer_runs()


def test_a_crash_would_be_put_down_to_the_call_in_progress_and_to_none_between_calls(marker):
    long, short = Owner("a long name"), Owner("brief")

    def nested():
        return short.call(marker), marker()

    def work():
        return long.call(marker), marker(), long.call(marker), short.call(marker), *long.call(nested)

    assert watchdog.in_a_row(work) == ("a long name", "", "a long name", "brief", "brief", "a long name")
    assert marker() == ""
