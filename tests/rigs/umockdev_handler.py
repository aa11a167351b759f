"""The kernel's side of the umockdev rig. Runs in Debian's python3, which has the GObject bindings.

Arguments are the device files to make. It prints the test bed's folder, then turns each ioctl into a JSON line on
stdout, `[call, device, ...]`, and reads `[errno, result]` from stdin. It ends on SIGTERM or with its parent.
"""

import errno
import json
import os
import signal
import stat
import struct
import sys
import threading

import gi

gi.require_version("UMockdev", "1.0")
from gi.repository import UMockdev  # noqa: E402

I2C_SLAVE, I2C_FUNCS, I2C_RDWR, I2C_SMBUS = 0x703, 0x705, 0x707, 0x720
SMBUS_BYTE_DATA, SMBUS_I2C_BLOCK_DATA = 2, 8
SMBUS_I2C_BLOCK_BROKEN = 6  # the older number for a block, with which i2c-tools still writes
SPI_MESSAGE = 0x40206B00
SPI_SETTINGS = {0x40016B01: "mode", 0x40016B03: "bits", 0x40046B04: "hertz"}
GPIO_GET_LINE, GPIO_GET_VALUES, GPIO_SET_VALUES = 0xC250B407, 0xC010B40E, 0xC010B40F
EVIOCSMASK, EVIOCGKEY = 0x40104593, 0x80004518  # the second has the size of its buffer in bits 16 to 29

one_at_a_time = threading.Lock()


def ask(*call):
    with one_at_a_time:
        print(json.dumps(call), flush=True)
        number, result = json.loads(sys.stdin.readline() or f"[{errno.ENODEV}, null]")
    if number:
        raise OSError(number, os.strerror(number))
    return result


def contents(data):
    return bytes(data.retrieve())


class Device(UMockdev.IoctlBase):
    def __init__(self, name):
        super().__init__()
        self.name = name
        self.addresses = {}  # for each open descriptor

    def do_handle_ioctl(self, client):
        answer = self.i2c if self.name.startswith("i2c") else self.spi if "spi" in self.name else self.gpio
        answer = self.evdev if self.name.startswith("input/") else answer
        try:
            result = answer(client, client.get_request(), client.get_arg())
        except OSError as error:
            client.complete(-1, error.errno)
        else:
            client.complete(result or 0, 0)
        return True

    def i2c(self, client, request, argument):
        if request == I2C_FUNCS:
            functions = struct.pack("L", ask("functions", self.name))
            argument.resolve(0, len(functions)).update(0, list(functions))
        elif request == I2C_SLAVE:
            (address,) = struct.unpack("L", contents(argument))
            ask("select", self.name, address & 0x3FF)
            self.addresses[hash(client)] = address & 0x3FF
        elif request == I2C_SMBUS:
            self.smbus(self.addresses[hash(client)], argument.resolve(0, struct.calcsize("BBIP")))
        elif request == I2C_RDWR:
            return self.messages(argument.resolve(0, struct.calcsize("PI0P")))
        else:
            raise OSError(errno.ENOTTY, "")
        return 0

    def messages(self, call):
        """Writes only. The kernel answers with how many it has sent."""
        size, (_, count) = struct.calcsize("HHHP"), struct.unpack("PI0P", contents(call))
        table, sent = call.resolve(0, count * size), []
        for index, (address, flags, length, _) in enumerate(struct.iter_unpack("HHHP", contents(table))):
            if flags:
                raise OSError(errno.EINVAL, "")
            sent.append([address, *contents(table.resolve(index * size + struct.calcsize("HHH0P"), length))])
        ask("messages", self.name, sent)
        return count

    def smbus(self, address, call):
        reading, register, protocol, _ = struct.unpack("BBIP", contents(call))
        if protocol == SMBUS_I2C_BLOCK_BROKEN and not reading:
            protocol = SMBUS_I2C_BLOCK_DATA
        if protocol not in (SMBUS_BYTE_DATA, SMBUS_I2C_BLOCK_DATA):
            raise OSError(errno.EOPNOTSUPP, "")
        block = protocol == SMBUS_I2C_BLOCK_DATA
        data = call.resolve(8, 34)
        start, length = (1, contents(data)[0]) if block else (0, 1)
        if reading:
            data.update(start, ask("read", self.name, address, register, length, block))
        else:
            ask("write", self.name, address, register, list(contents(data)[start : start + length]), block)

    def spi(self, client, request, argument):
        data = argument.resolve(0, request >> 16 & 0x3FFF)
        if request in SPI_SETTINGS:
            ask("configure", self.name, SPI_SETTINGS[request], int.from_bytes(contents(data), sys.byteorder))
        elif request == SPI_MESSAGE:
            (length,) = struct.unpack_from("I", contents(data), 16)
            buffer = data.resolve(0, length)  # periphery sends from and receives into the same one
            buffer.update(0, ask("exchange", self.name, list(contents(buffer))))
        else:
            raise OSError(errno.ENOTTY, "")

    def gpio(self, client, request, argument):
        data = argument.resolve(0, request >> 16 & 0x3FFF)
        raw, pin = contents(data), self.name.replace(".", ":")
        if request == GPIO_GET_LINE:
            line, flags, level = (
                struct.unpack_from(*at)[0] for at in (("I", raw), ("Q", raw, 288), ("Q", raw, 328))
            )
            ask("request", f"{self.name}:{line}", flags, bool(level & 1))
        elif request == GPIO_GET_VALUES:
            data.update(0, list(struct.pack("Q", ask("level", pin))))
        elif request == GPIO_SET_VALUES:
            ask("drive", pin, bool(struct.unpack_from("Q", raw)[0] & 1))
        else:
            raise OSError(errno.ENOTTY, "")

    def evdev(self, client, request, argument):
        size = request >> 16 & 0x3FFF
        if request == EVIOCSMASK:
            mask = argument.resolve(0, size)
            kind, length, _ = struct.unpack("IIQ", contents(mask))
            bits = int.from_bytes(contents(mask.resolve(8, length)), "little")
            ask("mask", self.name, kind, [code for code in range(8 * length) if bits >> code & 1])
        elif request & ~(0x3FFF << 16) == EVIOCGKEY:
            bits = sum(1 << code for code in ask("keys_down", self.name))
            argument.resolve(0, size).update(0, list(bits.to_bytes(size, "little")))
        else:
            ask("other_ioctl", self.name, request)


def main():
    parent = os.getppid()
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
    bed = UMockdev.Testbed.new()
    root = bed.get_root_dir()
    os.makedirs(f"{root}/dev/input", exist_ok=True)  # noqa: PTH103
    devices = [Device(name) for name in sys.argv[1:]]
    for device in devices:
        is_pipe = device.name.startswith("input/") or (device.name.startswith("gpio") and "." in device.name)
        os.mknod(f"{root}/dev/{device.name}", 0o600 | (stat.S_IFIFO if is_pipe else stat.S_IFREG))
        bed.attach_ioctl(f"/dev/{device.name}", device)
    print(root, flush=True)
    while not signal.sigtimedwait([signal.SIGTERM], 1) and os.getppid() == parent:
        pass


if __name__ == "__main__":
    main()
