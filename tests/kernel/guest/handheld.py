"""A phone with none of lumen's chips: the board is detected, and then run by the installed service.

Its LEDs and buttons are Linux's leds-gpio and gpio-keys on gpio-sim, its sensor Linux's stk3310 driver on i2c-stub,
and its battery test_power. The backlight and the camera flash are those of ../handheld.c.
"""

import json
from pathlib import Path

from .machine import (
    CONFIG,
    TRACING,
    ask,
    assert_healthy,
    killed,
    refusal_of,
    set_registers,
    sh,
    unit,
    until,
    write,
)

POWER_LINE, UP_LINE, DOWN_LINE, PHONE_LINE, *LED_LINES = range(7)
DARK, RED, GREEN, BLUE = [0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]
PANEL = Path("/sys/class/backlight/panel")
# The sensor's address, and its registers (Linux, drivers/iio/light/stk3310.c).
STK3310, ALSCTRL, ALS_DATA, ID = 0x48, 0x02, 0x13, 0x3E
STK3310_ID, ALSCTRL_AT_RESET = 0x13, 0x39

# What a desktop's own packages do, so that its users may set the backlight.
DESKTOPS_RULE = """
    SUBSYSTEM=="backlight", ACTION=="add", RUN+="/bin/chgrp video /sys%p/brightness", RUN+="/bin/chmod g+w /sys%p/brightness"
"""  # noqa: E501

SCENES = """
    from lumen import Scene

    class Lux(Scene):
        async def run(self, stage):
            stage.signal("lux").set(await stage.lux)
"""


def leds():
    folder = Path("/sys/bus/gpio/devices/gpiochip0")
    return [int((folder / f"sim_gpio{line}/value").read_text()) for line in LED_LINES]


def driver(counter):
    """What the drivers of handheld.c have been told, or how often."""
    return int(Path("/sys/module/handheld/parameters", counter).read_text())


def plug_in():
    base = sh("cat /sys/class/gpio/gpiochip*/base")
    sh(f"insmod /root/guest/handheld.ko first_gpio={base}; udevadm settle")


def set_lux(lux):
    scale = float(sh("cat /sys/bus/iio/devices/*/in_illuminance_scale"))
    set_registers(STK3310, ALS_DATA, list(round(lux / scale).to_bytes(2, "big")))


def set_battery(status, capacity):
    online = "on" if status in ("charging", "full") else "off"
    values = {
        "battery_capacity": capacity,
        "battery_status": status,
        "ac_online": online,
        "usb_online": "off",
    }
    for name, value in values.items():
        Path("/sys/module/test_power/parameters", name).write_text(str(value))


def configure(settings):
    write(CONFIG / "lumen.toml", settings)
    ask("off")
    ask("reload")


def signal(name):
    return ask("status").signals.get(name)


def check_the_guest_becomes_a_phone():
    write("/etc/udev/rules.d/90-backlight.rules", DESKTOPS_RULE)
    sh("groupadd -r input; usermod -aG video,input member; udevadm control --reload")
    sh(f"gpio_chip; i2c_chips {STK3310:#x}")
    set_registers(STK3310, ID, [STK3310_ID])
    set_registers(STK3310, ALSCTRL, [ALSCTRL_AT_RESET])
    sh("modprobe -a stk3310 test_power evdev gpio_keys leds_gpio; insmod /root/guest/led-class-flash.ko")
    sh(f"echo STK3310 {STK3310:#x} > /sys/bus/i2c/devices/i2c-0/new_device")
    plug_in()
    set_battery("discharging", 60)
    set_lux(300)


def check_anyone_can_detect_it_and_no_driver_is_called():
    def activity(script):
        sh(f"udevadm settle; echo > {TRACING}/trace")
        before = driver("reads") + driver("writes")
        sh(script)
        calls, trace = driver("reads") + driver("writes") - before, (TRACING / "trace").read_text()
        return calls > 0, "smbus_" in trace, "gpio_value" in trace

    switches = [TRACING / "events" / events / "enable" for events in ("smbus", "gpio")]
    for switch in switches:
        switch.write_text("1")
    values = "/sys/class/leds/white:flash/brightness /sys/bus/iio/devices/*/in_illuminance_raw"
    assert (
        activity(f"cat {values}; echo 0 > /sys/class/leds/red:indicator/brightness; sleep 1") == (True,) * 3
    )
    assert activity("as outsider lumen board --detect > /root/detected.toml") == (False,) * 3
    for switch in switches:
        switch.write_text("0")
    board = json.loads(sh("cp /root/detected.toml /rig; lumen check --json --board /root/detected.toml"))
    roles = {name: light["role"] for name, light in board["lights"].items()}
    assert roles == {"status": "indicator", "backlight": "screen", "flash": "flash"}, roles
    assert {name: board["buttons"][name]["device"] for name in ("up", "down")} == dict.fromkeys(
        ("up", "down"), "gpio-keys"
    )
    assert board["buttons"]["power"]["device"] in ("gpio-keys", "Power Button")  # QEMU's own
    assert board["sensors"]["light"]["iio"] == "stk3310"
    assert "Batteries: test_battery." in Path("/root/detected.toml").read_text()


