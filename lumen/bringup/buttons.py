"""Tries a button: its level at rest, and whether a press and a release show on its pin."""

import anyio

from lumen.board.model import ButtonWiring
from lumen.bringup.observer import Observer
from lumen.bus.pins import Input
from lumen.chips.experiments import Finding

_STEADY = 0.03  # seconds without an edge, after which the contacts have stopped bouncing


async def try_button(name: str, wiring: ButtonWiring, pin: Input, observer: Observer) -> Finding:
    rests_high, moved, pressed = pin.get(), False, False
    async with anyio.create_task_group() as tasks:

        async def watch() -> None:
            nonlocal moved
            await _steady_at(pin, not rests_high)
            await _steady_at(pin, rests_high)
            moved = True
            tasks.cancel_scope.cancel()

        tasks.start_soon(watch)
        pressed = await observer.press(name)
        tasks.cancel_scope.cancel()

    rest, other = ("high", "low") if rests_high else ("low", "high")
    if moved and rests_high == wiring.active_low:
        return Finding("press", "ok", f"{wiring.pin} goes {other} while it is pressed", True)
    if moved:
        text = f"{wiring.pin} goes {other} while it is pressed, the opposite of what the board file says"
        return Finding("press", "fault", text, True, {"active_low": rests_high})
    if pressed:
        return Finding(
            "press", "fault", f"{wiring.pin} stays {rest}; check the line's number and active_low", False
        )
    if rests_high != wiring.active_low:
        return Finding("press", "fault", f"{wiring.pin} is {rest}, as if it were held down; check active_low")
    return Finding("press", "unsettled", f"{wiring.pin} rests {rest}, as it should, but nobody pressed it")


async def _steady_at(pin: Input, level: bool) -> None:
    while True:
        with anyio.move_on_after(_STEADY if pin.get() == level else None) as quiet:
            await pin.wait_edge()
        if quiet.cancelled_caught and pin.get() == level:
            return
