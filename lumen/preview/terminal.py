"""A live view of the simulated lights: in colour on a terminal, and as plain lines anywhere else."""

import os
from collections import deque
from typing import TYPE_CHECKING

import anyio

from lumen.board.observing import color_of
from lumen.effects.color import BLACK, Color
from lumen.engine.core import Engine
from lumen.engine.inputs.timers import every
from lumen.engine.status import LightStatus, status_of

if TYPE_CHECKING:
    from rich.console import Console, RenderableType
    from rich.text import Text

_FRAMES_A_SECOND = 25
_TRAIL = 30  # cells of the recent past beside each light
_UNLIT = Color("#181818")  # so that a dark light still shows where it is


class LiveView:
    """`caption` may be set at any time."""

    def __init__(self, engine: Engine) -> None:
        self.caption = ""
        self._engine = engine
        self._trails = {name: deque([BLACK] * _TRAIL, maxlen=_TRAIL) for name in engine.board.lights}
        self._traffic = deque([(anyio.current_time(), self._bus_bytes())], maxlen=_FRAMES_A_SECOND + 1)

    async def draw(self) -> None:
        """Redraw until cancelled."""
        from rich.console import Console
        from rich.live import Live

        # An empty NO_COLOR means nothing, but rich before 14 takes it as set.
        console = Console(no_color=bool(os.environ.get("NO_COLOR")))
        with Live(console=console, auto_refresh=False, transient=True) as live:
            async for _ in every(1 / _FRAMES_A_SECOND):
                self._look()
                live.update(self._picture(console), refresh=True)

    async def print_lines(self) -> None:
        """Print the lit lights twice a second, until cancelled."""
        start, heading = anyio.current_time(), None
        self._traffic = deque(self._traffic, maxlen=2)
        async for _ in every(0.5):
            self._look()
            status = status_of(self._engine)
            lights, now_heading = status.lights, f"{self.caption} (audio: {status.inputs['audio']})"
            if heading != now_heading:
                print(heading := now_heading)
            lit = [
                f"{name} {self._trails[name][-1].hex} {light.engine}"
                for name, light in lights.items()
                if light.engine
            ]
            print(
                f"{anyio.current_time() - start:6.1f} s  bus {self._bytes_a_second():5.0f} B/s  {', '.join(lit)}",
                flush=True,
            )

    def _look(self) -> None:
        now, engine = anyio.current_time(), self._engine
        for name, light in engine.board.lights.items():
            self._trails[name].append(color_of(engine.hardware.bench, light, now))
        self._traffic.append((now, self._bus_bytes()))

    def _bus_bytes(self) -> int:
        return sum(driver.port.bytes_moved for driver in self._engine.hardware.drivers.values())

    def _bytes_a_second(self) -> float:
        (then, before), (now, after) = self._traffic[0], self._traffic[-1]
        return (after - before) / (now - then)

    def _picture(self, console: "Console") -> "RenderableType":
        from rich.console import Group
        from rich.text import Text

        status = status_of(self._engine)
        trail = max(min(_TRAIL, console.width - 62), 0)
        rows = [
            self._row(name, light, status.chips[light.chip].type, trail)
            for name, light in status.lights.items()
        ]
        footer = Text.assemble(
            (f"bus {self._bytes_a_second():5.0f} bytes/s", "bold"),
            (f"   audio: {status.inputs['audio']}   Ctrl-C ends", "dim"),
        )
        lines = [Text(self.caption, "bold"), Text(), *rows, Text(), footer]
        for line in lines:
            line.truncate(console.width, overflow="ellipsis")
        return Group(*lines)

    def _row(self, name: str, light: LightStatus, chip: str, trail: int) -> "Text":
        from rich.text import Text

        *past, now = self._trails[name]
        row = Text.assemble(f"{name:<10}", (f"{chip.upper():<8}", "dim"))
        for color in past[len(past) - min(trail, len(past)) :]:
            row.append("▬", _visible(color))
        row.append(" ")
        row.append("██████", _visible(now))
        row.append(f" {light.engine or '':<11}", "yellow" if light.engine in ("stream", "paged") else "green")
        row.append(light.claims[0].effect if light.claims else "", "dim")
        return row


def _visible(color: Color) -> str:
    return Color(*map(max, color, _UNLIT)).hex
