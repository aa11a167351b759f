"""Folders that look like the kernel's for light sensors and input devices. A pipe stands in for an event device."""

import os
import shutil
import struct

EV_SYN, EV_KEY, EV_ABS, EV_MSC = 0, 1, 3, 4
SYN_REPORT, SYN_DROPPED = 0, 3
KEY_A, KEY_VOLUMEDOWN, KEY_VOLUMEUP, KEY_POWER, BTN_SOUTH = 30, 114, 115, 116, 0x130
REPORT = (EV_SYN, SYN_REPORT, 0)

CHIP = """
version = 1
chips.main = { type = "lp5521", bus = "sim" }
lights.status = { chip = "main", outputs = ["r", "g", "b"] }
"""


def add_sensor(root, number, name, parent="1-0048", **files):
    """An IIO device in `root`, which links to it as /sys/bus/iio/devices does. Returns the link."""
    folder = root.parent / "devices" / parent / f"iio:device{number}"
    folder.mkdir(parents=True)
    for file, text in {"name": name, **files}.items():
        (folder / file).write_text(f"{text}\n")
    root.mkdir(exist_ok=True)
    (root / folder.name).symlink_to(folder)
    return root / folder.name


def remove_sensor(link):
    shutil.rmtree(link.resolve())
    link.unlink()


def describe_input(sysfs, node, name, keys):
    """What /sys/class/input has for an event device."""
    (folder := sysfs / node / "device/capabilities").mkdir(parents=True)
    (folder.parent / "name").write_text(f"{name}\n")
    bits, width = sum(1 << key for key in keys), 8 * struct.calcsize("l")
    words = [f"{bits >> at & (1 << width) - 1:x}" for at in range(0, bits.bit_length() or 1, width)]
    (folder / "key").write_text(" ".join(reversed(words)) + "\n")


class EventPipe:
    """The kernel's end of an event device."""

    def __init__(self, path):
        self.path = path
        self._descriptor = os.open(path, os.O_RDWR | os.O_NONBLOCK)

    def send(self, *events):
        os.write(self._descriptor, b"".join(struct.pack("llHHi", 1, 2, *event) for event in events))

    def key(self, code, *values):
        self.send(*(event for value in values for event in ((EV_KEY, code, value), REPORT)))

    def close(self):
        if self._descriptor is not None:
            os.close(self._descriptor)
        self._descriptor = None
