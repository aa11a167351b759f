"""An I2C adapter, through smbus2: SMBus byte calls, and 32-byte block calls where the adapter has them.

Where it can do plain I2C, a chip's writes in one frame are one call, with a repeated start between them. All four
datasheets allow that. No call is for two chips, since the kernel does not say which message failed.
"""

import ctypes
import errno
import fcntl
import struct
from collections.abc import Sequence
from pathlib import Path

from smbus2 import I2cFunc, SMBus

from lumen.bus.devicefile import reason, refuse_rivals, unopenable
from lumen.bus.transfers import NoAnswerError, Write
from lumen.bus.worker import NOT_ACKNOWLEDGED, TIMEOUT, ThreadedBus
from lumen.errors import HardwareError, printable

_BYTE_CALLS = I2cFunc.SMBUS_READ_BYTE_DATA | I2cFunc.SMBUS_WRITE_BYTE_DATA
_TRIES = 3  # calls of several messages that may fail in a row before the adapter is taken to be the cause

# From Linux's i2c-dev.h and i2c.h.
_I2C_RDWR, _MAX_MESSAGES = 0x0707, 42
_CALL = struct.Struct("PI0P")  # i2c_rdwr_ioctl_data: the messages, and how many
_MESSAGE = struct.Struct("HHHP")  # i2c_msg: address, flags, length, bytes


class I2cBus(ThreadedBus):
    """/dev/i2c-`number`. It never forces an address that a kernel driver holds."""

    block = 32

    def __init__(self, number: int, timeout: float = TIMEOUT) -> None:
        super().__init__(f"/dev/i2c-{number}", timeout)
        self._number = number
        self._smbus = SMBus()
        self._locked: set[int] = set()
        self._plain = False
        self._tries_left = _TRIES
        self._memory = ctypes.create_string_buffer(_MAX_MESSAGES * (_MESSAGE.size + 1 + self.block))

    def _open(self) -> None:
        try:
            self._smbus.open(self.path)
        except OSError as error:
            remedy = "load i2c-dev (sudo modprobe i2c-dev) and enable the bus in the device tree"
            raise unopenable(self.path, error, "i2c-*", remedy) from error
        if self._smbus.funcs & _BYTE_CALLS != _BYTE_CALLS:
            raise HardwareError(
                f"the adapter of {self.path} cannot read and write registers; use another bus"
            )
        self._plain = bool(self._smbus.funcs & I2cFunc.I2C)

    def _write(self, address: int, register: int, data: bytes) -> None:
        if address not in self._locked:
            assert self._smbus.fd is not None
            refuse_rivals(self._smbus.fd, address)
            self._locked.add(address)
        if len(data) > 1 and self._smbus.funcs & I2cFunc.SMBUS_WRITE_I2C_BLOCK:
            self._smbus.write_i2c_block_data(address, register, list(data))
        else:
            for offset, byte in enumerate(data):
                self._smbus.write_byte_data(address, register + offset, byte)

    def _write_some(self, address: int, writes: Sequence[Write]) -> int:
        # Only an SMBus call asks the kernel whether one of its drivers holds the address, so one has to go first.
        if not (self._plain and self._tries_left and address in self._locked):
            return super()._write_some(address, writes)
        writes = writes[:_MAX_MESSAGES]
        self._tries_left -= 1
        try:
            self._write_together(address, writes)
        except OSError as error:
            if error.errno != errno.EOPNOTSUPP:
                raise self._explain_wires(error) from error
            self._tries_left = (
                0  # one of the adapter's quirks, which the kernel checks before it sends a byte
            )
            return super()._write_some(address, writes)
        self._tries_left = _TRIES if len(writes) > 1 else self._tries_left + 1
        return len(writes)

    def _write_together(self, address: int, writes: Sequence[Write]) -> None:
        """smbus2's `i2c_rdwr` would make several ctypes objects for each message."""
        start = ctypes.addressof(self._memory)
        messages, payload, at = bytearray(), bytearray(), start + len(writes) * _MESSAGE.size
        for register, data, _ in writes:
            messages += _MESSAGE.pack(address, 0, 1 + len(data), at + len(payload))
            payload.append(register)
            payload += data
        self._memory.raw = bytes(messages + payload)
        assert self._smbus.fd is not None
        if fcntl.ioctl(self._smbus.fd, _I2C_RDWR, bytearray(_CALL.pack(start, len(writes)))) != len(writes):
            raise OSError(errno.EIO, "the adapter stopped part of the way")

    def _read(self, address: int, register: int, length: int) -> bytes:
        if length > 1 and self._smbus.funcs & I2cFunc.SMBUS_READ_I2C_BLOCK:
            return bytes(self._smbus.read_i2c_block_data(address, register, length))
        return bytes(self._smbus.read_byte_data(address, register + offset) for offset in range(length))

    def _release(self) -> None:
        smbus, self._smbus = self._smbus, SMBus()
        self._locked.clear()
        smbus.close()

    def _explain(self, error: OSError, address: int) -> HardwareError:
        # smbus2 takes the address only once the kernel has granted it; any later EBUSY is about the wires.
        if error.errno == errno.EBUSY and self._smbus.address != address:
            return HardwareError(f"a kernel driver holds this address; {self._unbinding(address)}")
        return self._explain_wires(error)

    def _explain_wires(self, error: OSError) -> HardwareError:
        if error.errno in NOT_ACKNOWLEDGED:
            return NoAnswerError(
                f"no answer ({reason(error)}); check the chip's power, its enable or reset pin, "
                f"and its address (i2cdetect -y {self._number})"
            )
        return NoAnswerError(
            f"a transfer on {self.path} failed ({reason(error)}); check the pull-ups on SDA and SCL, "
            "and look for another master or a device that holds a line low"
        )

    def _unbinding(self, address: int) -> str:
        device = f"{self._number}-{address:04x}"
        link = Path("/sys/bus/i2c/devices", device, "driver")
        driver = printable(link.readlink().name) if link.is_symlink() else "it"
        return f"unbind {driver} (echo {device} | sudo tee {link}/unbind) or remove it from the device tree"
