"""The light of real chips, worked out by simulators that are fed the same bytes."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

from lumen.board import Board, Hardware
from lumen.board.observing import currents_of


class Shadow:
    """Takes the daemon's "bus" topic, for the chips that are named. Times are the machine's monotonic clock."""

    def __init__(self, board: Board, chips: Collection[str]) -> None:
        self._board = Board({name: board.chips[name] for name in chips})
        self._bench = Hardware(self._board, simulate=True, strict=False).bench
        self._heard: set[str] = set()

    def take(self, line: Mapping[str, Any]) -> None:
        name, t, data = line["chip"], line["t"], bytes(line["data"])
        if name not in self._board.chips:
            return
        if line.get("fresh"):
            # What follows may lie in the past of the old simulator, which stays on the bench's wires, inert.
            self._bench.simulators[name].power_cycle(t)
            self._board.chips[name].simulator(self._bench)
            self._heard.add(name)
        simulator = self._bench.simulators[name]
        with suppress(OSError):  # an LP5521 does not acknowledge its reset
            if line["op"] == "write":
                simulator.write(t, line["register"], data)
            else:
                simulator.read(t, line["register"], len(data))

    def currents(self, t: float) -> dict[str, list[float]]:
        """The mA of each light whose chip has been heard from."""
        lights = (light for light in self._board.lights.values() if light.chip in self._heard)
        return {light.name: [round(ma, 4) for ma in currents_of(self._bench, light, t)] for light in lights}
