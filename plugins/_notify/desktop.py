"""Takes the events of `lumen bridge`: the desktop's notifications and feedbackd's events, and their ends."""

from collections.abc import Sequence
from typing import Any

from lumen import Event, Stage

from ..notify import Rule
from .rules import Rules
from .waiting import Waiting

EVENTS = ("notification", "notification.done", "feedback", "feedback.done")

_KEYS = {"notification": ("app", "desktop", "category", "urgency"), "feedback": ("app", "event")}


class Desktop:
    def __init__(self, stage: Stage, rules: Sequence[Rule], waiting: Waiting) -> None:
        """A misspelt light or scene is an error now, and not when its notification comes."""
        self._stage, self._rules, self._waiting = stage, Rules(rules), waiting
        for rule in rules:
            if rule.light:
                stage.light(rule.light)
            self._scene(rule.scene, rule.light, None)

    def take(self, event: Event) -> None:
        kind, _, done = event.name.partition(".")
        data = {key: str(event.data[key])[:100].lower() for key in _KEYS[kind] if key in event.data}
        if done:  # with only some of the keys, it is for all that have those
            self._waiting.forget(lambda other: other.name == kind and data.items() <= other.data.items())
            return
        verdict = self._rules.judge({"event": "", **data} if kind == "feedback" else data)
        if verdict and self._stage.has(verdict.notice.light):
            name, cause = f"notify/{verdict.name}", Event(kind, data)
            scene = self._scene(verdict.scene, verdict.notice.light, verdict.scene_priority)
            self._waiting.add(name, verdict.notice, cause, scene, anew=False)

    def _scene(self, text: str | None, light: str | None, priority: int | None) -> Any:
        if text is None:
            return None
        given: dict[str, Any] = {"lights": {"status": self._stage.light(light).name}} if light else {}
        if priority is not None:
            given["priority"] = priority
        return self._stage.check(text, **given)
