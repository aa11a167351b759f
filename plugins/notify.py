from typing import Annotated

from msgspec import Meta

from lumen import Plugin, Stage, blink, breathe
from lumen.plugins._notify.settings import Notice, Rule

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
        from lumen.plugins._notify.desktop import EVENTS, Desktop
        from lumen.plugins._notify.waiting import Waiting

        notices = {name: notice for name, notice in STANDARD.items() if stage.has(notice.light)}
        for name, notice in self.events.items():
            stage.light(notice.light)  # a misspelt light is an error now, and not when the event comes
            notices[name.lower()] = notice
        waiting = Waiting(stage, self.turns, self.urgent)
        desktop = Desktop(stage, self.rules, waiting)
        async for event in stage.events():
            if event.name in notices:
                waiting.add(f"notify-{event.name}", notices[event.name])
            elif (ended := event.name.removesuffix(".done")) in notices:
                waiting.end(f"notify-{ended}")
            elif event.name in EVENTS:
                desktop.take(event)
            elif event.name == "screen.unlocked":
                waiting.end_each(lambda notice: notice.clear_on_unlock)
            elif event.name == "dismiss":
                waiting.end_each(lambda _: True)
