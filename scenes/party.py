from lumen import Color, Palette, Scene, Stage, Timeline, audio_sync, keyframes, on_beat


class Party(Scene):
    """The chips follow the music by themselves, and colours step round the other lights on each beat."""

    synced: tuple[str, ...] = ("left", "right", "fun")  # on a board without these, the first light
    palette: Palette = Palette(
        "rainbow"
    )  # for the other lights, since a chip's audio sync has its own colours

    async def run(self, stage: Stage) -> None:
        usable = [light for light in stage.lights if light.role not in ("screen", "flash")]
        names = filter(stage.has, dict.fromkeys(self.synced))
        synced = [light for name in names for light in stage.lamps(name)] or usable[:1]
        for light in synced:
            light.show(audio_sync(mode="frequency"))
        taken = {light.name for light in synced}
        dancers = [light for light in usable if light.is_rgb and light.name not in taken]
        for number, light in enumerate(dancers):
            light.show(on_beat(self.steps(number % 2, hue=sum(light.position) / 2)))
        await stage.forever()

    def steps(self, side: int, hue: float) -> Timeline:
        """Neighbours take turns, and each comes back in another colour."""
        frames = []
        for beat in range(12):
            color = self.palette.around(hue + beat / 12) if beat % 2 == side else Color("black")
            frames += [(beat, color), (beat + 1, color)]
        return keyframes(frames, loop=True)
