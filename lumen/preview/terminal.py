"""A live view of the simulated lights: in colour on a terminal, and as plain lines anywhere else."""

import os
from collections import deque

import anyio

from lumen.effects.color import Color, clamp, encode
from lumen.engine.core import Engine
from lumen.engine.inputs.timers import every
from lumen.engine.status import status_of

_FRAMES_A_SECOND = 25


class LiveView:
    """`caption` may be set at any time."""

    def __init__(self, engine: Engine) -> None:
        self.caption = ""
        self._engine = engine
        self._traffic = deque([(anyio.current_time(), self._bus_bytes())], maxlen=_FRAMES_A_SECOND + 1)

    async def draw(self) -> None:
        """Redraw until cancelled."""
        from rich.console import Console
        from rich.live import Live

        from lumen.preview.panel import Panel

        # An empty NO_COLOR means nothing, but rich before 14 takes it as set.
        console = Console(no_color=bool(os.environ.get("NO_COLOR")))
        panel = Panel(self._engine.board)
        with Live(console=console, auto_refresh=False, transient=True) as live:
            async for _ in every(1 / _FRAMES_A_SECOND):
                panel.take(self._colors(), status_of(self._engine), self.caption, self._bytes_a_second())
                live.update(panel, refresh=True)

    async def print_lines(self) -> None:
        """Print the lit lights twice a second, until cancelled."""
        start, heading = anyio.current_time(), None
        self._traffic = deque(self._traffic, maxlen=2)
        async for _ in every(0.5):
            colors, status = self._colors(), status_of(self._engine)
            lights, now_heading = status.lights, f"{self.caption} (audio: {status.inputs['audio']})"
            if heading != now_heading:
                print(heading := now_heading)
            lit = [
                f"{name} {colors[name].hex} {light.engine}" for name, light in lights.items() if light.engine
            ]
            print(
                f"{anyio.current_time() - start:6.1f} s  bus {self._bytes_a_second():5.0f} B/s  {', '.join(lit)}",
                flush=True,
            )

    def _colors(self) -> dict[str, Color]:
        """Each light's levels now. Each simulator is asked once."""
        now, colors = anyio.current_time(), {}
        for name, simulator in self._engine.hardware.bench.simulators.items():
            ma = dict(zip(simulator.outputs, map(float, simulator.currents(now)), strict=True))
            for light in self._engine.board.chips[name].lights:
                colors[light.name] = Color(
                    *(clamp(encode(ma[each] / light.max_ma)) for each in light.outputs)
                )
        return colors

    def _bus_bytes(self) -> int:
        return sum(driver.port.bytes_moved for driver in self._engine.hardware.drivers.values())

    def _bytes_a_second(self) -> float:
        """Over the last few calls."""
        self._traffic.append((anyio.current_time(), self._bus_bytes()))
        (then, before), (now, after) = self._traffic[0], self._traffic[-1]
        return (after - before) / (now - then)
