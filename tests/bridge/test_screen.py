import socket
from pathlib import Path

import anyio
import pytest

from lumen.bridge.panel import Panel, display_event
from lumen.bridge.screen import Facts, state_of


@pytest.mark.parametrize(
    ("facts", "state"),
    [
        (Facts(), None),
        (Facts(saver=False), "on"),
        (Facts(saver=True), "off"),
        (Facts(saver=True, locked=True, idle=True), "off"),
        (Facts(saver=True, powered=True), "locked"),
        (Facts(saver=False, powered=False), "off"),
        (Facts(saver=False, locked=True), "locked"),
        (Facts(locked=False, told_to_lock=True), "locked"),
        (Facts(locked=True, idle=True), "locked"),
        (Facts(locked=False, idle=True), "dimmed"),
        (Facts(locked=False, idle=False), "on"),
        (Facts(panel="on"), "on"),
        (Facts(panel="dimmed"), "dimmed"),
        (Facts(panel="off", locked=False, idle=False), "off"),
        (Facts(panel="on", locked=True), "locked"),
        (Facts(panel="off", saver=False), "off"),
        (Facts(panel="off", powered=True), "on"),
        (Facts(panel="on", saver=True), "off"),
    ],
)
def test_how_the_sources_combine(facts, state):
    assert state_of(facts) == state


@pytest.mark.anyio
async def test_a_lock_that_is_reported_just_after_the_screen_comes_on_is_no_unlocking(bus):
    bus.screen.learn(saver=True, locked=False)
    assert await bus.told() == ["screen off"]
    bus.screen.saver_ended()
    assert await bus.told(0.3) == []
    bus.screen.learn(locked=True)
    assert await bus.told() == ["screen locked"]
    bus.screen.lock_ended()
    assert await bus.told(0.01) == ["screen on"]


@pytest.mark.anyio
async def test_a_screen_with_no_lock_is_unlocked_by_coming_on(bus):
    bus.notify("chat")
    bus.screen.learn(panel="off")
    await bus.told()
    bus.screen.learn(panel="on")
    assert await bus.told() == ["screen on"]
    assert list(bus.unread) == []


@pytest.mark.anyio
async def test_an_unlocking_that_the_signal_does_not_show_is_an_event(bus):
    bus.screen.saver_ended()
    assert await bus.told() == ["screen.unlocked", "screen on"]
    bus.screen.saver_began()
    await bus.told()
    bus.screen.saver_ended()
    bus.screen.saver_began()
    assert await bus.told() == ["screen.unlocked"]
    bus.screen.saver_ended()
    assert await bus.told() == ["screen on"]
    bus.screen.lock_ended()
    assert await bus.told() == ["screen.unlocked"]


@pytest.mark.anyio
async def test_dimming_and_brightening_unlock_nothing(bus):
    bus.notify("chat")
    for idle in (False, True, False):
        bus.screen.learn(idle=idle)
        await anyio.sleep(1)
    assert await bus.told() == ["notification chat normal", "screen on", "screen dimmed", "screen on"]
    assert list(bus.unread)


@pytest.mark.anyio
@pytest.mark.parametrize("stale", [True, False])
async def test_phosh_leaves_its_power_mode_behind(bus, stale):
    bus.screen.learn(powered=stale, saver=False, locked=True)
    bus.screen.saver_began()
    assert await bus.told() == ["screen off"]
    bus.screen.saver_ended()
    assert await bus.told() == ["screen locked"]


@pytest.mark.anyio
async def test_a_saver_that_ends_outdates_a_dark_panel(bus):
    bus.screen.learn(panel="off", saver=True)
    await bus.told()
    bus.screen.saver_ended()
    assert await bus.told() == ["screen on"]


@pytest.mark.anyio
async def test_a_dark_panel_counts_beside_an_idle_saver_and_is_looked_at_once_more(bus):
    readings = iter(["off", "on"])

    class Waking(Panel):
        def read(self):
            return next(readings)

    bus.screen.learn(saver=False)
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(Waking(Path("/nonexistent")).follow, bus.screen)
        assert await bus.told() == ["screen off"]
        assert await bus.told(3600) == ["screen on"]
        tasks.cancel_scope.cancel()


def backlight(brightness=50, bl_power=0, max_brightness=100):
    return {"brightness": brightness, "bl_power": bl_power, "max_brightness": max_brightness}


def connector(status="connected", enabled="enabled", dpms="On"):
    return {"status": status, "enabled": enabled, "dpms": dpms}


@pytest.mark.parametrize(
    ("devices", "state"),
    [
        ({}, None),
        ({"backlight/a": backlight()}, "on"),
        ({"backlight/a": backlight(5)}, "dimmed"),
        ({"backlight/a": backlight(0)}, "off"),
        ({"backlight/a": backlight(bl_power=4)}, "off"),
        ({"backlight/a": backlight(bl_power=1)}, "off"),
        ({"backlight/a": backlight(0), "backlight/b": backlight()}, "on"),
        ({"backlight/a": {"brightness": 3}}, "on"),
        ({"backlight/a": backlight("?", "", 0)}, None),
        ({"backlight/a": backlight(), "drm/card0-DSI-1": connector(dpms="Off")}, "off"),
        ({"backlight/a": backlight(), "drm/card0-eDP-1": connector(enabled="disabled")}, "off"),
        ({"backlight/a": backlight(0), "drm/card0-DSI-1": connector()}, "off"),
        ({"backlight/a": backlight(0), "drm/card1-HDMI-A-1": connector()}, "on"),
        ({"backlight/a": backlight(), "drm/card1-DP-1": connector(dpms="Standby")}, "on"),
        ({"drm/card0-DP-1": connector(dpms="Standby")}, "off"),
        ({"drm/card0-DPI-1": connector("unknown")}, "on"),
        ({"drm/card0-DP-1": connector("disconnected"), "drm/card0-Writeback-1": connector("unknown")}, None),
    ],
)
def test_what_sysfs_says(tmp_path, devices, state):
    for device, files in devices.items():
        (folder := tmp_path / "class" / device).mkdir(parents=True)
        for name, value in files.items():
            (folder / name).write_text(f"{value}\n")
    assert Panel(tmp_path, dim_below=0.1).read() == state


@pytest.mark.parametrize("subsystem", [b"backlight", b"drm"])
def test_only_a_displays_uevent_ends_the_wait(subsystem):
    kernel, events = socket.socketpair(type=socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
    with kernel, events:
        for each in (b"power_supply", b"drm_dp_aux_dev", subsystem, b"last"):
            kernel.send(b"change@/devices/x\0ACTION=change\0SUBSYSTEM=%b\0SEQNUM=1\0" % each)
        anyio.run(display_event, events)
        assert b"last" in events.recv(99)
