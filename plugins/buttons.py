import shlex

from lumen import InputError, Plugin, Stage


class Buttons(Plugin):
    """Map presses to scenes: `presses = {"power.double" = "torch level=1", up = "emit brightness.up"}`.

    A key is a button, with `.press` (the default), `.release`, `.hold` or `.double`. A scene is started, or stopped
    if it is running. `emit NAME` sends an event.
    """

    presses: dict[str, str]

    async def run(self, stage: Stage) -> None:
        for key, action in self.presses.items():
            stage.spawn(self.serve, stage, key, action)
        await stage.forever()

    async def serve(self, stage: Stage, key: str, action: str) -> None:
        button, _, gesture = key.partition(".")
        words = shlex.split(action)
        emits = words[:1] == ["emit"]
        name, *settings = words[emits:] or [""]
        if not name or not all("=" in setting for setting in settings):
            raise InputError(f'presses.{key} is "{action}"; write "SCENE KEY=VALUE ..." or "emit NAME"')
        values = dict(setting.split("=", 1) for setting in settings)
        async for _ in stage.button(button).gestures(gesture or "press"):  # type: ignore[arg-type]
            if emits:
                stage.emit(name, **values)
            elif stage.is_running(name):
                stage.stop(name)
            else:
                stage.start(name, **values)
