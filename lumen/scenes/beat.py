from lumen import Color, Scene, Stage, fade


class Beat(Scene):
    """A flash on every beat, each in a new colour."""

    async def run(self, stage: Stage) -> None:
        usable = [light for light in stage.lights if not light.is_flash]
        lights = [light for light in usable if light.is_rgb] or usable
        hue = 0.0
        async for beat in stage.audio.beats():
            flash = fade(Color.from_hsv(hue), "black", 0.6 * 60 / beat.tempo)
            for light in lights:
                # Streamed, because compiling and loading a program for each flash would make it late.
                light.show(flash, engine="stream")
            hue += 0.382  # the golden angle: no colour is like the few before it
