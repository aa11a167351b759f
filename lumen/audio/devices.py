"""The audio inputs that this machine has, and which of them a name means."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from lumen.audio import portaudio
from lumen.errors import HardwareError, quoted, suggestion

# ALSA ends a name with the card's number, which changes with the order in which cards were plugged in.
_CARD_NUMBER = re.compile(r"\s*\(hw:\d+,\d+\)$")


@dataclass(frozen=True)
class Device:
    """An input. Its `index` holds only until the devices are next listed."""

    name: str
    index: int
    channels: int
    rate: int
    default: bool


def list_inputs() -> list[Device]:
    """The inputs that there are now. Blocks, but not for long."""
    listing = portaudio.submit(lambda: inputs(portaudio.library(rescan=True)))
    try:
        return listing.result(3 * portaudio.PATIENCE)
    except TimeoutError:
        raise HardwareError(f"{portaudio.NOT_ANSWERING}; restart it") from None


def inputs(sounddevice: Any) -> list[Device]:
    """The inputs that PortAudio knows. Only for a job on its thread."""
    default, found = sounddevice.default.device[0], []
    for index in sorted(index for api in sounddevice.query_hostapis() for index in api["devices"]):
        # sounddevice can neither describe nor open a device whose name is not UTF-8, but the others still work.
        with suppress(UnicodeDecodeError):
            info = sounddevice.query_devices(index)
            if channels := info["max_input_channels"]:
                rate = round(info["default_samplerate"])
                found.append(Device(info["name"], index, channels, rate, index == default))
    return found


def choose(devices: list[Device], name: str | None) -> Device:
    """The device with this name, or else the only one whose name contains it. None is the default input."""
    if not devices:
        raise HardwareError("there is no audio input; plug one in, or start the sound server")
    if name is None:
        return next((device for device in devices if device.default), devices[0])
    wanted = _plain(name)
    found = (
        [device for device in devices if device.name.casefold() == name.casefold()][:1]
        or [device for device in devices if _plain(device.name) == wanted]
        or [device for device in devices if wanted in device.name.casefold()]
    )
    if not found:
        advice = suggestion(name, (device.name for device in devices))
        raise HardwareError(f"no audio input called {quoted(name)}; {advice}")
    if len(found) > 1:
        names = " and ".join(quoted(device.name) for device in found)
        raise HardwareError(f"{quoted(name)} matches {names}; give more of the name")
    return found[0]


def _plain(name: str) -> str:
    return _CARD_NUMBER.sub("", name).casefold()
