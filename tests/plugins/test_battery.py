import socket

import pytest

from lumen.plugins.battery import Battery

pytestmark = pytest.mark.anyio


async def test_battery_follows_the_kernels_events(rig, tmp_path, monkeypatch):
    def supply(name, **files):
        (tmp_path / name).mkdir(exist_ok=True)
        for file, text in files.items():
            (tmp_path / name / file).write_text(f"{text}\n")

    async def change(status, capacity):
        supply("bat", status=status, capacity=capacity)
        kernel.send(b"change@/devices/bat\0ACTION=change\0SUBSYSTEM=power_supply\0")
        await rig.skip(0.1)
        return [claim.owner for claim in rig.status().lights["status"].claims]

    kernel, ours = socket.socketpair(type=socket.SOCK_DGRAM)
    monkeypatch.setattr(Battery, "kernel_events", lambda _: ours)
    supply("bat", type="Battery", status="Discharging", capacity=50)
    supply("mouse", type="Battery", scope="Device", status="Charging", capacity=1)
    with kernel:
        await rig.start(Battery(root=tmp_path))
        assert rig.is_dark()
        assert await change("Discharging", 15) == ["low-battery"]
        assert await change("Discharging", 17) == ["low-battery"]
        assert await change("Charging", 17) == ["charging"]
        assert await change("Full", 100) == ["battery"]
        assert rig.shows("status", "green")
        assert await change("Discharging", 99) == []
        supply("bat", capacity=5)
        await rig.skip(301)
        assert ("low-battery" in rig.status().jobs, rig.engine.signals["battery"].value) == (True, 5)
