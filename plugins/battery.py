import socket
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import anyio
from msgspec import Meta

from lumen import Effect, Plugin, Stage, solid

NETLINK_KOBJECT_UEVENT, KERNEL_GROUP = 15, 1
SCENES = {"charging": "charging", "low": "low-battery"}


class Battery(Plugin):
    """Show charging, full and low. Publishes the signal `battery`, in per cent.

    Emits `battery.charging`, `.full`, `.low` and `.normal`. It is woken by the kernel's events, and also looks
    `every` so many seconds, because some fuel gauges send none as they drain.
    """

    priority = 20
    needs = ("status",)
    root: Path = Path("/sys/class/power_supply")
    low: Annotated[int, Meta(ge=0, le=100)] = 15
    full: Effect = solid("green")
    every: Annotated[float, Meta(ge=1)] = 300

    async def run(self, stage: Stage) -> None:
        state = None
        with self.kernel_events() as events:
            while True:
                # A fuel gauge answers over I2C, and can take its time.
                status, percent = await stage.in_thread(self.read)
                if percent is not None:
                    stage.signal("battery").set(percent)
                if (now := self.judge(status, percent, state)) != state:
                    self.show(stage, state, state := now)
                with anyio.move_on_after(self.every):
                    await _power_supply_event(events)

    def judge(self, status: str, percent: float | None, before: str | None) -> str:
        if status == "Full" or (status in ("Charging", "Not charging") and percent == 100):
            return "full"
        if status == "Charging":
            return "charging"
        # A battery's reading recovers a little whenever the load drops.
        return "low" if percent is not None and percent <= self.low + 3 * (before == "low") else "normal"

    def show(self, stage: Stage, before: str | None, state: str) -> None:
        light = stage.light("status")
        if before in SCENES:
            stage.stop(SCENES[before])
        light.show(self.full) if state == "full" else light.release()
        if state in SCENES:
            stage.start(SCENES[state], lights={"status": light.name})
        stage.emit(f"battery.{state}")

    def read(self) -> tuple[str, float | None]:
        """The status and charge of the device's own batteries. A paired mouse has the scope "Device"."""
        supplies = sorted(self.root.iterdir())
        own = [
            one for one in supplies if _text(one / "type") == "Battery" and _text(one / "scope") != "Device"
        ]
        own = [one for one in own if _text(one / "present") != "0"]
        statuses = [_text(one / "status") for one in own]
        charges = [int(text) for one in own if (text := _text(one / "capacity")).isdecimal()]
        status = next(
            (one for one in ("Charging", "Discharging", "Not charging", "Full") if one in statuses), ""
        )
        return status, sum(charges) / len(charges) if charges else None

    def kernel_events(self) -> socket.socket:
        events = socket.socket(socket.AF_NETLINK, socket.SOCK_DGRAM, NETLINK_KOBJECT_UEVENT)
        with suppress(OSError):  # in some containers; the regular look is left
            events.bind((0, KERNEL_GROUP))
        events.setblocking(False)
        return events


async def _power_supply_event(events: socket.socket) -> None:
    while True:
        await anyio.wait_readable(events)
        try:
            if b"SUBSYSTEM=power_supply" in events.recv(8192):
                return
        except BlockingIOError:
            continue
        except OSError:  # the queue overflowed, and an event may have been lost
            return


def _text(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:  # absent, or its driver has nothing to say just now
        return ""
