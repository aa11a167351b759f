"""The topic "bus": the transfers that take a fresh simulator to a chip's present state, and then the chip's own.

The chip is not disturbed, and nothing is recorded while nobody watches. Instead a second driver brings up a
simulated twin and applies the present plan, and the watcher gets the twin's transfers.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import anyio

from lumen.board import Board, Hardware
from lumen.bus.port import Port
from lumen.bus.transfers import Transfer, Write
from lumen.chips.simulator import BrokenRuleError
from lumen.engine.loop.signals import Signal
from lumen.engine.output.mixing.cues import CuedPlan
from lumen.engine.output.runner import Runner
from lumen.errors import HardwareError

_IN_PHASE = 60.0  # seconds; by then a real oscillator has lost any loop's phase, and simulating more is waste
_MENDING = 0.05  # seconds after each mended register: more than any chip's start-up


async def relay_bus(runner: Runner, changes: Signal[int], send: Callable[[dict[str, Any]], None]) -> None:
    """Send the trace's lines until cancelled. At one with `"fresh": true`, the simulator has to start afresh."""
    name, port = runner.chip.name, runner.driver.port

    def tap(transfer: Transfer, **more: bool) -> None:
        send({"chip": name, **transfer._asdict(), "data": list(transfer.data), **more})

    try:
        while True:
            shown = runner.shown
            exact = await _catch_up(runner, tap)
            # Later transfers are differences from what the chip holds. If the twin holds something else, such as
            # no old program in an idle engine, they may not be enough for the next plan.
            await (anyio.sleep_forever() if exact else _next_plan(runner, shown, changes))
    finally:
        with suppress(ValueError):
            port.taps.remove(tap)


async def _next_plan(runner: Runner, shown: CuedPlan, changes: Signal[int]) -> None:
    await changes.wait_until(lambda _: runner.shown is not shown)


async def _catch_up(runner: Runner, tap: Callable[..., None]) -> bool:
    """Give `tap` the twin's transfers and put it on the chip's port. Returns whether the two now hold the same."""
    chip, shown, port, transfers = runner.chip, runner.shown, runner.driver.port, list[Transfer]()
    with Hardware(Board({chip.name: chip}), simulate=True, strict=False) as hardware:
        twin, frame, began = hardware.drivers[chip.name], runner.frame, _began(runner)
        twin.port.taps.append(transfers.append)
        await twin.bring_up()
        if runner.up:
            await twin.apply(shown.plan, shown.cues.keys(), frame)
        applied = anyio.current_time()
        async with runner.driver.lock:
            mends, now = _mends(port, twin.port), anyio.current_time()
            accepted = _accepted(hardware, chip.name, mends, now)
            for index, transfer in enumerate(transfers):
                tap(transfer._replace(t=transfer.t + began - applied), **{} if index else {"fresh": True})
            for index, mend in enumerate(accepted):
                tap(Transfer(max(began, now - (len(accepted) - index) * _MENDING), "write", *mend[:2]))
            if tap not in port.taps:
                port.taps.append(tap)
            return len(accepted) == len(mends)


def _began(runner: Runner) -> float:
    intros = [cue.timeline.intro.duration for cue in runner.shown.cues.values() if cue.timeline]
    return max(runner.shown_at, anyio.current_time() - max(intros, default=0) - _IN_PHASE)


def _mends(real: Port, twin: Port) -> list[Write]:
    """What the plan does not tell: the latest frame, a sensor that is on, a light kept from an earlier run."""
    differing = (at for at, byte in sorted(real.shadow.items()) if twin.shadow.get(at) != byte)
    return [Write(at, bytes([real.shadow[at]])) for at in differing if not real.registers[at].volatile]


def _accepted(hardware: Hardware, chip: str, mends: list[Write], now: float) -> list[Write]:
    """Those that the twin takes with no rule broken, in an order in which it does."""
    simulator, accepted, t = hardware.bench.simulators[chip], list[Write](), now
    hardware.bench.strict = True
    for mend in 2 * mends:
        if mend not in accepted:
            with suppress(BrokenRuleError, HardwareError, OSError):
                simulator.write(t := t + _MENDING, mend.register, mend.data)
                accepted.append(mend)
    return accepted
