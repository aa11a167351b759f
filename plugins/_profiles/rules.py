"""The rules by which a profile follows the battery, the charger and the time of day."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

from lumen import InputError, Stage

from .applying import blaming

if TYPE_CHECKING:
    from ..profiles import Rule


class Watched:
    """One rule, with what it remembers. `reason` says in words when it holds."""

    def __init__(self, stage: Stage, rule: "Rule", profiles: Collection[str]) -> None:
        self.rule, self.profile = rule, rule.profile.lower()
        if self.profile not in profiles:
            raise InputError(f'no profile called "{rule.profile}"; choose from {", ".join(profiles)}')
        self.hours = stage.between(*rule.between) if rule.between else None
        self.low = False  # the battery has fallen to its level, and has not risen clear of it since
        conditions = []
        if rule.battery is not None:
            conditions.append(f"the battery has fallen to {rule.battery:g} %")
        if rule.charger is not None:
            conditions.append(f"the charger is {'in' if rule.charger else 'out'}")
        if rule.between:
            conditions.append("it is between {:%H:%M} and {:%H:%M}".format(*rule.between))
        self.reason = " and ".join(conditions) or "a rule has it at all other times"


class Rules:
    """`last` is the reason of the rule that held before a restart.

    While `waiting`, that rule is taken to hold as far as the battery and the charger are not known yet.
    """

    def __init__(
        self,
        stage: Stage,
        rules: Sequence["Rule"],
        profiles: Collection[str],
        hysteresis: float,
        last: object,
    ) -> None:
        self._stage, self._hysteresis, self._last = stage, hysteresis, last
        self._values: dict[str, Any] = {}
        self._rules: list[Watched] = []
        for number, rule in enumerate(rules, 1):
            with blaming(f"rule {number}"):
                self._rules.append(watched := Watched(stage, rule, profiles))
            watched.low = watched.reason == last
        self.need_battery = any(rule.battery is not None or rule.charger is not None for rule in rules)
        self.waiting = self.need_battery

    def __len__(self) -> int:
        return len(self._rules)

    @contextmanager
    def listening(self, changed: Callable[[], None]) -> Iterator[None]:
        """Within the block `first` is up to date, and `changed` is called whenever it may differ."""

        def note(name: str, value: object) -> None:
            self._values[name] = value
            changed()

        with ExitStack() as stack:
            for name in ("battery", "battery.known", "charger") if self.need_battery else ():
                stack.enter_context(self._stage.signal(name).listen(partial(note, name)))
            for hours in filter(None, (each.hours for each in self._rules)):
                stack.enter_context(hours.listen(lambda _: changed()))
            yield

    def first(self) -> Watched | None:
        """The first that holds. Each is asked, so that each keeps track of the battery."""
        holding = [each for each in self._rules if self._holds(each)]
        return holding[0] if holding else None

    def _holds(self, watched: Watched) -> bool:
        rule, percent, charger = watched.rule, self._values.get("battery"), self._values.get("charger")
        if_unknown = self.waiting and watched.reason == self._last
        verdicts = [watched.hours.value] if watched.hours else []
        if rule.charger is not None:
            verdicts.append(charger == rule.charger if isinstance(charger, bool) else if_unknown)
        if rule.battery is not None:
            if isinstance(percent, int | float) and self._values.get("battery.known") is not False:
                watched.low = percent <= rule.battery + self._hysteresis * watched.low
            else:
                watched.low = if_unknown
            verdicts.append(watched.low)
        return all(verdicts)
