from lumen import Color, Effect, Palette, Place, Scene, Stage, chase, keyframes, on_bar, paint


class Turn(Scene):
    """On each downbeat a new colour sweeps across the lights, and it sinks through the bar."""

    palette: Palette = Palette("tropical")

    async def run(self, stage: Stage) -> None:
        lamps = stage.lamps()
        adrift = paint(self.drift, signal=stage.audio.levels)

        def phrase(beats: int) -> Effect:
            if not beats:
                return adrift
            frames = []
            for bar, color in enumerate(self.palette):
                frames += [(bar * beats, color), ((bar + 1) * beats, color.scaled(0.35))]
            return on_bar(chase(keyframes(frames, loop=True), step=0.5 / max(len(lamps), 1)))

        await lamps.play_each(stage.audio.per_bar.map(phrase))

    def drift(self, t: float, place: Place, levels: tuple[float, ...]) -> Color:
        """With no bars to follow, it turns every three seconds, and is as bright as the music is loud."""
        turns = int((t - place.along / 3) // 3)
        return self.palette[turns % len(self.palette)].scaled(levels[0] ** 0.7)
