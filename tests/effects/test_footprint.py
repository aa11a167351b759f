import gc
import tracemalloc

import pytest

from lumen import chase, keyframes, parse_effect, sequence
from lumen.effects.footprint import footprint
from tests.effects.shares import share_of

FRAMES = ", ".join(f"({n / 10}, '#{n * 7919 % 2**24:06x}')" for n in range(1, 1500))
TEXTS = {
    "keyframes": f"keyframes([{FRAMES}], loop=True)",
    "chase": f"chase(keyframes([{FRAMES}], loop=True))",
    "morse": f"sequence(morse('{'PARIS 73 ' * 90}', red, times=2), morse('{'Q?' * 400}'))",
    "breaths": f"scale(sequence({'breathe(teal, times=2), ' * 40}), 0.5)",
}


def in_use(text):
    """The effect and all that four lights, coloured and plain, make of it."""
    effect = parse_effect(text)
    shares = [share_of(effect, index, 4) for index in range(4)]
    timelines = [*shares, *(share.grey for share in shares)]
    return effect, timelines


def use(effect, timelines):
    return effect.text, [(hash(one), one.peak, one.steady, one.at(1), one.intro.size) for one in timelines]


@pytest.mark.parametrize("name", TEXTS)
def test_the_estimate_is_near_what_tracemalloc_finds_after_use(name):
    effect, timelines = in_use(TEXTS[name])
    estimate = footprint(effect, *timelines)
    gc.collect()
    tracemalloc.start()
    try:
        kept = in_use(TEXTS[name])
        use(*kept)
        gc.collect()
        truth, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert 0.95 * truth < estimate < 1.5 * truth


def test_what_effects_share_counts_once():
    long = keyframes([(n, n % 7 / 7) for n in range(1000)])
    assert footprint(long, long) == footprint(long)
    assert footprint(long, sequence(long, "red")) < 1.5 * footprint(long)


def test_a_chase_works_out_each_share_once_and_stays_equal_to_its_twin():
    one, twin = (chase(parse_effect("breathe(red)")) for _ in range(2))
    assert one.member(1, 4) is one.member(1, 4)
    assert one.member(1, 4) != one.member(1, 3)
    assert (one, hash(one)) == (twin, hash(twin))
