"""The buttons and sensors that a board names. The code for the kernel's is imported only if it names one."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from anyio.abc import TaskGroup

from lumen.board import Hardware
from lumen.board.model import ButtonWiring
from lumen.engine.inputs.buttons import Button
from lumen.engine.inputs.pins import PinButton

if TYPE_CHECKING:
    from lumen.engine.inputs.ambient import AmbientLight


def board_buttons(hardware: Hardware, tasks: TaskGroup, on_health: Callable[[], None]) -> dict[str, Button]:
    """By name, in the board's order."""
    buttons: dict[str, Button] = {
        name: PinButton(name, wiring, partial(hardware.input, wiring.pin), tasks)
        for name, wiring in hardware.board.buttons.items()
        if isinstance(wiring, ButtonWiring)
    }
    if hardware.board.key_buttons:
        from lumen.engine.inputs.keys import key_buttons

        buttons |= key_buttons(hardware, tasks, on_health)
    return {name: buttons[name] for name in hardware.board.buttons}


def board_sensors(
    hardware: Hardware, tasks: TaskGroup, on_health: Callable[[], None]
) -> "dict[str, AmbientLight]":
    """Those that belong to no chip, by what they measure."""
    if (wiring := hardware.board.sensors.get("light")) is None:
        return {}
    from lumen.engine.inputs.ambient import AmbientLight

    return {"lux": AmbientLight(wiring, hardware.bench if hardware.simulated else None, tasks, on_health)}
