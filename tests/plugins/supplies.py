"""A stand-in for /sys/class/power_supply, and for the kernel's events about it."""

import shutil
import socket

import pytest

from lumen.plugins.battery import Battery

FAILS = object()  # an attribute that is there, and cannot be read


class Kernel:
    def __init__(self, root, events):
        self.root, self._events = root, events

    def supply(self, name, **attributes):
        (folder := self.root / name).mkdir(parents=True, exist_ok=True)
        for attribute, value in attributes.items():
            (path := folder / attribute).unlink(missing_ok=True)
            path.symlink_to(folder) if value is FAILS else path.write_text(f"{value}\n")

    def battery(self, name="BAT0", **attributes):
        self.supply(name, **{"type": "Battery", "status": "Discharging", **attributes})

    def remove(self, name):
        shutil.rmtree(self.root / name)

    async def announce(self, rig):
        self._events.send(b"change@/devices/bat\0ACTION=change\0SUBSYSTEM=power_supply\0")
        await rig.skip(0.1)


@pytest.fixture
def kernel(tmp_path, monkeypatch):
    theirs, ours = socket.socketpair(type=socket.SOCK_DGRAM)
    monkeypatch.setattr(Battery, "kernel_events", lambda _: ours)
    with theirs, ours:
        yield Kernel(tmp_path / "power_supply", theirs)
