"""Samples the simulators' currents on an even grid, exactly, without waking the loop for each sample."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from lumen.board import Hardware
from lumen.bus.simulated import SimulatedBus
from lumen.chips import Simulator

Array: TypeAlias = NDArray[np.float64]


class Recorder:
    """The mA of every light's outputs, `rate` times a second from `start`.

    A simulator cannot be asked about its past, so each is sampled up to the moment before anything changes it.
    """

    def __init__(self, hardware: Hardware, rate: float, start: float = 0.0) -> None:
        board, simulators = hardware.board, hardware.bench.simulators
        lights = [light for light in board.lights.values() if light.chip in simulators]
        self.columns = [f"{light.name}.{output}" for light in lights for output in light.outputs]
        self._hardware = hardware
        self._rate = rate
        self._start = start
        self._taken = 0
        self._tracks = {
            name: _Track(
                simulator, [output for light in lights if light.chip == name for output in light.outputs]
            )
            for name, simulator in simulators.items()
        }

    @contextmanager
    def attached(self) -> Iterator["Recorder"]:
        """Within the block, every transfer and pin change is preceded by the samples that are due."""
        with ExitStack() as stack:

            def hook(hooks: list[Callable[..., None]], names: list[str]) -> None:
                hooks.insert(0, callback := lambda t, *_: self._catch_up(names, t))
                stack.callback(hooks.remove, callback)

            chips = self._hardware.board.chips
            for name in self._tracks:
                bus, line = self._hardware.buses[name], chips[name].sync_line()
                assert isinstance(bus, SimulatedBus)
                hook(
                    bus.watchers,
                    [
                        other
                        for other in self._tracks
                        if other == name or (line and chips[other].sync_line() == line)
                    ],
                )
            for wire in self._hardware.bench.wires.values():
                hook(wire.listeners, list(self._tracks))
                if wire.drains:  # asking a chip about its interrupt line moves it on in time
                    hook(wire.hooks, list(self._tracks))
            yield self

    def take(self, until: float) -> tuple[Array, Array]:
        """The samples not taken yet, before `until`: their times since `start`, and a row of mA for each."""
        self._catch_up(list(self._tracks), until)
        first, self._taken = self._taken, max(self._taken, self._count_before(until))
        rows = [track.take(self._taken - first) for track in self._tracks.values()]
        return np.arange(first, self._taken) / self._rate, np.hstack(rows)

    def _count_before(self, t: float) -> int:
        return math.ceil((t - self._start) * self._rate - 1e-6)

    def _catch_up(self, names: list[str], t: float) -> None:
        end = self._count_before(t)
        tracks = [track for name in names if (track := self._tracks[name]).count < end]
        if len(tracks) > 1 and any(self._hardware.board.chips[name].sync_line() for name in names):
            # Chips on one trigger wire advance together, so none may be asked about later than another.
            for count in range(min(track.count for track in tracks) + 1, end):
                for track in tracks:
                    track.extend(count, self._start, self._rate)
        for track in tracks:
            track.extend(end, self._start, self._rate)


class _Track:
    def __init__(self, simulator: Simulator, outputs: list[str]) -> None:
        self.count = 0
        self._simulator = simulator
        self._columns = [simulator.outputs.index(output) for output in outputs]
        self._pieces = [np.empty((0, len(simulator.outputs)))]

    def extend(self, end: int, start: float, rate: float) -> None:
        if end > self.count:
            self._pieces.append(self._simulator.sample(start + np.arange(self.count, end) / rate))
            self.count = end

    def take(self, count: int) -> Array:
        rows = np.concatenate(self._pieces)
        self._pieces = [rows[count:]]
        return rows[:count, self._columns]
