"""What lumen.toml can say about notices."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from lumen import Color, Effect, ScreenState

Screen = Literal["any"] | ScreenState | Annotated[tuple[ScreenState, ...], Meta(min_length=1)]
Timeout = Annotated[float, Meta(ge=0, le=31_000_000)]  # seconds, also while hidden; 0 is never
Pattern = Annotated[str, Meta(min_length=1, max_length=100)]


class Notice(Struct, frozen=True, forbid_unknown_fields=True):
    """What shows for an event. `screen` has the states of the screen in which it does."""

    effect: Effect
    light: str = "status"
    priority: int = 40
    timeout: Timeout = 60
    screen: Screen = "any"
    clear_on_unlock: bool = False


class Rule(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    """Settings for the desktop's notifications and feedbackd's events. What is None is left to later rules."""

    # Those that it is for have to match all of these, which are shell patterns.
    app: Pattern | None = None
    category: Pattern | None = None
    urgency: Literal["low", "normal", "critical"] | None = None
    feedback: Pattern | None = None

    # What they look like: one of these at most.
    color: Color | None = None
    effect: Effect | None = None
    scene: str | None = None
    ignore: bool = False

    light: str | None = None
    priority: Annotated[int, Meta(ge=-1_000_000, le=1_000_000)] | None = None
    timeout: Timeout | None = None
    screen: Screen | None = None
    clear_on_unlock: bool | None = None

    def __post_init__(self) -> None:
        if self.looks > 1:
            raise ValueError("give one of color, effect, scene and ignore, and not several")
        if self.feedback and (self.category or self.urgency):
            raise ValueError("feedbackd's events have no category or urgency; make it two rules")

    @property
    def looks(self) -> int:
        """How many of `color`, `effect`, `scene` and `ignore` it gives."""
        return sum(look is not None for look in (self.color, self.effect, self.scene)) + self.ignore
