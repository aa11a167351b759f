"""Loaded into each Python under the umockdev rig, to do the one thing that a handler outside cannot.

The kernel answers a request for a GPIO line with a new descriptor. This opens the rig's pipe for that line and puts
the descriptor in the request just before the ioctl goes out. The library that makes the call stays as it is.
"""

import os
import sys

GET_LINE = 0xC250B407
chips = []  # periphery opens the chip anew for each line


def supply_descriptor(event, arguments):
    if event == "open" and str(arguments[0]).startswith("/dev/gpiochip") and "." not in str(arguments[0]):
        chips[:] = [arguments[0]]
    elif event == "fcntl.ioctl" and arguments[1] == GET_LINE:
        request = arguments[2]
        if os.access(pipe := f"{chips[0]}.{request.offsets[0]}", os.F_OK):
            request.fd = os.open(pipe, os.O_RDWR)


sys.addaudithook(supply_descriptor)
