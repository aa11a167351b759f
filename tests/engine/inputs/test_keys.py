"""Buttons that are keys of the kernel: on pipes, on umockdev for the ioctls, and simulated."""

import errno
import json
import os
import shutil
import struct
import sys
from contextlib import asynccontextmanager

import anyio
import pytest

from lumen.board import Hardware, parse_board
from lumen.bus import evdev
from lumen.engine.core import open_engine
from lumen.engine.inputs import keys
from lumen.testing import open_rig
from tests.rigs.inputs import (
    BTN_SOUTH,
    CHIP,
    EV_ABS,
    EV_KEY,
    EV_MSC,
    EV_SYN,
    KEY_A,
    KEY_POWER,
    KEY_VOLUMEUP,
    REPORT,
    SYN_DROPPED,
    EventPipe,
    describe_input,
)
from tests.rigs.umockdev import open_devices

UP = CHIP + '[buttons.up]\nkey = "volumeup"\nhold = 60\ndouble_press = 0\n'
on_the_real_clock = pytest.mark.parametrize("anyio_backend", ["asyncio"])


class Machine:
    def __init__(self, root):
        self.sysfs, self.nodes = root / "class", root / "dev/input"
        self.nodes.parent.mkdir()
        self.pipes = []

    def plug(self, node, name, *codes):
        describe_input(self.sysfs, node, name, codes)
        self.nodes.mkdir(exist_ok=True)
        os.mkfifo(self.nodes / node)
        self.pipes.append(EventPipe(self.nodes / node))
        return self.pipes[-1]

    def unplug(self, pipe):
        shutil.rmtree(self.sysfs / pipe.path.name)
        pipe.path.unlink()
        pipe.close()
        if not any(self.nodes.iterdir()):  # as devtmpfs does
            self.nodes.rmdir()

    def is_read(self, pipe):
        """Whether anyone but the pipe's own end has it open."""
        links = [os.path.realpath(f"/proc/self/fd/{number}") for number in os.listdir("/proc/self/fd")]  # noqa: PTH208
        return links.count(str(pipe.path)) > 1


@pytest.fixture
def machine(tmp_path, monkeypatch):
    machine = Machine(tmp_path)
    monkeypatch.setattr(evdev, "CLASS", machine.sysfs)
    monkeypatch.setattr(evdev, "NODES", machine.nodes)
    monkeypatch.setattr(keys, "_SETTLE", 0.01)
    yield machine
    for pipe in machine.pipes:
        pipe.close()


@asynccontextmanager
async def open_button(board=UP):
    with Hardware(parse_board(board)) as hardware, anyio.fail_after(20):
        async with open_engine(hardware) as engine:
            yield engine.buttons["up"]


async def until(condition):
    while not condition():
        await anyio.sleep(0.005)


async def take(gestures, count):
    return [await anext(gestures) for _ in range(count)]


@pytest.mark.anyio
@on_the_real_clock
async def test_only_its_own_key_counts_and_only_its_devices_are_open(machine, anyio_backend):
    keyboard, pad = machine.plug("event0", "keyboard", KEY_A), machine.plug("event1", "pad", BTN_SOUTH)
    side = machine.plug("event12", "gpio-keys", KEY_VOLUMEUP, KEY_POWER, BTN_SOUTH)
    async with open_button() as button:
        assert not machine.is_read(side)
        with button.gestures() as gestures:
            await until(lambda: machine.is_read(side))
            side.send((EV_MSC, KEY_VOLUMEUP, 1), (EV_ABS, KEY_VOLUMEUP, 1), (EV_KEY, KEY_POWER, 1), REPORT)
            side.key(KEY_VOLUMEUP, 2, 1, 2, 2, 0, 1, 0)
            assert await take(gestures, 4) == ["press", "release"] * 2
            assert not (button.pressed.value or machine.is_read(keyboard) or machine.is_read(pad))
        await until(lambda: not machine.is_read(side))


@pytest.mark.anyio
@on_the_real_clock
async def test_it_is_down_while_it_is_down_on_any_device(machine, anyio_backend):
    one, other = (machine.plug(f"event{number}", "keys", KEY_VOLUMEUP) for number in (0, 1))
    async with open_button() as button:
        with button.gestures() as gestures:
            one.key(KEY_VOLUMEUP, 1)
            await until(lambda: button.pressed.value and machine.is_read(other))
            other.key(KEY_VOLUMEUP, 1, 0)
            await anyio.sleep(0.05)
            assert button.pressed.value
            one.key(KEY_VOLUMEUP, 0, 1)
            assert await take(gestures, 3) == ["press", "release", "press"]


@pytest.mark.anyio
@on_the_real_clock
async def test_a_device_may_come_late_go_and_come_back_under_another_number(machine, anyio_backend):
    async with open_button(UP + 'device = "Pad"') as button:
        with button.gestures() as gestures:
            await until(lambda: 'no input device called "Pad" has KEY_VOLUMEUP' in button.health)
            for node in ("event3", "event5"):
                (pad := machine.plug(node, "pad", KEY_VOLUMEUP)).key(KEY_VOLUMEUP, 1)
                assert (await anext(gestures), button.health) == ("press", "ok")
                machine.unplug(pad)
                assert await anext(gestures) == "release"
                await until(lambda: button.health != "ok")
            stranger = machine.plug("event3", "keyboard", KEY_VOLUMEUP)
            await until(lambda: button.health.endswith('set device to "keyboard"'))
            assert not machine.is_read(stranger)


