"""The detected phone's buttons, of gpio-keys, beside a keyboard that is made with uinput."""

import fcntl
import os
import struct
import time
from contextlib import contextmanager
from pathlib import Path

from .handheld import BLUE, DARK, PHONE_LINE, UP_LINE, configure, leds
from .machine import CONFIG, ask, assert_healthy, pull, refusal_of, sh, unit, until, write

# From linux/input.h, linux/input-event-codes.h and linux/uinput.h.
EVENT = struct.Struct("llHHi")
EV_KEY, KEY_A, KEY_VOLUMEUP, KEY_PHONE, KEY_CAMERA = 1, 30, 115, 169, 212
UI_DEV_CREATE, UI_DEV_SETUP, UI_SET_EVBIT, UI_SET_KEYBIT = 0x5501, 0x405C5503, 0x40045564, 0x40045565
KEYBOARD = range(1, 256)

SCENES = """
    import os
    from lumen import Scene

    class Lamp(Scene):
        async def run(self, stage):
            stage.light("status").show("blue")
            await stage.forever()

    class Trespass(Scene):
        node: str
        flags: int
        async def run(self, stage):
            try:
                os.close(os.open(self.node, self.flags))
                stage.signal("opened").set(True)
            except PermissionError:
                stage.signal("opened").set(False)
"""


def node_of(name):
    (event,) = (
        one
        for one in Path("/sys/class/input").glob("event*")
        if (one / "device/name").read_text() == f"{name}\n"
    )
    return Path("/dev/input", event.name)


def open_nodes():
    links = sh(f"readlink /proc/{unit('MainPID')}/fd/* || true").split()
    return {Path(link) for link in links if link.startswith("/dev/input/event")}


def may_open(node, flags):
    ask("start", "trespass", {"node": str(node), "flags": flags})
    ask("wait", "trespass")
    return ask("status").signals["opened"]


@contextmanager
def plugged(name, keys):
    """An input device. Gives the function that presses and releases one of its keys."""
    sh("modprobe uinput")
    with Path("/dev/uinput").open("wb", buffering=0) as file:
        fcntl.ioctl(file, UI_SET_EVBIT, EV_KEY)
        for key in keys:
            fcntl.ioctl(file, UI_SET_KEYBIT, key)
        fcntl.ioctl(file, UI_DEV_SETUP, struct.pack("4H80sI", 0x19, 1, 1, 1, name.encode(), 0))
        fcntl.ioctl(file, UI_DEV_CREATE)
        sh("udevadm settle")
        yield lambda key: file.write(
            b"".join(EVENT.pack(0, 0, EV_KEY, key, down) + EVENT.pack(0, 0, 0, 0, 0) for down in (1, 0))
        )


def press(line):
    for level in ("up", "down"):
        pull(line, level)
        time.sleep(0.2)


def check_a_button_starts_a_scene_and_another_reader_still_gets_it():
    write(CONFIG / "scenes/keys.py", SCENES)
    configure('[plugins.buttons.presses]\nup = "lamp"\n')
    until(open_nodes, {node := node_of("gpio-keys")})
    assert (node.owner(), node.group()) == ("lumen", "input")
    sh(f"as member sh -c ': < {node}'")
    assert "Permission denied" in refusal_of(f"as outsider sh -c ': < {node}'")
    reader = os.open(node, os.O_RDONLY | os.O_NONBLOCK)
    for wanted in (BLUE, DARK):
        press(UP_LINE)
        until(leds, wanted)
    events = [event[2:] for event in EVENT.iter_unpack(os.read(reader, 64 * EVENT.size))]
    os.close(reader)
    assert [event for event in events if event[0]] == [(EV_KEY, KEY_VOLUMEUP, down) for down in (1, 0, 1, 0)]
    assert_healthy()


def check_other_keys_of_the_same_device_never_reach_it():
    """The kernel's trace of system calls shows each read of the daemon's from the device."""
    daemon, events = unit("MainPID"), Path("/sys/kernel/tracing/events/syscalls/sys_enter_read")
    (link,) = (one for one in Path("/proc", daemon, "fd").iterdir() if one.readlink() == node_of("gpio-keys"))
    (events / "filter").write_text(f"common_pid == {daemon} && fd == {link.name}")
    (trace := events.parents[2] / "trace").write_text("")
    (events / "enable").write_text("1")
    try:
        reader = os.open(node_of("gpio-keys"), os.O_RDONLY | os.O_NONBLOCK)
        for _ in range(5):
            press(PHONE_LINE)
        assert KEY_PHONE in [event[3] for event in EVENT.iter_unpack(os.read(reader, 64 * EVENT.size))]
        os.close(reader)
        ask("status")  # so that it has had its turn
        assert "sys_read" not in trace.read_text()
        press(UP_LINE)
        until(lambda: "sys_read" in trace.read_text())
    finally:
        (events / "enable").write_text("0")
    until(leds, BLUE)
    ask("off")


def check_a_key_that_is_held_at_the_start_is_no_press():
    configure("")
    until(open_nodes, set())
    pull(UP_LINE, "up")
    configure('[plugins.buttons.presses]\nup = "lamp"\n')
    until(open_nodes, {node_of("gpio-keys")})
    pull(UP_LINE, "down")
    time.sleep(2)  # nothing shows that a release has been seen
    assert leds() == DARK
    press(UP_LINE)
    until(leds, BLUE)
    ask("off")


def check_it_can_neither_open_a_keyboard_nor_write_to_its_buttons():
    with plugged("keyboard", KEYBOARD) as tap:
        tap(KEY_VOLUMEUP)
        assert may_open(node_of("gpio-keys"), os.O_RDONLY)
        assert not may_open(node_of("gpio-keys"), os.O_WRONLY)
        assert not may_open(node_of("keyboard"), os.O_RDONLY)
        assert (open_nodes(), leds()) == ({node_of("gpio-keys")}, DARK)
        assert sh("lumen board --detect") == (CONFIG / "board.toml").read_text().strip()


def check_a_key_with_no_device_is_read_on_one_that_comes_later_but_not_on_a_keyboard():
    with (CONFIG / "board.toml").open("a") as board:
        board.write('[buttons.camera]\nkey = "KEY_CAMERA"\n')
    sh("lumen service --install udev; udevadm control --reload")
    configure('[plugins.buttons.presses]\ncamera = "lamp"\n')
    with (
        plugged("keyboard", KEYBOARD),
        plugged("other", [KEY_A, KEY_PHONE]),
        plugged("grip", [KEY_CAMERA]) as tap,
    ):
        assert [node_of(name).owner() for name in ("keyboard", "other", "grip")] == ["root", "root", "lumen"]
        until(open_nodes, {node_of("grip")})
        tap(KEY_CAMERA)
        until(leds, BLUE)
    ask("off")
