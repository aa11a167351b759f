"""Tries the inputs that the kernel drives, through the same code that serves scenes."""

import anyio

from lumen.board import Hardware
from lumen.bringup.checks import covered, unchanged
from lumen.bringup.observer import Observer
from lumen.chips.experiments import Finding
from lumen.engine.authoring.race import first
from lumen.engine.inputs.ambient import AmbientLight
from lumen.engine.inputs.buttons import Button
from lumen.engine.inputs.keys import key_buttons
from lumen.engine.inputs.wired import board_sensors
from lumen.errors import HardwareError

_INTEGRATION = 1.0  # seconds that a sensor is given to notice a change
_TRIES = 5
_OPENING = 0.5  # seconds that a key's devices are given to open


async def try_light_sensor(hardware: Hardware, observer: Observer) -> list[Finding]:
    """Read it, and again while it is covered."""
    async with anyio.create_task_group() as tasks:
        sensor = board_sensors(hardware, tasks, lambda: None)["lux"]
        try:
            before = await _read_patiently(sensor)
            findings = [Finding("device", "unsettled", sensor.doubt)] if sensor.doubt else []
            if not await observer.cover_sensor(hardware.board.sensors["light"].iio):
                return [*findings, unchanged("lux", before)]
            await anyio.sleep(_INTEGRATION)
            after = await _read_patiently(sensor)
        except HardwareError as error:
            return [Finding("lux", "fault", str(error))]
    await observer.uncover_sensor()
    return [*findings, covered(before, after, "check that it is the right sensor and channel, in a lit room")]


async def try_key(name: str, hardware: Hardware, observer: Observer) -> Finding:
    """Open its devices, and see whether a press and a release arrive."""
    async with anyio.create_task_group() as tasks:
        button = key_buttons(hardware, tasks, lambda: None)[name]
        with button.pressed.relay(lambda _: None):
            await anyio.sleep(_OPENING)
            finding = await _pressed(button, hardware.board.key_buttons[name].key, observer)
    return finding


async def _pressed(button: Button, key: str, observer: Observer) -> Finding:
    async def arrives() -> Finding:
        with button.gestures("press", "release") as gestures:
            while await anext(gestures) != "press":
                pass
            await anext(gestures)
        return Finding("press", "ok", f"{key} arrives when it is pressed", True)

    async def does_not() -> Finding:
        if await observer.press(button.name):
            advice = "see with evtest which key it sends, and whether another program has grabbed its device"
            return Finding("press", "fault", f"{key} does not arrive; {advice}", False)
        return Finding("press", "unsettled", f"a device has {key}, as it should, but nobody pressed it")

    if not button.health.startswith("ok"):
        return Finding("press", "fault", button.health)
    return await first(arrives(), does_not())


async def _read_patiently(sensor: AmbientLight) -> float:
    """A sensor that has just been woken may refuse at first."""
    for _ in range(_TRIES - 1):
        try:
            return await sensor.read()
        except HardwareError:
            await anyio.sleep(_INTEGRATION / _TRIES)
    return await sensor.read()
