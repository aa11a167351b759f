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
