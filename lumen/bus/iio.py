"""Light sensors of the kernel's Industrial I/O subsystem (Documentation/ABI/testing/sysfs-bus-iio)."""

import errno
import math
import re
from pathlib import Path
from typing import NamedTuple

from lumen.bus.devicefile import reason
from lumen.bus.sysfs import entries, optional_attribute, read_attribute, same_name
from lumen.errors import HardwareError, printable, quoted

_CHANNEL = re.compile(r"in_(illuminance|intensity)([0-9]*)(?:_(?!mean_)([a-z]+))?_(input|raw|mean_raw)")
# The likest to the eye first. Infrared, ultraviolet, red and blue say too little of how bright a room looks.
_MODIFIERS = (None, "y", "clear", "both", "green")
_FORMS = ("input", "raw", "mean_raw")

_ADVICE = {
    errno.EBUSY: "if that lasts, another program such as iio-sensor-proxy has its buffer switched on",
    errno.EACCES: "let lumen's user read it",
}


class IioSensor(NamedTuple):
    """A device that measures light. `channels` are its files that do, the best first."""

    folder: Path
    name: str
    label: str
    parents: tuple[str, ...]  # the folders above it in /sys/devices, the nearest first, such as "1-0048"
    channels: tuple[str, ...]

    @property
    def in_lux(self) -> bool:
        """An intensity has no unit."""
        return self.channels[0].startswith("in_illuminance")

    def is_at(self, device: str) -> bool:
        return any(same_name(device, own) for own in (self.label, *self.parents, self.folder.name))

    def told_from(self, others: "list[IioSensor]") -> str:
        """The `device` that picks it among these. Its own number comes last, since that changes between boots."""
        rivals = [other for other in others if other != self]
        words = filter(None, (self.label, *self.parents))
        return next((word for word in words if not any(one.is_at(word) for one in rivals)), self.folder.name)


def light_sensors(root: Path) -> list[IioSensor]:
    """The light sensors in a folder like /sys/bus/iio/devices, in an order that is the same at each boot.

    Only names are read, so no device is woken.
    """
    found = []
    for folder in entries(root):
        ranks = {file.name: rank for file in entries(folder) if (rank := _rank(file.name))}
        if ranks:
            name, label = (optional_attribute(folder / file) for file in ("name", "label"))
            parents = folder.resolve().parent.parts[:0:-1]
            found.append(IioSensor(folder, name, label, parents, tuple(sorted(ranks, key=ranks.__getitem__))))
    return sorted(found, key=lambda sensor: (sensor.parents[::-1], sensor.label, sensor.folder))


def read_channel(path: Path) -> float:
    """A channel's value, with its offset and scale if it is raw. Raises `HardwareError`.

    It blocks for as long as the sensor integrates. The scale is read each time, since it follows the gain.
    """
    value = _number(path)
    if (parts := _CHANNEL.fullmatch(path.name)) is None or parts[4] == "input":
        return value
    kind, index, modifier = f"in_{parts[1]}", parts[2], f"_{parts[3]}" if parts[3] else ""
    # From the channel's own to those that it shares with its type, its direction and the whole device.
    owners = (f"{kind}{index}{modifier}_", f"{kind}{index}_", f"{kind}{modifier}_", f"{kind}_", "in_", "")

    def setting(name: str, default: float) -> float:
        files = (path.with_name(owner + name) for owner in owners)
        return next((_number(file) for file in files if file.exists()), default)

    value = (value + setting("offset", 0)) * setting("scale", 1)
    if not path.exists():  # it went in the meantime, and its scale with it
        raise HardwareError(f"{printable(str(path))} has gone")
    return value


class IioReader:
    """Reads the sensor of one name, wherever it is now. `doubt` says if there was more than one to choose from."""

    def __init__(self, root: Path, name: str, device: str | None = None, channel: str | None = None) -> None:
        self.doubt = ""
        self._root, self._name, self._device, self._channel = root, name, device, channel
        self._file: Path | None = None
        self._place = Path()  # where the file's links led when it was found

    def read(self) -> float:
        """Blocks, and raises `HardwareError`. After a failure, the sensor is looked for afresh."""
        file, self._file = self._file, None
        try:
            if file is None or not self._is_still_there(file):
                file = self._find()
                self._place = file.resolve()
            value = read_channel(file)
        except OSError as error:
            raise HardwareError(f"{printable(str(self._root))} cannot be read: {reason(error)}") from error
        self._file = file
        return max(value, 0.0)

    def _is_still_there(self, file: Path) -> bool:
        """The number of a device that has gone is given to the next that comes."""
        name = optional_attribute(file.with_name("name"))
        return same_name(self._name, name) and file.resolve() == self._place

    def _find(self) -> Path:
        sensors = light_sensors(self._root)
        if not (named := [sensor for sensor in sensors if same_name(self._name, sensor.name)]):
            others = _either([sensor.name for sensor in sensors])
            way_out = f"set sensors.light.iio to {others}" if others else "check that its driver is loaded"
            raise HardwareError(
                f"{printable(str(self._root))} has no light sensor called {quoted(self._name)}; {way_out}"
            )
        choose = f"set sensors.light.device to {_either([sensor.told_from(named) for sensor in named])}"
        if not (meant := [sensor for sensor in named if self._device is None or sensor.is_at(self._device)]):
            raise HardwareError(f"no {quoted(self._name)} is at {quoted(self._device)}; {choose}")
        self.doubt = f"the first of {len(meant)} called {quoted(self._name)} is read; {choose}" * (
            len(meant) > 1
        )
        sensor = meant[0]
        file = sensor.folder / (self._channel.lower() if self._channel else sensor.channels[0])
        if not file.exists():
            raise HardwareError(
                f"{quoted(self._name)} has no {file.name}; "
                f"set sensors.light.channel to {_either(list(sensor.channels))}"
            )
        return file


def _rank(file: str) -> tuple[int, ...] | None:
    if (parts := _CHANNEL.fullmatch(file)) is None or parts[3] not in _MODIFIERS:
        return None
    return parts[1] == "intensity", _MODIFIERS.index(parts[3]), _FORMS.index(parts[4]), int(parts[2] or -1)


def _number(path: Path) -> float:
    place = printable(str(path))
    try:
        value = float(text := read_attribute(path))
    except OSError as error:
        advice = f"; {_ADVICE[error.errno]}" if error.errno in _ADVICE else ""
        raise HardwareError(f"{place} cannot be read: {reason(error)}{advice}") from error
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise HardwareError(f"{place} holds {quoted(text)}, which is not a number")
    return value


def _either(choices: list[str]) -> str:
    return " or ".join(map(quoted, dict.fromkeys(choices)))
