"""The process behind `ProcessDeadman`. It runs as a script and imports nothing of lumen, to be small and quick.

    deadman_child.py /dev/i2c-1 ADDRESS,REGISTER,BYTE PULSE_SECONDS [DESCRIPTOR,REQUEST,ACTING_HEX,RESTING_HEX ...]

Standard input brings deadlines on the monotonic clock, as doubles. Infinity says that the output is dark.
"""

import array
import fcntl
import os
import select
import signal
import struct
import sys
import time

_NEVER = float("inf")
_DEADLINE = struct.Struct("d")
# From linux/i2c-dev.h and linux/i2c.h.
_I2C_SLAVE, _I2C_SMBUS, _SMBUS_WRITE, _SMBUS_BYTE_DATA, _SMBUS_DATA_BYTES = 0x0703, 0x0720, 0, 2, 34


def parent_has_failed() -> bool:
    """Wait until the parent is late or gone, and say whether it left the output lit."""
    deadline = _NEVER
    while select.select([0], [], [], None if deadline == _NEVER else max(deadline - time.monotonic(), 0))[0]:
        if not (data := os.read(0, 512 * _DEADLINE.size)):
            break
        (deadline,) = _DEADLINE.unpack(data[-_DEADLINE.size :])
    return deadline != _NEVER


def pulse(line: str, seconds: float) -> str:
    descriptor, request, acting, resting = line.split(",")
    try:
        fcntl.ioctl(int(descriptor), int(request), bytes.fromhex(acting))
        time.sleep(seconds)
        fcntl.ioctl(int(descriptor), int(request), bytes.fromhex(resting))
        os.close(int(descriptor))
    except OSError as error:
        return f"a pin failed ({error.strerror})"
    return "a pin was pulsed"


def write(device: str, address: int, register: int, byte: int) -> str:
    data = array.array("B", [byte] * _SMBUS_DATA_BYTES)
    call = struct.pack("BBIP", _SMBUS_WRITE, register, _SMBUS_BYTE_DATA, data.buffer_info()[0])
    try:
        descriptor = os.open(device, os.O_RDWR)
        fcntl.ioctl(descriptor, _I2C_SLAVE, address)
        fcntl.ioctl(descriptor, _I2C_SMBUS, call)
    except OSError as error:
        return f"the write to {device} failed ({error.strerror})"
    return "the chip has taken the write that puts it out"


def main(device: str, transfer: str, seconds: str, *lines: str) -> None:
    # A service manager sends these to every process of the service, just when this one is needed.
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    if parent_has_failed():
        done = [pulse(line, float(seconds)) for line in lines]
        done.append(write(device, *map(int, transfer.split(","))))
        print(f"lumen has hung or died with the flash lit: {'; '.join(done)}", file=sys.stderr)


if __name__ == "__main__":
    main(*sys.argv[1:])
