from typing import Annotated, Literal

from msgspec import Meta, Struct

from lumen import Color, Effect, Plugin, ScreenState, Stage, blink, breathe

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


STANDARD = {
    "message": Notice(blink("dodgerblue", on=0.1, off=2.9), timeout=600),
    "email": Notice(breathe("teal", period=6), priority=35, timeout=600),
    "call": Notice(blink("green", on=0.25), priority=80),
    "alarm": Notice(blink("amber", on=0.25), priority=80),
    "error": Notice(blink("red", on=0.2, times=3), priority=50),
    "ok": Notice(blink("green", on=0.6, times=1), priority=50),
}


class Notify(Plugin):
    """Show an effect for a notification of the desktop, or for a named event such as `lumen emit message`.

    `rules` choose by application, category and urgency. `events` adds to the standard ones: message, email, call,
    alarm, error and ok. `NAME.done` ends one, and `dismiss` ends them all. Up to `turns` notices take turns on a
    light, but from the priority `urgent` up a notice hides the lower ones.
    """

    events: dict[str, Notice] = {}  # noqa: RUF012 - each instance gets a copy
    rules: tuple[Rule, ...] = ()
    turns: Annotated[int, Meta(ge=1, le=16)] = 4
    urgent: int = 50

    async def run(self, stage: Stage) -> None:
        from lumen.plugins._notify.listening import listen

        notices = {name: notice for name, notice in STANDARD.items() if stage.has(notice.light)}
        for name, notice in self.events.items():
            stage.light(notice.light)  # a misspelt light is an error now, and not when the event comes
            notices[name.lower()] = notice
        await listen(stage, notices, self.rules, self.turns, self.urgent)
