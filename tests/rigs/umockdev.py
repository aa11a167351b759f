"""Real programs on emulated device files, with the project's simulators behind them.

    with open_devices(board) as rig:
        result = rig.lumen("probe", "--board", path)
        assert rig.currents("indicator") == (0, 0, 0) and not rig.broken_rules

smbus2 and periphery run unmodified: umockdev hands their ioctls to `umockdev_handler.py`, which asks this process.
"""

import errno
import json
import os
import select
import shutil
import struct
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from lumen.board import Hardware
from lumen.bus.simulated import no_acknowledge
from tests.needs import ROOT, program

HERE = Path(__file__).parent
PACKAGES = "umockdev gir1.2-umockdev-1.0 python3-gi"
BYTE_CALLS, BLOCK_CALLS = 0x00180000, 0x0C000000  # I2C_FUNC_SMBUS_*
PLAIN_I2C = 0x1  # I2C_FUNC_I2C
OUTPUT, EDGES, PULL_UP, PULL_DOWN = 0x8, 0x30, 0x100, 0x200  # GPIO_V2_LINE_FLAG_*
PATIENCE = 30  # seconds; only a failing test waits so long


class Kernel:
    """What the device files do. Each public method answers the handler's call of that name."""

    def __init__(self, board):
        hardware = Hardware(board, simulate=True, strict=False)
        self.bench = hardware.bench
        self.chips = {
            (chip.bus.replace("i2c:", "i2c-").replace("spi:", "spidev"), chip.address): self.bench.simulators[
                name
            ]
            for name, chip in board.chips.items()
            if chip.bus.startswith(("i2c:", "spi:"))
        }
        wired = [getattr(chip, role) for chip in board.chips.values() for role in chip.PINS]
        self.pins = {*filter(None, wired), *board.button_pins}
        self.adapter_functions = BYTE_CALLS | BLOCK_CALLS
        self.spi_settings = {}
        self.line_flags = {}
        self.held_keys = set()
        self.watched = {}  # the level that was last reported, by pin
        self._origin = time.monotonic()

    def now(self):
        return time.monotonic() - self._origin

    def functions(self, device):
        return self.adapter_functions

    def select(self, device, address):
        pass

    def write(self, device, address, register, data, block):
        self._chip(device, address, block).write(self.now(), register, bytes(data))

    def messages(self, device, messages):
        for address, register, *data in messages:
            self.write(device, address, register, data, False)

    def read(self, device, address, register, length, block):
        return list(self._chip(device, address, block).read(self.now(), register, length))

    def configure(self, device, setting, value):
        self.spi_settings[setting] = value

    def exchange(self, device, sent):
        """One 16-bit cycle: seven address bits, 1 to write, and the data. With no chip, SO floats high."""
        command, byte = sent
        with suppress(OSError):
            if not command & 1:
                return [0xFF, *self.read(device, 0, command >> 1, 1, False)]
            self.write(device, 0, command >> 1, [byte], False)
        return [0xFF, 0xFF]

    def request(self, pin, flags, high):
        if pin not in self.pins:
            raise OSError(errno.EINVAL, "no such line")
        self.line_flags[pin] = flags
        if flags & OUTPUT:
            self.drive(pin, high)
        if flags & EDGES:
            self.watched[pin] = self.level(pin)

    def level(self, pin):
        return self.bench.wires[pin].high_at(self.now())

    def drive(self, pin, high):
        self.bench.wires[pin].set_at(self.now(), high)

    def mask(self, device, kind, codes):
        pass

    def keys_down(self, device):
        return list(self.held_keys)

    def other_ioctl(self, device, request):
        raise OSError(errno.EINVAL, "not emulated")

    def _chip(self, device, address, block):
        if block and not self.adapter_functions & BLOCK_CALLS:
            raise OSError(errno.EOPNOTSUPP, "no block calls")
        if (device, address) not in self.chips:
            raise no_acknowledge()
        return self.chips[device, address]


