"""Shows the battery's state. The parts that read the kernel's files are in `_battery/`, and load on first use."""

import socket
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import anyio
from msgspec import Meta

from lumen import Effect, InputError, Plugin, Stage, solid

NETLINK_KOBJECT_UEVENT, KERNEL_GROUP = 15, 1
SCENES = {"charging": "charging", "low": "low-battery"}
SETTLE = 5.0  # seconds to a second look after an event, since a fuel gauge may be slow to notice the cable


class Battery(Plugin):
    """Show charging, full and low. Publishes the signals `battery`, in per cent, and `charger`.

    Emits `battery.charging`, `.full`, `.low` and `.normal`. It is woken by the kernel's events, and also looks
    `every` so many seconds, because some fuel gauges send none as they drain. `batteries` names those that count, and
    `gauge` a light or group that shows the charge while it is charging.
    """

    priority = 20
    needs = ("status",)
    root: Path = Path("/sys/class/power_supply")
    batteries: tuple[str, ...] = ()
    low: Annotated[int, Meta(ge=0, le=100)] = 15
    full: Effect = solid("green")
    gauge: str | None = None
    every: Annotated[float, Meta(ge=1)] = 300

    _supplies: Any = None
    _charger: bool | None = None  # as `read` last found it
    _gauge_job: Any = None

    async def run(self, stage: Stage) -> None:
        try:
            if self.gauge:
                stage.light(self.gauge)  # a misspelt light is an error now, and not when the charger comes
            with self.kernel_events() as events:
                if self.batteries:
                    self._check_names(stage, await stage.in_thread(self._own_supplies().nameable))
                await self._follow(stage, events)
        except BaseException as end:
            # If it is cancelled and yet runs, a reload has started its next run.
            if isinstance(end, Exception) or not stage.is_running("battery"):
                stage.signal("battery.known").set(False)
                stage.signal("charger").set(None)
            raise

    async def _follow(self, stage: Stage, events: socket.socket) -> None:
        state, pause = None, self.every
        while True:
            # A fuel gauge answers over I2C, and can take its time.
            status, percent = await stage.in_thread(self.read)
            charger = status in ("Charging", "Full") if self._charger is None else self._charger
            if percent is not None:
                stage.signal("battery").set(percent)
            elif state is None:
                stage.log.warning("no battery in %s tells its charge", self.root)
            stage.signal("battery.known").set(percent is not None)
            stage.signal("charger").set(charger)
            if (now := self.judge(status, percent, state)) != state:
                self.show(stage, state, state := now)
            with anyio.move_on_after(pause) as waiting:
                await _power_supply_event(events)
            pause = self.every if waiting.cancelled_caught else min(SETTLE, self.every)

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
        if self._gauge_job:
            self._gauge_job.stop()
        light.show(self.full) if state == "full" else light.release()
        taken: set[str] = set()
        if state == "charging" and self.gauge:
            self._gauge_job = stage.present("battery-level", light=self.gauge, duration=0)
            taken = {one.name for one in stage.light(self.gauge)}
        if state in SCENES and taken.isdisjoint(one.name for one in light):
            stage.start(SCENES[state], lights={"status": light.name})
        stage.emit(f"battery.{state}")

    def read(self) -> tuple[str, float | None]:
        """The status and charge of the batteries that count, as one. "Full" is as full as they are going to get."""
        status, percent, self._charger = self._own_supplies().read()
        return status, percent

    def kernel_events(self) -> socket.socket:
        events = socket.socket(socket.AF_NETLINK, socket.SOCK_DGRAM, NETLINK_KOBJECT_UEVENT)
        with suppress(OSError):  # in some containers; the regular look is left
            events.bind((0, KERNEL_GROUP))
        events.setblocking(False)
        return events

    def _own_supplies(self) -> Any:
        from lumen.plugins._battery.power import Supplies

        self._supplies = self._supplies or Supplies(self.root, self.batteries)
        return self._supplies

    def _check_names(self, stage: Stage, found: list[str]) -> None:
        """A missing battery may yet be plugged in. So it is an error only if there are others, and none counts."""
        missing = [name for name in self.batteries if name.lower() not in map(str.lower, found)]
        names = " or ".join(f'"{name}"' for name in missing)
        problem = f"batteries: {self.root} has no battery called {names}; it has {', '.join(found) or 'none'}"
        if found and len(missing) == len(self.batteries):
            raise InputError(problem)
        if missing:
            stage.log.warning("%s", problem)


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
