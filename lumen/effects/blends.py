"""How a layer's colour combines with what lies under it. All of it is done in levels, channel by channel."""

from typing import Literal, TypeAlias, get_args

Blend = Literal["over", "add", "max", "multiply"]
BLENDS: tuple[Blend, ...] = get_args(Blend)

Rgb: TypeAlias = tuple[float, float, float]  # a `Color`, or its bare levels


def blended(under: Rgb, top: Rgb, blend: Blend, opacity: float) -> Rgb:
    """`opacity` of the way from `under` to what `blend` makes of the two, and at most 1."""
    (r, g, b), (to_r, to_g, to_b) = under, top
    if blend == "add":
        return min(r + to_r * opacity, 1.0), min(g + to_g * opacity, 1.0), min(b + to_b * opacity, 1.0)
    if blend == "max":
        to_r, to_g, to_b = max(r, to_r), max(g, to_g), max(b, to_b)
    elif blend == "multiply":
        to_r, to_g, to_b = r * to_r, g * to_g, b * to_b
    return r + (to_r - r) * opacity, g + (to_g - g) * opacity, b + (to_b - b) * opacity


def changes_nothing(top: Rgb, blend: Blend) -> bool:
    """Whether this colour leaves any colour under it as it is."""
    return min(top) == 1 if blend == "multiply" else blend != "over" and max(top) == 0
