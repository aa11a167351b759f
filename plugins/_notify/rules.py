"""From a desktop notification, or an event of feedbackd, to the notice that the rules give it."""

import re
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from lumen import Color, Effect, blink, solid

from ..notify import Notice, Rule

_A_DAY = 86_400
_RINGING = 80  # the priority from which a colour blinks fast

_AT_ONCE: dict[str, Any] = {"priority": _RINGING, "timeout": 120, "screen": "any", "clear_on_unlock": False}

# These come after the user's own. Categories are those of the Desktop Notifications Specification.
STANDARD = (
    Rule(category="call.incoming", color=Color("green"), **_AT_ONCE),
    Rule(urgency="critical", color=Color("red"), priority=70),
    Rule(urgency="low", ignore=True),
    Rule(category="call.ended", ignore=True),
    Rule(category="call", color=Color("green")),
    Rule(category="email", color=Color("teal")),
    Rule(feedback="phone-incoming-call", color=Color("green"), **_AT_ONCE),
    Rule(feedback="alarm-clock-elapsed", color=Color("amber"), **_AT_ONCE),
    Rule(feedback="phone-missed-call", color=Color("green")),
    Rule(feedback="message-missed-email", color=Color("teal")),
    Rule(feedback="battery-caution", color=Color("red")),
    Rule(feedback="*-missed-*"),
    Rule(
        color=Color("dodgerblue"),
        light="status",
        priority=40,
        timeout=_A_DAY,
        screen=("off", "locked"),
        clear_on_unlock=True,
    ),
)


class Verdict(NamedTuple):
    """`name` is the same for all that match the same rules. A `scene` is started in place of the notice's effect."""

    name: str
    notice: Notice
    scene: str | None = None
    scene_priority: int | None = None  # a scene keeps its own, unless one of the user's rules says otherwise


class Rules:
    """Each setting comes from the first rule that matches and has it."""

    def __init__(self, own: Sequence[Rule]) -> None:
        self._own = len(own)
        self._rules = (*own, *STANDARD)
        self._names: dict[tuple[int, ...], str] = {}  # by the places of the rules that match

    def judge(self, data: Mapping[str, str]) -> Verdict | None:
        """None if it is to be ignored. Only feedbackd's events have an "event" in their data."""
        places = tuple(place for place, rule in enumerate(self._rules) if _matches(rule, data))
        rules = [self._rules[place] for place in places]
        look = next(rule for rule in rules if rule.looks)
        # Most of feedbackd's events, such as the press of a key, call for no light.
        if look.ignore or ("event" in data and not any(rule.feedback for rule in rules)):
            return None
        settings = {field: _first(rules, field) for field in Notice.__struct_fields__}
        settings["effect"] = _effect(look, settings["priority"])
        own = [self._rules[place] for place in places if place < self._own]
        return Verdict(self._name(places), Notice(**settings), look.scene, _first(own, "priority"))

    def _name(self, places: tuple[int, ...]) -> str:
        """What the rules look for, as in "telegram-critical", with a number if other rules have come to the same."""
        if places not in self._names:
            rules = [self._rules[place] for place in places]
            sought = (_first(rules, field) or "" for field in ("app", "category", "feedback", "urgency"))
            name = stem = "-".join(re.findall(r"[^\W_]+", " ".join(sought).lower()))[:60] or "other"
            for serial in range(2, len(self._names) + 2):
                if name in self._names.values():
                    name = f"{stem}-{serial}"
            self._names[places] = name
        return self._names[places]


def _matches(rule: Rule, data: Mapping[str, str]) -> bool:
    category = data.get("category", "")
    facts = (
        (rule.app, (data.get("app"), data.get("desktop"))),
        (rule.category, (category, category.partition(".")[0])),  # "email" also stands for "email.arrived"
        (rule.urgency, (data.get("urgency", None if "event" in data else "normal"),)),
        (rule.feedback, (data.get("event"),)),
    )
    return all(
        pattern is None or any(text and _fits(text, pattern.lower()) for text in texts)
        for pattern, texts in facts
    )


def _fits(text: str, pattern: str) -> bool:
    return text == pattern or fnmatchcase(text, pattern)


def _first(rules: Sequence[Rule], field: str) -> Any:
    return next((value for rule in rules if (value := getattr(rule, field)) is not None), None)


def _effect(look: Rule, priority: int) -> Effect:
    if look.color is None:
        return solid("black") if look.effect is None else look.effect
    return blink(look.color, on=0.25) if priority >= _RINGING else blink(look.color, on=0.1, off=2.9)
