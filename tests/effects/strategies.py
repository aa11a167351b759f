"""Random timelines, for property tests."""

from itertools import accumulate

from hypothesis import strategies as st

from lumen import Color, blink, breathe, delay, fade, heartbeat, keyframes, rainbow, repeat, scale, sequence

colors = st.tuples(*[st.sampled_from([0, 16, 128, 200, 255])] * 3).map(
    lambda rgb: Color(*(c / 255 for c in rgb))
)
lengths = st.integers(30, 1500).map(lambda ms: ms / 1000)
counts = st.integers(1, 4)


@st.composite
def _keyframes(draw):
    gaps = [0, *draw(st.lists(st.just(0) | lengths, max_size=5)), draw(lengths)]
    return keyframes([(t, draw(colors)) for t in accumulate(gaps)])


finite = st.recursive(
    _keyframes()
    | st.builds(fade, colors, colors, lengths)
    | st.builds(blink, colors, lengths, lengths, counts)
    | st.builds(breathe, colors, lengths, counts)
    | st.builds(heartbeat, colors, st.integers(40, 160), counts)
    | st.builds(rainbow, lengths, counts),
    lambda inner: (
        st.builds(sequence, inner, inner)
        | st.builds(repeat, inner, counts)
        | st.builds(delay, inner, lengths)
        | st.builds(scale, inner, st.sampled_from([0.5, 1]), st.sampled_from([0.5, 2]))
    ),
    max_leaves=3,
)
timelines = (
    finite | st.builds(repeat, finite) | st.builds(sequence, finite, st.builds(repeat, finite) | colors)
)


def extreme_text(chance, depth=0):
    """The text of an effect at the edges of the limits. Some go over, and are refused."""
    pick = chance.choice

    def color():
        return pick(["red", "white", "black", "teal", "0.004", "(1, 1e-9, 0.5)", "'#010200'"])

    def time():
        return pick([0.001, 0.001, 0.0013, 0.004, 0.05, 0.4, 1, 7, 1000, 1e6, 31_622_400])

    def times():
        return pick([1, 2, 5, 64, 65, 67, 4099, 10**6, 999_999_937])

    def inner():
        return extreme_text(chance, depth + 1)

    def frames():
        gaps = [pick([0, 2e-6, 1e-4, time()]) for _ in range(pick([2, 5, 200]))]
        return ", ".join(f"({t}, {color()})" for t in accumulate(gaps))

    shapes = [
        lambda: f"blink({color()}, {time()}, {time()}, {times()})",
        lambda: f"breathe({color()}, {time()}, {pick([1, times()])})",
        lambda: f"rainbow({time()}, {times()})",
        lambda: f"heartbeat({color()}, {pick([1, 600])}, {times()})",
        lambda: f"fade({color()}, {color()}, {time()})",
        lambda: f"solid({color()}, {time()})",
        lambda: f"morse('{'SOS 5' * pick([1, 30])}', {color()}, {time()}, 1)",
        lambda: f"keyframes([{frames()}])",
    ]
    compositions = [
        lambda: f"repeat({inner()}, {times()})",
        lambda: f"repeat({inner()}, 2)",
        lambda: f"scale({inner()}, {pick([1, 1, 0.01, 1e-300, 0])}, {pick([0.001, 0.001, 0.1, 1000])})",
        lambda: f"delay({inner()}, {pick([1e-300, 1e-9, time()])})",
        lambda: f"sequence({inner()}, {inner()})",
    ]
    text = pick(shapes if chance.random() < 0.15 + depth / 10 else compositions)()
    if depth:
        return text
    endings = ["{}", "repeat({})", "sequence({}, teal)", "chase(repeat({}))", "chase({})"]
    return pick([*endings, f"sequence({inner()}, repeat({{}}))"]).format(text)
