"""Random effects, most of which flash too often."""

from itertools import accumulate

from lumen import Color, blink, breathe, fade, heartbeat, keyframes, rainbow, repeat, sequence, solid


def color(chance):
    named = ["red", "white", "blue", "green", "black", "amber", "teal", 0.2]
    return Color(chance.choice([*named, (chance.random(), chance.random(), chance.random())]))


def length(chance):
    return chance.choice([0.01, 0.03, 0.05, 0.08, 0.12, 0.17, 0.2, 0.26, 0.4, 0.9])


def frames(chance):
    gaps = [0, *(chance.choice([0, length(chance)]) for _ in range(chance.randint(1, 12))), length(chance)]
    return keyframes([(t, color(chance)) for t in accumulate(gaps)])


def shimmer(chance):
    base, depth, half = chance.uniform(0, 0.8), chance.choice([0.02, 0.06, 0.12]), length(chance)
    return repeat(sequence(solid(base, half), solid(base + depth, half)), chance.randint(3, 20))


def finite(chance):
    times = chance.choice([1, 2, 3, 4, 7, 30])
    return chance.choice(
        [
            lambda: blink(color(chance), length(chance), length(chance), times),
            lambda: breathe(color(chance), 2 * length(chance), times),
            lambda: rainbow(3 * length(chance), times),
            lambda: heartbeat(color(chance), chance.randint(60, 300), times),
            lambda: fade(color(chance), color(chance), length(chance)),
            lambda: repeat(frames(chance), times),
            lambda: shimmer(chance),
            lambda: sequence(finite(chance), finite(chance)),
        ]
    )()


def timeline(chance):
    return chance.choice(
        [
            lambda: finite(chance),
            lambda: repeat(finite(chance)),
            lambda: blink(color(chance), length(chance), length(chance)),
            lambda: sequence(finite(chance), repeat(finite(chance))),
        ]
    )()
