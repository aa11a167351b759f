from typing import Any

from lumen import Color, Palette, Place, Scene, Stage, Timeline, combine, keyframes, on_beat, paint, recent


class Beat(Scene):
    """A flash on every beat, each in a new colour."""

    palette: Palette = Palette("rainbow")

    async def run(self, stage: Stage) -> None:
        lamps = stage.lamps().where(lambda light: light.is_rgb) or stage.lamps()
        beats = on_beat([self.flashes(place) for place in lamps.places] or "black")
        notes = paint(self.note, signal=recent(stage.audio.onsets, 0.4))
        # Waiting for beats costs less than waiting for notes, so that is what it does in silence.
        free = combine(lambda playing, tempo: playing and not tempo, stage.audio.playing, stage.audio.tempo)
        await lamps.play_each(free.map(lambda free: notes if free else beats))

    def flashes(self, place: Place) -> Timeline:
        frames: list[tuple[float, Color | str]] = []
        for beat in range(8):  # three eighths of a turn each, so that no colour is like the two before it
            color = self.palette.around((3 * beat + place.along) / 8)
            frames += [(beat, color), (beat + 0.6, "black"), (beat + 1, "black")]
        return keyframes(frames, loop=True)

    def note(self, t: float, place: Place, notes: Any) -> Color:
        """With no pulse to follow, it flashes more softly on each note."""
        level = max((note.strength * (1 - age / 0.4) for age, note in notes), default=0)
        return self.palette.around(t / 8 + place.along / 8).scaled(level)