class Devices:
    """`calls` holds all that programs asked of the kernel. Each of `hooks` sees a call first, and may raise."""

    def __init__(self, kernel, handler, root):
        self.kernel = kernel
        self.root = root
        self.calls = []
        self.hooks = []
        self.lock = threading.RLock()  # hold it to touch a simulator while a program runs
        self.environment = {
            **os.environ,
            "LD_PRELOAD": "libumockdev-preload.so.0",
            "UMOCKDEV_DIR": str(root),
            "PYTHONPATH": f"{HERE / 'umockdev_site'}:{ROOT}",
        }
        self._handler = handler
        self._children = []
        self._crash = None
        self._pipes = {
            pin: os.open(root / "dev" / pin.replace(":", "."), os.O_RDWR | os.O_NONBLOCK)
            for pin in kernel.pins
        }
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    @property
    def simulators(self):
        return self.kernel.bench.simulators

    @property
    def broken_rules(self):
        return list(self.kernel.bench.broken_rules)

    def currents(self, chip):
        with self.lock:
            return tuple(self.simulators[chip].currents(self.kernel.now()))

    def in_standby(self, chip):
        with self.lock:
            return self.simulators[chip].in_standby(self.kernel.now())

    def drive(self, pin, high):
        """Press or release a button."""
        with self.lock:
            self.kernel.drive(pin, high)
            self._send_edges()

    def fail(self, number, *calls):
        """Make these kinds of call, such as "read", fail with an errno. Returns the hook, to be removed."""

        def hook(call, *_):
            if call in calls:
                raise OSError(number, os.strerror(number))

        self.hooks.append(hook)
        return hook

    def start(self, *command, env=None):
        """Start a program with its streams piped. It is killed with the rig if it still runs."""
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        environment = {**self.environment, **{key: str(value) for key, value in (env or {}).items()}}
        self._children.append(subprocess.Popen(list(map(str, command)), env=environment, text=True, **pipes))
        return self._children[-1]

    def run(self, *command, env=None):
        child = self.start(*command, env=env)
        output = child.communicate(timeout=PATIENCE)
        return subprocess.CompletedProcess(command, child.returncode, *output)

    def lumen(self, *arguments, env=None):
        return self.run(sys.executable, "-m", "lumen", *arguments, env=env)

    def wait_until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.005)

    def close(self):
        for child in self._children:
            with child:
                child.kill()
        self._handler.terminate()
        self._thread.join(PATIENCE)
        for pipe in self._pipes.values():
            os.close(pipe)
        if self._crash:
            raise self._crash

    def _serve(self):
        requests = self._handler.stdout
        while True:
            asked, _, _ = select.select([requests], [], [], 0.005)
            if asked and not (line := requests.readline()):
                return
            with self.lock, suppress(BrokenPipeError):
                if asked:
                    os.write(
                        self._handler.stdin.fileno(),
                        json.dumps(self._answer(*json.loads(line))).encode() + b"\n",
                    )
                self._send_edges()

    def _answer(self, call, *arguments):
        self.calls.append((call, *arguments))
        try:
            for hook in self.hooks:
                hook(call, *arguments)
            return 0, getattr(self.kernel, call)(*arguments)
        except OSError as error:
            return error.errno, None
        except Exception as error:  # a fault of the rig or a simulator, which `close` raises in the test
            self._crash = error
            return errno.EFAULT, None

    def _send_edges(self):
        for pin, before in self.kernel.watched.items():
            if (high := self.kernel.level(pin)) != before:
                self.kernel.watched[pin] = high
                with suppress(BlockingIOError):  # the kernel drops events too
                    os.write(self._pipes[pin], struct.pack("QI36x", time.time_ns(), 1 if high else 2))


@contextmanager
def open_devices(board, events=()):
    """Device files for every real bus and every pin of `board`, and for `events` such as "event0".

    Skips the test if umockdev is not installed.
    """
    kernel = Kernel(board)
    names = {device for device, _ in kernel.chips}
    names |= {name for pin in kernel.pins for name in (pin.partition(":")[0], pin.replace(":", "."))}
    names |= {f"input/{event}" for event in events}
    command = [program("umockdev-wrapper", PACKAGES), program("/usr/bin/python3", PACKAGES)]
    # -I keeps this folder's umockdev.py and the test's own environment off the handler's path.
    command += ["-I", HERE / "umockdev_handler.py", *names]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as handler:
        if not (root := handler.stdout.readline().decode().strip()):
            pytest.skip(f"needs umockdev's Python bindings: apt-get install {PACKAGES}")
        devices = Devices(kernel, handler, Path(root))
        try:
            yield devices
        finally:
            devices.close()
            shutil.rmtree(root, ignore_errors=True)
