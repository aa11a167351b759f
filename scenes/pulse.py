from lumen import Color, Scene, Stage, follow


class Pulse(Scene):
    """The lights pulse with the music: red for bass, green for the middle, blue for treble."""

    async def run(self, stage: Stage) -> None:
        glow = follow(stage.audio.levels.map(lambda levels: tint(*levels)))
        for light in stage.lights:
            if light.role not in ("screen", "flash"):
                light.show(glow)
        await stage.forever()


def tint(level: float, *bands: float) -> Color:
    """Cubing lets the strongest band set the hue; an even mix would be a wash of white."""
    strongest = max(bands) or 1.0
    return Color(*((band / strongest) ** 3 for band in bands)).scaled(level)
