from lumen import Plugin


class Diary(Plugin):
    """Remembers the data of each `remember` event, and shows the colour that it remembered last time."""

    light: str

    async def run(self, stage):
        stage.light(self.light).show(stage.state.get("color", "black"))
        async for event in stage.events("remember"):
            stage.state.update(event.data)
