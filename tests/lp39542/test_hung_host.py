"""The torch goes out while lumen cannot run. These use real time, since it is a thread or a process that acts."""

import errno
import fcntl
import math
import os
import signal
import struct
import sys
import termios
import time
from pathlib import Path

import anyio
import pytest

from lumen.board import load_board
from lumen.bus.deadman import Line, ProcessDeadman, Rescue
from lumen.bus.transfers import Write
from lumen.engine.core import open_engine
from tests.daemon.conftest import home  # noqa: F401
from tests.daemon.home import PATIENCE, until
from tests.lp3952.bench import board_text
from tests.lp39542.bench import KEPT, NRST, TORCH_MA, WIRED, Handheld, board
from tests.rigs.umockdev import open_devices


@pytest.mark.parametrize("pins", [WIRED, NRST, ""], ids=["FLASH_EN", "NRST", "neither"])
def test_a_blocked_loop_does_not_hold_the_torch_on_and_all_comes_back(pins):
    handheld = Handheld(board(pins, backlight=KEPT))

    async def lit():
        with anyio.fail_after(PATIENCE):
            while (handheld.flash_ma, handheld.backlight_ma) != (TORCH_MA, 20):
                await anyio.sleep(0.01)

    async def main():
        async with open_engine(handheld.hardware(), keep=True) as engine:
            engine.play("backlight", "white")
            engine.play("flash", "white")
            await lit()
            until(lambda: handheld.flash_ma == 0)  # blocks
            await lit()
            assert engine.runners["chip"].health.recoveries >= 1

    anyio.run(main)


class WindowSize:
    """Stands in for a GPIO line: a terminal's size is also set by an ioctl, and can be read back."""

    def __init__(self):
        self.ends = os.openpty()

    def line(self):
        return Line(
            self.ends[1], termios.TIOCSWINSZ, tuple(struct.pack("4H", rows, 0, 0, 0) for rows in (10, 11))
        )

    @property
    def level(self):
        rows = struct.unpack("4H", fcntl.ioctl(self.ends[0], termios.TIOCGWINSZ, bytes(8)))[0]
        return {0: None, 10: False, 11: True}[rows]


@pytest.fixture
def watched(tmp_path):
    pins = {"nrst_pin": WindowSize(), "flash_en_pin": WindowSize()}
    rescue = Rescue((("nrst_pin", False), ("flash_en_pin", True)), Write(0x10, b"\x58"))
    yield (deadman := ProcessDeadman(rescue, pins, str(tmp_path / "no-bus"), 0x54)), pins
    deadman.close()
    for pin in pins.values():
        for end in pin.ends:
            os.close(end)


@pytest.mark.parametrize("parent", ["late", "gone"])
def test_the_dead_mans_process_pulses_each_pin_even_with_no_bus_and_says_what_it_did(watched, parent, capfd):
    deadman, pins = watched
    deadman.expect(time.monotonic() + (0.05 if parent == "late" else 3600))
    child = deadman._child
    if parent == "gone":
        child.stdin.close()
    assert child.wait(PATIENCE) == 0
    assert [pin.level for pin in pins.values()] == [True, False]
    assert (
        "a pin was pulsed; a pin was pulsed; the write to" in (said := capfd.readouterr().err)
        and "failed" in said
    )


def test_it_does_nothing_if_the_flash_was_dark_when_its_parent_went(watched):
    deadman, pins = watched
    deadman.expect(time.monotonic() + 3600)
    deadman.expect(math.inf)
    deadman._child.stdin.close()
    assert deadman._child.wait(PATIENCE) == 0 and [pin.level for pin in pins.values()] == [None, None]


def test_a_daemon_that_has_to_leave_the_torch_lit_says_so_last_and_exits_1(home):  # noqa: F811
    path = home.write("board.toml", board_text(part="lp39542", bus="i2c:1"))
    with open_devices(load_board(path)) as devices:
        daemon = devices.start(sys.executable, "-m", "lumen", "run", "--scene", "torch")
        devices.wait_until(lambda: devices.currents("chip")[-1] > 70)
        devices.fail(errno.EREMOTEIO, "read", "write")
        daemon.terminate()
        assert daemon.wait(PATIENCE) == 1 and devices.currents("chip")[-1] > 70
        assert "the flash of chip may still be lit" in daemon.stderr.read().splitlines()[-1]


def children(pid):
    return Path(f"/proc/{pid}/task/{pid}/children").read_text().split()


def test_a_real_daemon_that_is_stopped_or_killed_leaves_no_torch_and_no_dim_backlight(home):  # noqa: F811
    path = home.write("board.toml", board_text("torch_ma = 300", part="lp39542", bus="i2c:1", backlight=KEPT))
    with open_devices(load_board(path)) as devices:

        def backlight_and_flash():
            return [round(ma, 1) for ma in devices.currents("chip")[6::2]]

        daemon = devices.start(sys.executable, "-m", "lumen", "run")
        client = home.client()
        client.play("backlight", "white")
        assert not children(daemon.pid)
        client.play("flash", "white", priority=1, name="torch")
        until(lambda: backlight_and_flash() == [1.2, 295.2])
        daemon.send_signal(signal.SIGSTOP)
        until(lambda: backlight_and_flash() == [1.2, 0])
        daemon.send_signal(signal.SIGCONT)
        until(lambda: backlight_and_flash() == [1.2, 295.2])
        client.stop("torch")
        until(lambda: not children(daemon.pid))
        client.play("flash", "white", priority=1)
        until(lambda: backlight_and_flash() == [1.2, 295.2])
        daemon.kill()
        until(lambda: backlight_and_flash() == [1.2, 0])
        assert devices.lumen("off", "--direct").returncode == 0
        assert backlight_and_flash() == [20, 0] and not devices.broken_rules
