"""Builds a tree like /sys: devices in their own folders, and links to them from the classes and buses."""

import os
from pathlib import Path

# From linux/input-event-codes.h.
VOLUMEDOWN, VOLUMEUP, POWER, SCREENLOCK, PLAYPAUSE, CAMERA, CAMERA_FOCUS = 114, 115, 116, 152, 164, 212, 0x210
BRIGHTNESSDOWN, BRIGHTNESSUP, SOUTH, EAST, MODE = 224, 225, 0x130, 0x131, 0x13C
VOLUME, LETTERS = (VOLUMEDOWN, VOLUMEUP), (*range(16, 26), *range(30, 39), *range(44, 51))
KEYBOARD = (*range(1, 128), CAMERA)
RGB = "red green blue"


class Sysfs:
    def __init__(self, root, word_bits=64):
        self.root, self._word_bits, self._numbers = root, word_bits, iter(range(10_000))
        (root / "sys/class").mkdir(parents=True)

    def folder(self, path, /, **files):
        (folder := self.root / "sys" / path).mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_bytes(content if isinstance(content, bytes) else f"{content}\n".encode())
        return folder

    def link(self, path, target):
        (link := self.root / "sys" / path).parent.mkdir(parents=True, exist_ok=True)
        if not link.is_symlink():
            link.symlink_to(os.path.relpath(target, link.parent))

    def device(self, path, driver=None, /, **files):
        folder = self.folder(Path("devices", path), **files)
        if driver:
            self.link(folder / "driver", self.folder(f"bus/platform/drivers/{driver}"))
        return folder

    def member(self, kind, name, parent, /, **files):
        parent = parent or self.device("platform/board")
        folder = self.folder(parent / kind / name, uevent="", **files)
        self.link(folder / "device", parent)
        self.link(Path("class", kind, name), folder)
        return folder

    def model(self, name):
        self.folder("firmware/devicetree/base", model=f"{name}\0".encode())

    def dmi(self, vendor, product):
        self.folder("class/dmi/id", sys_vendor=vendor, product_name=product)

    def led(self, name, steps=255, /, *, trigger="none", colors=None, on=None, **files):
        triggers = " ".join(
            f"[{one}]" if one == trigger else one for one in {"none": 0, "timer": 0, trigger: 0}
        )
        if colors:
            files |= {"multi_index": colors, "multi_intensity": " ".join("0" for _ in colors.split())}
        return self.member("leds", name, on, brightness=0, max_brightness=steps, trigger=triggers, **files)

    def flash(self, name, steps):
        return self.led(name, steps, flash_strobe=0, flash_fault="", flash_timeout=250_000)

    def backlight(self, name, steps, /, kind="raw", scale="unknown", on=None):
        files = {"brightness": steps // 2, "actual_brightness": steps // 2, "max_brightness": steps}
        return self.member("backlight", name, on, type=kind, scale=scale, bl_power=0, **files)

    def supply(self, name, kind="Battery", **files):
        files = {"status": "Discharging", "capacity": 80, "present": 1, "scope": "System", **files}
        return self.member("power_supply", name, None, type=kind, **files)

    def iio(self, name, at, /, **files):
        folder = self.folder(
            self.device(f"platform/{at}") / f"iio:device{next(self._numbers)}", name=name, **files
        )
        self.link(f"bus/iio/devices/{folder.name}", folder)
        return folder

    def keys(self, name, codes, bus=0x19):
        """As drivers/input/input.c prints them."""
        number, bits = next(self._numbers), sum(1 << code for code in codes)
        shifts = range(0, max(bits.bit_length(), 1), self._word_bits)
        bitmap = " ".join(f"{bits >> shift & (1 << self._word_bits) - 1:x}" for shift in reversed(shifts))
        listed = "".join(f"{code:X}," for code in sorted(codes) if code >= 0x71)
        files = {"capabilities/key": bitmap, "id/bustype": f"{bus:04x}"}
        alias = f"input:b{bus:04X}v0001p0001e0100-e0,1,k{listed}ramlsfw"
        device = self.member("input", f"input{number}", None, name=name, modalias=alias, **files)
        self.link(f"class/input/event{number}", event := self.folder(device / f"event{number}", dev="13:64"))
        self.link(event / "device", device)

    def node(self, path, compatible, reg=0):
        files = {"compatible": f"{compatible}\0".encode(), "reg": reg.to_bytes(4, "big")}
        return self.folder(f"firmware/devicetree/base/{path}", **files)

    def client(self, bus, name, node, driver=None, /, **files):
        """A device on I2C or SPI, or an adapter."""
        self.link(f"bus/{bus}/devices/{name}", device := self.device(f"platform/{name}", driver, **files))
        self.link(device / "of_node", node)
        return device