def check_the_service_starts_on_what_was_detected_and_leaves_the_screen_alone():
    before = driver("panel")
    write(CONFIG / "scenes/checks.py", SCENES)
    sh("lumen board --detect -o /etc/lumen/board.toml; install_service /etc/lumen/board.toml")
    assert (unit("ActiveState"), unit("NRestarts"), driver("panel")) == ("active", "0", before)
    assert_healthy()


def check_the_desktop_keeps_the_backlight_and_lumen_gets_only_its_brightness():
    assert [file.name for file in PANEL.iterdir() if file.owner() == "lumen"] == ["brightness"]
    sh(f"as member sh -c 'echo 500 > {PANEL}/brightness'")
    assert driver("panel") == 500
    assert "Permission denied" in refusal_of(f"as outsider sh -c 'echo 5 > {PANEL}/brightness'")


def check_the_light_sensor_reads_in_lux():
    ask("start", "lux")
    until(lambda: round(signal("lux") or 0), 300)


def check_auto_brightness_follows_the_room_and_its_fades_start_no_process():
    def settled_in(low, high):
        until(lambda: low < driver("panel") / 1023 < high)
        until(lambda: driver("panel") == int(sh("sleep 2; cat /sys/module/handheld/parameters/panel")))
        assert low < driver("panel") / 1023 < high
        return driver("panel")

    configure("[plugins.auto-brightness]\nbrighten_after = 2\ndarken_after = 2\n")
    # Its curve has the levels 0.63 and 0.28 at 300 and 10 lux. By IEC 61966-2-1 those are 35 % and 6.4 % of the light.
    bright = settled_in(0.33, 0.37)
    sh("udevadm settle")
    sh(f"chmod o+w {PANEL}/brightness; chown root {PANEL}/brightness")  # a rule that ran would give it back
    set_lux(10)
    dim = settled_in(0.055, 0.075)
    sh("udevadm settle")
    assert (PANEL / "brightness").owner() == "root"
    sh(f"udevadm trigger -w {PANEL}; chmod o-w {PANEL}/brightness")
    assert (PANEL / "brightness").owner() == "lumen"
    assert_healthy()
    return f"{bright} and {dim} of 1023"


def check_the_battery_shows_on_leds_that_are_only_on_or_off():
    configure("[plugins.battery]\n[scenes.low-battery]\nevery = 25\n")
    until(lambda: signal("battery"), 60)
    set_battery("full", 100)
    until(leds, GREEN)
    set_battery("charging", 50)
    until(lambda: leds()[0], 1)
    until(leds, DARK)
    set_battery("discharging", 4)
    until(lambda: "low-battery" in ask("status").jobs)
    set_battery("discharging", 60)
    until(lambda: "low-battery" in ask("status").jobs, False)
    assert_healthy()


def check_an_on_off_led_still_blinks_when_dimmed():
    sh("as member lumen dim 0.3")
    try:
        ask("play", "status", "blink(red, on=1, off=1)")
        for wanted in (RED, DARK, RED):
            until(leds, wanted)
    finally:
        sh("as member lumen dim 1")
        ask("off")
    assert_healthy()


def check_after_kill_9_the_torch_is_out_and_the_screen_is_lit():
    configure("")
    ask("play", "all", "white")
    ask("play", "backlight", "white")
    until(lambda: (leds(), driver("panel")), ([1, 1, 1], 1023))
    assert driver("torch") == 0
    ask("play", "flash", "white")
    until(lambda: driver("torch"), 127)
    with killed():
        assert (leds(), driver("torch"), driver("panel")) == (DARK, 0, 1023)
    assert driver("strobes") == 0


def check_devices_whose_driver_comes_late_are_taken_up():
    ask("play", "status", "blue")
    sh("rmmod handheld")
    ask("play", "backlight", "#bcbcbc")  # half of the light
    until(lambda: ask("status").chips["kernel"].health != "ok")
    plug_in()
    until(lambda: (leds(), round(driver("panel") / 1023, 1)), (BLUE, 0.5))
    sh("systemctl restart lumen")
    assert_healthy()
