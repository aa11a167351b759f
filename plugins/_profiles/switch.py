"""Which profile is in force: the one chosen by hand, or else that of the first rule that holds, or else normal."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from lumen import Event, InputError, Signal, Stage

from .applying import Checked, Enforcer
from .rules import Rules

if TYPE_CHECKING:
    from ..profiles import Profile, Rule

AUTO = "auto"  # the name that takes back a choice by hand
BATTERY_PATIENCE = 10.0  # seconds for its first reading after a start
SIGNALS = ("profile", "profile.reason", "profile.chosen", "profile.names")


async def keep_in_force(
    stage: Stage, profiles: Mapping[str, "Profile"], rules: Sequence["Rule"], hysteresis: float
) -> None:
    """The plugin's whole work. When it ends, its signals no longer name a profile."""
    try:
        await _Switch(stage, profiles, rules, hysteresis).run()
    except BaseException as end:
        # If it is cancelled and yet runs, a reload has started its next run.
        if isinstance(end, Exception) or not stage.is_running("profiles"):
            for name in SIGNALS:
                stage.signal(name).set(None)
        raise


class _Switch:
    """`stage.state` has the name that was "chosen", and the reason of the "rule" that last held."""

    def __init__(
        self, stage: Stage, profiles: Mapping[str, "Profile"], rules: Sequence["Rule"], hysteresis: float
    ) -> None:
        if AUTO in profiles:
            raise InputError(f"custom.{AUTO}: `lumen profile {AUTO}` follows the rules; give it another name")
        self._stage = stage
        self._profiles = {name: Checked(stage, name, profile) for name, profile in profiles.items()}
        self._rules = Rules(stage, rules, profiles, hysteresis, stage.state.get("rule"))
        self._enforcer = Enforcer(stage, self._profiles)
        self._news = Signal(0)
        self._in_force: str | None = None
        self._reason = ""

    async def run(self) -> None:
        stage = self._stage
        with stage.events("profile", "profile.toggle") as requests, self._rules.listening(self._wake):
            self._decide()  # before the first `await`, so that nothing is shown unmuted
            if self._chosen and self._chosen not in self._profiles:
                stage.log.warning("%s is in force: %s", self._in_force, self._reason)
            stage.spawn(self._follow_rules)
            if self._rules.need_battery:
                stage.spawn(self._wait_for_battery)
            async for request in requests:
                await self._answer(request)

    @property
    def _chosen(self) -> str | None:
        name = self._stage.state.get("chosen")
        return name[:40] if isinstance(name, str) else None

    def _wake(self) -> None:
        self._news.set(self._news.value + 1)

    async def _follow_rules(self) -> None:
        """In a task, so that the battery's signals, which change together, are judged together."""
        saved = None
        async for _ in self._news:
            self._decide()
            if saved != (saved := self._stage.state.get("rule")):
                await self._stage.save_state()

    async def _wait_for_battery(self) -> None:
        await self._stage.after(BATTERY_PATIENCE)
        self._rules.waiting = False
        self._wake()
        if not self._stage.is_running("battery"):
            self._stage.log.warning("some rules need the battery; add [plugins.battery] to lumen.toml")

    async def _answer(self, request: Event) -> None:
        """The answer comes once the choice is on the disk, and has the `id` of the request."""
        stage, name, error = self._stage, str(request.data.get("name", ""))[:100].lower(), None
        if name == AUTO or (request.name == "profile.toggle" and name == self._chosen):
            stage.state.pop("chosen", None)
        elif name in self._profiles:
            stage.state["chosen"] = name
        else:
            mistake = (
                f'no profile called "{name}"' if name.isprintable() and name else "give a profile's name"
            )
            error = f"{mistake}; choose from {', '.join(self._profiles)} or {AUTO}"
            stage.log.warning("%s", error)
        if not error:
            self._decide(afresh=True)
            await stage.save_state()
        sender = str(request.data.get("id", ""))[:100]
        stage.emit("profile.answer", id=sender, error=error, profile=self._in_force, reason=self._reason)

    def _decide(self, *, afresh: bool = False) -> None:
        """`afresh` starts again the scenes of a profile that stays in force, if they have been stopped."""
        stage, chosen, rule = self._stage, self._chosen, self._rules.first()
        if rule and rule.reason != stage.state.get("rule"):
            stage.state["rule"] = rule.reason
        elif not rule:
            stage.state.pop("rule", None)
        if chosen and chosen in self._profiles:
            name, reason = chosen, "chosen by hand"
        else:
            otherwise = "no rule holds" if self._rules else "it is the default"
            name, reason = (rule.profile, rule.reason) if rule else ("normal", otherwise)
            reason += f'; "{chosen}" was chosen, but lumen.toml does not have it' if chosen else ""
        if afresh or name != self._in_force:
            self._enforcer.apply(self._profiles[name])
        self._in_force, self._reason = name, reason
        for signal, value in zip(SIGNALS, (name, reason, chosen, tuple(self._profiles)), strict=True):
            stage.signal(signal).set(value)
