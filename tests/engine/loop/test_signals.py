import math
from contextlib import contextmanager

import anyio
import pytest

from lumen import LumenError, Signal, combine

pytestmark = pytest.mark.anyio


def counted():
    """A signal, and a list that holds one item while its source runs."""
    running = []

    @contextmanager
    def source(signal):
        running.append(signal)
        signal.set(1)
        yield
        running.pop()

    return Signal(source=source), running


async def test_a_source_runs_only_while_someone_listens():
    signal, running = counted()
    doubled = signal.map(lambda value: 2 * value)
    assert not running
    with doubled.listen(lambda _: None), signal.listen(lambda _: None):
        assert (len(running), doubled.value) == (1, 2)
    assert not running


async def test_leaving_a_loop_stops_the_source():
    signal, running = counted()
    async for _ in signal:
        assert running
        break
    assert not running
    assert await signal == 1
    assert not running


async def test_a_slow_consumer_gets_only_the_latest():
    signal = Signal(0)
    values = aiter(signal)
    for value in range(100):
        signal.set(value)
    assert await anext(values) == 99


async def test_a_signal_with_no_value_says_so():
    with pytest.raises(LumenError, match="lux has no value yet"):
        _ = Signal(name="lux").value


async def test_scaled_maps_one_range_onto_another_and_clamps():
    signal, seen = Signal(0.0), []
    with signal.scaled(1, 0.2, source=(0, 100)).listen(seen.append):
        signal.set(50)
        signal.set(500)
    assert seen == pytest.approx([1, 0.6, 0.2])


async def test_hysteresis_ignores_noise_at_a_threshold():
    signal, seen = Signal(0.0), []
    with signal.hysteresis(4, 6).listen(seen.append):
        for value in (5, 5.9, 6, 5, 6.1, 4.1, 4, 5):
            signal.set(value)
    assert seen == [False, True, False]


async def test_debounced_passes_only_what_lasts():
    signal, seen = Signal("a"), []
    start = anyio.current_time()
    with signal.debounced(1).listen(lambda value: seen.append((value, anyio.current_time() - start))):
        for value, lasts in (("b", 0.5), ("c", 2), ("d", 0.1), ("c", 5)):
            signal.set(value)
            await anyio.sleep(lasts)
    assert seen == [("a", 0), ("c", pytest.approx(1.5))]


async def test_smoothed_rises_and_falls_at_its_own_paces_and_then_rests():
    signal, seen = Signal(0.0), []
    with (smooth := signal.smoothed(1, 3)).listen(seen.append):
        signal.set(1.0)
        await anyio.sleep(1)
        assert smooth.value == pytest.approx(1 - 1 / math.e, abs=0.015)
        await anyio.sleep(20)
        assert smooth.value == 1
        signal.set(0.0)
        await anyio.sleep(3)
        assert smooth.value == pytest.approx(1 / math.e, abs=0.015)
        await anyio.sleep(60)
        assert seen[-1] == 0


async def test_combine_waits_for_every_signal():
    one, other, seen = Signal(1), Signal(), []
    with combine(lambda a, b: a + b, one, other).listen(seen.append):
        one.set(2)
        other.set(10)
        one.set(3)
    assert seen == [12, 13]


async def test_a_failing_transform_hurts_only_its_own_listener():
    signal, seen = Signal(1), []
    inverses = aiter(signal.map(lambda value: 1 / value))
    with signal.listen(seen.append):
        assert await anext(inverses) == 1
        signal.set(0)
        signal.set(2)
    assert seen == [1, 0, 2]
    with pytest.raises(ZeroDivisionError):
        await anext(inverses)
