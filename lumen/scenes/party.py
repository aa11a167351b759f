import anyio

from lumen import Color, Scene, Signal, Stage, audio_sync, follow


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

        # Setting a signal costs a write; showing a new effect on each beat would cost a plan as well.
        colors = [Signal(Color("black"), name="beat") for _ in dancers]
        for light, color in zip(dancers, colors, strict=True):
            light.show(follow(color))
        step = 0
        async for beat in stage.audio.beats():
            for place, color in enumerate(colors):
                leads = place == step % len(colors)
                color.set(Color.from_hsv(step / 16 + place / len(colors) / 2).scaled(1 if leads else 0.5))
            await anyio.sleep(20 / beat.tempo)
            for color in colors:
                color.set(Color("black"))
            step += 1
