"""All that a picture shows of a render, in the same memory however long the render is."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from lumen.board import Hardware
from lumen.bus.transfers import Transfer, wire_bytes
from lumen.chips import Chip, Wiring
from lumen.chips.measure import encode
from lumen.effects import AudioSync
from lumen.engine.core import Engine
from lumen.engine.output.mixing.cues import CuedPlan
from lumen.engine.output.recorder import Array
from lumen.preview.bins import Bins
from lumen.preview.device.layout import in_spatial_order
from lumen.preview.expected import Expected
from lumen.preview.render import Sink

_TAKING_OVER = 0.1  # seconds in which a light on the unkind bench may still show what an earlier run left


class Strip:
    """One light. `shown` and `wanted` hold a share of its full current for each output."""

    def __init__(self, light: Wiring, chip: Chip, duration: float, count: int) -> None:
        self.light, self.chip = light, chip
        self.expected = Expected(light)
        self.shown = Bins(duration, count, len(light.outputs))
        self.wanted = Bins(duration, count, len(light.outputs))
        self.was_lit = False  # by this run

    @property
    def used(self) -> bool:
        return bool(self.expected.engines) or self.was_lit

    @property
    def caption(self) -> str:
        """The part, and the engines that drove the light."""
        return ", ".join([self.chip.TYPE.upper(), *self.expected.engines])


class Traffic:
    """One chip's bytes on the bus, addresses included, in `count` equal parts of `duration`."""

    def __init__(self, duration: float, count: int) -> None:
        self.bytes = np.zeros(count, np.int64)
        self.last = 0.0  # the time of the last transfer
        self._duration = duration

    def add(self, transfer: Transfer) -> None:
        if 0 <= transfer.t < self._duration:
            place = int(transfer.t / self._duration * len(self.bytes))
            self.bytes[place] += wire_bytes(transfer)
            self.last = max(self.last, transfer.t)


class Summary(Sink):
    """A sink that keeps `columns` columns of each light, and `bars` of each chip's traffic."""

    def __init__(self, hardware: Hardware, duration: float, columns: int, bars: int) -> None:
        self.board, self.duration = hardware.board, duration
        self._ours_from = _TAKING_OVER if hardware.bench.conditions.unkind else -math.inf
        self._strips = {
            name: Strip(light, hardware.board.chips[light.chip], duration, columns)
            for name, light in hardware.board.lights.items()
        }
        self._traffic = {name: Traffic(duration, bars) for name in hardware.drivers}
        self._plans: dict[str, CuedPlan] = {}
        for name, driver in hardware.drivers.items():
            driver.port.taps.append(self._traffic[name].add)

    @property
    def strips(self) -> list[Strip]:
        """The lights that were used, or all if none was, in the order in which they lie."""
        used = [name for name, strip in self._strips.items() if strip.used] or self._strips
        return [self._strips[name] for name in in_spatial_order(self.board, used)]

    @property
    def traffic(self) -> dict[str, Traffic]:
        """That of the chips of `strips`, by name."""
        return {strip.chip.name: self._traffic[strip.chip.name] for strip in self.strips}

    @property
    def traffic_caption(self) -> str:
        """How much went over the bus, and when it fell silent if it did."""
        total = sum(int(each.bytes.sum()) for each in self.traffic.values())
        last = max((each.last for each in self.traffic.values()), default=0.0)
        if last < self.duration * 0.8:
            return f"{total:,} bytes, none after {math.ceil(last * 1000) / 1000:.10g} s"
        return f"{total:,} bytes, {total / self.duration:,.0f} a second"

    def audio_sync(self) -> tuple[Strip, AudioSync] | None:
        """The first light that shows audio sync now, and its effect."""
        return next(((strip, sync) for strip in self._strips.values() if (sync := strip.expected.sync)), None)

    @contextmanager
    def watching(self, engine: Engine) -> Iterator[None]:
        with engine.changes.listen(partial(self._look, engine)):
            yield

    def add(self, times: Array, ma: Array) -> None:
        first, ours = 0, ma[times >= self._ours_from]
        for strip in self._strips.values():
            end = first + len(strip.light.outputs)
            strip.was_lit |= bool(ours[:, first:end].any())
            strip.shown.add(times, ma[:, first:end] / strip.light.max_ma)
            strip.wanted.add(
                times, strip.expected.shares(times) if strip.expected.engines else 0 * ma[:, first:end]
            )
            first = end

    def _look(self, engine: Engine, _: int) -> None:
        for name, runner in engine.runners.items():
            if self._plans.get(name) is not runner.shown:
                self._plans[name] = runner.shown
                for light in runner.chip.lights:
                    self._strips[light.name].expected.note(runner)


def colors(shares: Array) -> Array:
    """Rows of one or three shares of full current, as sRGB levels of red, green and blue. NaN is dark."""
    return np.broadcast_to(encode(np.nan_to_num(shares).clip(0, 1)), (len(shares), 3))
