"""Takes the events of `lumen bridge`: the desktop's notifications and feedbackd's events, and their ends."""

from collections.abc import Sequence
from typing import Any

from lumen import Event, Stage

from ..notify import Rule
from .rules import Rules, Verdict
from .waiting import Waiting

EVENTS = ("notification", "notification.done", "feedback", "feedback.done")

_KEYS = {"notification": ("app", "desktop", "category", "urgency"), "feedback": ("app", "event")}


class Desktop:
    def __init__(self, stage: Stage, rules: Sequence[Rule], waiting: Waiting) -> None:
        """A misspelt light or scene is an error now, and not when its notification comes."""
        self._stage, self._rules, self._waiting = stage, Rules(rules), waiting
        for rule in rules:
            lights = {"status": stage.light(rule.light).name} if rule.light else {}
            if rule.scene is not None:
                stage.check(rule.scene, **{"lights": lights} if lights else {})

    def take(self, event: Event) -> None:
        kind, _, done = event.name.partition(".")
        data = {key: str(event.data[key])[:100].lower() for key in _KEYS[kind] if key in event.data}
        if done:  # with only some of the keys, it is for all that have those
            self._waiting.forget(lambda other: other.name == kind and data.items() <= other.data.items())
            return
        verdict = self._rules.judge({"event": "", **data} if kind == "feedback" else data)
        if verdict and self._stage.has(verdict.notice.light):
            name, cause = f"notify/{verdict.name}", Event(kind, data)
            self._waiting.add(name, verdict.notice, cause, self._scene(verdict), anew=False)

    def _scene(self, verdict: Verdict) -> Any:
        if verdict.scene is None:
            return None
        given: dict[str, Any] = {"lights": {"status": self._stage.light(verdict.notice.light).name}}
        if verdict.scene_priority is not None:
            given["priority"] = verdict.scene_priority
        return self._stage.check(verdict.scene, **given)