@pytest.mark.anyio
@on_the_real_clock
async def test_without_inotify_it_still_finds_a_new_device(machine, monkeypatch, anyio_backend):
    def none_to_spare(_):
        raise OSError(errno.EMFILE, "")

    monkeypatch.setattr(keys, "FolderWatch", none_to_spare)
    monkeypatch.setattr(keys, "_UNWATCHED", 0.02)
    async with open_button() as button:
        with button.gestures() as gestures:
            await until(lambda: button.health != "ok")
            machine.plug("event0", "pad", KEY_VOLUMEUP).key(KEY_VOLUMEUP, 1)
            assert await anext(gestures) == "press"


@pytest.mark.anyio
@on_the_real_clock
async def test_a_refusal_gives_the_way_out_and_ends_when_the_permissions_change(
    machine, monkeypatch, caplog, anyio_backend
):
    def refuse(*_):
        raise OSError(errno.EACCES, "")

    pad, allow = machine.plug("event0", "pad", KEY_VOLUMEUP), evdev._open
    monkeypatch.setattr(evdev, "_open", refuse)
    monkeypatch.setattr(keys, "_FIRST_RETRY", 60)
    async with open_button() as button:
        with button.gestures():
            await until(lambda: button.health != "ok")
            assert button.health.startswith(f"no permission to use {pad.path}")
            assert "lumen service" in button.health and button.health in caplog.text
            monkeypatch.setattr(evdev, "_open", allow)
            pad.path.chmod(0o640)
            await until(lambda: button.health == "ok")


def test_events_and_bitmaps_of_a_32_bit_program(tmp_path, monkeypatch):
    """There a long has 4 bytes, so an event has 16, and sysfs gives 32 keys to a word."""
    monkeypatch.setattr(evdev, "_LONG_BITS", 32)
    monkeypatch.setattr(evdev, "_EVENT", struct.Struct("=" + evdev._EVENT.format))
    describe_input(tmp_path, "event0", "gpio-keys", [])
    (tmp_path / "event0/device/capabilities/key").write_text("1c0000 0 0 0\n")
    assert evdev.input_devices(tmp_path)[0].keys == {114, 115, 116}
    os.mkfifo(node := tmp_path / "node")
    with node.open("r+b", buffering=0) as kernel:
        file = evdev.KeyFile(node, KEY_VOLUMEUP)
        kernel.write(bytes.fromhex("01000000 02000000 0100 7300 01000000"))
        assert file.read() == [True]
        file.close()


LISTENER = """
import json, sys, anyio
from lumen.board import Hardware, parse_board
from lumen.engine.core import open_engine

async def main():
    with Hardware(parse_board(sys.argv[1])) as hardware:
        async with open_engine(hardware) as engine:
            button = engine.buttons["up"]
            with button.gestures() as gestures:
                print(json.dumps(await button.pressed.wait_until()), flush=True)
                async for gesture in gestures:
                    print(json.dumps(gesture), flush=True)

anyio.run(main)
"""


def test_the_kernel_is_asked_for_one_key_alone_and_for_its_state_at_the_start_and_after_a_loss():
    with open_devices(parse_board(UP), events=["event0", "event4"]) as rig:
        describe_input(rig.root / "sys/class/input", "event0", "keyboard", [KEY_A])
        describe_input(rig.root / "sys/class/input", "event4", "gpio-keys", [KEY_VOLUMEUP, KEY_POWER])
        device = EventPipe(rig.root / "dev/input/event4")
        rig.kernel.held_keys = {KEY_VOLUMEUP, KEY_POWER}
        heard = map(json.loads, rig.start(sys.executable, "-c", LISTENER, UP).stdout)
        assert next(heard) is True
        assert rig.calls == [
            ("mask", "input/event4", EV_KEY, [KEY_VOLUMEUP]),
            ("mask", "input/event4", 0, [EV_KEY]),
            ("keys_down", "input/event4"),
        ]
        device.key(KEY_VOLUMEUP, 2, 0)
        assert next(heard) == "release"  # held at the start, it was no press
        device.send((EV_SYN, SYN_DROPPED, 0), (EV_KEY, KEY_VOLUMEUP, 0), REPORT)
        assert next(heard) == "press"
        rig.kernel.held_keys = {KEY_POWER}
        device.send((EV_SYN, SYN_DROPPED, 0), (EV_KEY, KEY_VOLUMEUP, 1), REPORT)
        assert next(heard) == "release"
        device.close()


@pytest.mark.anyio
async def test_simulated_it_gives_every_gesture():
    async with open_rig(parse_board(CHIP + 'buttons.up.key = "volumeup"')) as rig:
        with rig.engine.buttons["up"].gestures() as gestures, anyio.fail_after(10):
            await rig.press("up")
            await rig.press("UP", 1)
            assert await take(gestures, 6) == ["press", "release", "press", "double", "hold", "release"]


@pytest.mark.anyio
@pytest.mark.parametrize("wiring", ['key = "volumeup"', 'pin = "gpiochip0:1"'])
async def test_waiting_again_and_again_counts_a_long_press_once(wiring):
    async with open_rig(parse_board(f"{CHIP}buttons.up.{wiring}")) as rig, anyio.create_task_group() as tasks:
        presses = []

        async def count():
            while True:
                presses.append(await rig.engine.buttons["up"].wait())

        tasks.start_soon(count)
        await rig.skip(1)
        await rig.press("up", 2)
        await rig.press("up", 2)
        tasks.cancel_scope.cancel()
        assert len(presses) == 2
