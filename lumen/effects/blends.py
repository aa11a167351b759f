"""How a layer's colour combines with what lies under it."""

from typing import Literal, get_args

Blend = Literal["over", "add", "max", "multiply"]
BLENDS: tuple[Blend, ...] = get_args(Blend)
