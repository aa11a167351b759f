"""Installs the service as the manual says, on a machine whose devices are there again after a reboot."""

from .machine import (
    CONFIG,
    KERNELS_CHIP,
    LP5521_AT_RESET,
    LP39542_AT_RESET,
    LUMENS_CHIP,
    PANEL,
    assert_healthy,
    sh,
    write,
)

INT_LINE, BUTTON_LINE, EN_LINE, FLASH_LINE = 4, 17, 6, 5

BOARD = f"""
    version = 1
    [chips.indicator]
    type = "lp5521"
    bus = "i2c:0"
    address = {LUMENS_CHIP:#x}
    int_pin = "gpiochip0:{INT_LINE}"
    en_pin = "gpiochip0:{EN_LINE}"
    [lights.status]
    chip = "indicator"
    outputs = ["r", "g", "b"]
    max_ma = 10
    [chips.panel]
    type = "lp39542"
    bus = "i2c:0"
    address = {PANEL:#x}
    flash_en_pin = "gpiochip0:{FLASH_LINE}"
    [lights.flash]
    chip = "panel"
    outputs = ["flash"]
    [buttons.power]
    pin = "gpiochip0:{BUTTON_LINE}"
"""

# What a board has from power-on: a bus with chips on it, and GPIO lines. Nothing here loads i2c-dev.
DEVICES = f"""
    [Unit]
    Before=lumen.service
    [Service]
    Type=oneshot
    RemainAfterExit=yes
    Environment=BASH_ENV=/rig/helpers.sh
    ExecStart=/sbin/modprobe i2c-stub chip_addr={KERNELS_CHIP:#x},{LUMENS_CHIP:#x},{PANEL:#x}
    ExecStart=/bin/bash -c gpio_chip
    ExecStart=/bin/udevadm settle
    [Install]
    WantedBy=multi-user.target
"""

SCENES = """
    import os
    from lumen import Scene

    class Lamp(Scene):
        async def run(self, stage):
            stage.light("status").show("blue")
            await stage.forever()

    class Microphone(Scene):
        async def run(self, stage):
            os.close(os.open("/dev/snd/controlC0", os.O_RDWR))

    class Diary(Scene):
        entry: str
        async def run(self, stage):
            stage.state["entry"] = self.entry
"""


def resets():
    """i2c-stub is only memory, so these lines of the unit stand for the resets that the daemon is about to ask for."""
    panel = [LP39542_AT_RESET.get(register, 0) for register in range(0x60)]
    blocks = [(LUMENS_CHIP, 0, LP5521_AT_RESET), *((PANEL, at, panel[at : at + 32]) for at in (0, 32, 64))]
    return "[Service]\n" + "".join(
        f"ExecStartPre=+/usr/sbin/i2cset -y 0 {address} {first} {' '.join(map(str, values))} i\n"
        for address, first, values in blocks
    )


def check_the_service_is_installed_and_starts():
    write("/etc/systemd/system/devices.service", DEVICES)
    write("/etc/systemd/system/lumen.service.d/reset.conf", resets())
    write("/root/board.toml", BOARD)
    write(CONFIG / "scenes/checks.py", SCENES)
    write(CONFIG / "lumen.toml", '[plugins.buttons.presses]\npower = "lamp"\n')
    sh("rmmod i2c_stub; systemctl enable --now devices")
    sh("install_service /root/board.toml; systemctl is-active lumen")
    assert_healthy()
