from lumen import Color, Scene, Stage, audio_sync, blink


class Party(Scene):
    """The chips follow the music by themselves, and colours step round the other lights on each beat."""

    synced: tuple[str, ...] = ("left", "right", "fun")  # on a board without these, the first light

    async def run(self, stage: Stage) -> None:
        usable = [light for light in stage.lights if not light.is_flash]
        synced = [one for name in self.synced if stage.has(name) for one in stage.light(name)] or usable[:1]
        for light in synced:
            light.show(audio_sync(mode="frequency"))
        taken = {light.name for light in synced}
        dancers = [light for light in usable if light.is_rgb and light.name not in taken]
        if not dancers:
            await stage.forever()
        step = 0
        async for beat in stage.audio.beats():
            for place, light in enumerate(dancers):
                color = Color.from_hsv(step / 16 + place / len(dancers) / 2)
                lead = (place - step) % len(dancers) == 0
                light.show(
                    blink(color.scaled(1 if lead else 0.5), on=20 / beat.tempo, times=1), engine="stream"
                )
            step += 1
