from typing import Annotated

from msgspec import Meta, Struct

from lumen import Effect, Plugin, Stage, blink, breathe


class Notice(Struct, frozen=True, forbid_unknown_fields=True):
    effect: Effect
    light: str = "status"
    priority: int = 40
    timeout: Annotated[float, Meta(ge=0, le=31_000_000)] = 60  # seconds, also while hidden; 0 is never


STANDARD = {
    "message": Notice(blink("dodgerblue", on=0.1, off=2.9), timeout=600),
    "email": Notice(breathe("teal", period=6), priority=35, timeout=600),
    "call": Notice(blink("green", on=0.25), priority=80),
    "alarm": Notice(blink("amber", on=0.25), priority=80),
    "error": Notice(blink("red", on=0.2, times=3), priority=50),
    "ok": Notice(blink("green", on=0.6, times=1), priority=50),
}


class Notify(Plugin):
    """Show an effect for a named event, so that `lumen emit message` works from any script.

    `events` adds to the standard ones: message, email, call, alarm, error and ok. `NAME.done` ends one,
    and `dismiss` ends them all.
    """

    events: dict[str, Notice] = {}  # noqa: RUF012 - each instance gets a copy

    async def run(self, stage: Stage) -> None:
        notices = {name: notice for name, notice in STANDARD.items() if stage.has(notice.light)}
        for name, notice in self.events.items():
            stage.light(notice.light)  # a misspelt light is an error now, and not when the event comes
            notices[name.lower()] = notice
        async for event in stage.events():
            if found := notices.get(event.name):
                job = f"notify-{event.name}"
                stage.play(
                    found.light,
                    found.effect,
                    name=job,
                    priority=found.priority,
                    duration=found.timeout or None,
                )
                continue
            for name in notices:
                if event.name in (f"{name}.done", "dismiss"):
                    stage.stop(f"notify-{name}")
