import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lumen.effects.cursor import Cursor
from tests.effects.strategies import timelines


@settings(max_examples=60)
@given(timelines, st.lists(st.floats(0, 20), max_size=5))
def test_a_cursor_reads_what_the_timeline_does_frame_by_frame_and_after_leaps(timeline, leaps):
    cursor = Cursor(timeline)
    for t in (leap + frame / 60 for leap in [0, *leaps] for frame in range(40)):
        assert cursor.at(t) == pytest.approx(tuple(timeline.at(t)), abs=1e-6)
