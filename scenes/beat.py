from lumen import Color, Scene, Stage, fade


class Beat(Scene):
    """A flash on every beat, each in a new colour."""

    async def run(self, stage: Stage) -> None:
        usable = [light for light in stage.lights if light.role not in ("screen", "flash")]
        lights = [light for light in usable if light.is_rgb] or usable
        step = 0
        async for beat in stage.audio.beats():
            # Few colours and lengths, so that their plans are at hand when they come round again.
            flash = fade(Color.from_hsv(step / 8), "black", round(0.6 * 60 / beat.tempo, 1))
            for light in lights:
                # Streamed, because compiling and loading a program for each flash would make it late.
                light.show(flash, engine="stream")
            step = (step + 3) % 8  # no colour is like the two before it
