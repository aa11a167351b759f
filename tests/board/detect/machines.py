"""Real devices as their sysfs should look. None of these trees was copied from a device.

The phones, the Raspberry Pi and the Anbernics follow their device trees in Linux 6.12, and the rest the names in
their drivers. Steps of brightness, and the names of batteries and input devices, are plausible rather than checked.
"""

from tests.board.detect.sysfs import (
    BRIGHTNESSDOWN,
    BRIGHTNESSUP,
    CAMERA,
    CAMERA_FOCUS,
    EAST,
    KEYBOARD,
    LETTERS,
    MODE,
    PLAYPAUSE,
    POWER,
    RGB,
    SCREENLOCK,
    SOUTH,
    VOLUME,
    VOLUMEDOWN,
    VOLUMEUP,
    Sysfs,
)

MACHINES = {}
COLORS = RGB.split()


def machine(build):
    MACHINES[build.__name__] = build
    return build


def built(name, folder):
    MACHINES[name](sysfs := Sysfs(folder / name, 32 if name in ("n900", "droid4") else 64))
    return sysfs


@machine
def pinephone(sys):
    sys.model("Pine64 PinePhone (1.2)")
    for color in COLORS:
        sys.led(f"{color}:indicator", 1, on=sys.device("platform/leds", "leds-gpio"))
    sys.flash("white:flash", 1)
    sys.backlight("backlight", 3124, scale="non-linear")
    sys.iio("mpu6050", "1-0068", in_accel_x_raw=5)
    sys.iio("stk3310", "1-0048", in_illuminance_raw=3000, in_illuminance_scale=0.1, in_proximity_raw=9)
    sys.keys("axp20x-pek", [POWER], bus=0)
    sys.keys("1c21800.lradc", VOLUME)
    sys.keys("PinePhone Headset Jack", [*VOLUME, PLAYPAUSE], bus=0)
    sys.supply("axp20x-battery")
    sys.supply("axp20x-usb", "USB", online=0)


@machine
def pinephone_with_a_group(sys):
    pinephone(sys)
    sys.led(
        "rgb:indicator",
        1,
        colors="blue green red",
        on=sys.device("platform/multi-led", "leds_group_multicolor"),
    )


@machine
def librem5(sys):
    sys.model("Purism Librem 5r4")
    sys.led("rgb:status", 248, colors="blue green red")
    sys.led("lm36922::backlight", 2047, trigger="backlight")
    sys.led("mmc0::", trigger="mmc0")
    sys.backlight("backlight-dsi", 2047)
    sys.iio("vcnl4040", "1-0060", in_illuminance_raw=2500, in_illuminance_scale=0.12)
    sys.keys("gpio-keys", VOLUME)
    sys.keys("30370000.snvs:snvs-powerkey", [POWER])
    sys.supply("max170xx_battery")


@machine
def n900(sys):
    sys.model("Nokia N900")
    for name in ("r", "g", "b", *(f"kb{number}" for number in range(1, 7))):
        sys.led(f"lp5523:{name}", led_current=50)
    sys.led("debug::sleep", 1, trigger="default-on")
    sys.backlight("acx565akm", 255)
    sys.iio("tsl2563", "2-0029", in_illuminance0_input=300, in_intensity_both_raw=70)
    sys.keys("TWL4030 Keypad", [*LETTERS, *VOLUME])
    sys.keys("gpio_keys", [CAMERA, CAMERA_FOCUS, SCREENLOCK])
    sys.keys("twl4030_pwrbutton", [POWER], bus=0)
    sys.supply("bq27200-0")
    sys.supply("rx51-battery")


@machine
def droid4(sys):
    sys.model("Motorola Droid 4 XT894")
    for color in COLORS:
        sys.led(f"status-led:{color}")
    for name in ("button-backlight", "shift-key-light", "lm3532::backlight", "lm3532::kbd_backlight"):
        sys.led(name)
    sys.backlight("backlight", 7)
    sys.iio("isl29030", "1-0044", in_illuminance_input=300)
    sys.keys("gpio_keys", [VOLUMEDOWN])
    sys.keys("cpcap-pwrbutton", [POWER], bus=0)
    sys.supply("battery")


@machine
def oneplus6(sys):
    sys.model("OnePlus 6")
    sys.led("rgb:status", 511, colors=RGB)
    sys.flash("white:flash", 255)
    sys.flash("yellow:flash", 255)
    sys.backlight("ae94000.dsi.0", 1023)
    sys.keys("pm8941_pwrkey", [POWER], bus=0)
    sys.keys("Volume keys", VOLUME)
    sys.supply("bq27411-0")


def pc(sys, vendor, product):
    sys.dmi(vendor, product)
    sys.backlight("amdgpu_bl0", 65_535, scale="non-linear")
    for lock in ("caps", "num", "scroll"):
        sys.led(f"input3::{lock}lock", 1, trigger=f"kbd-{lock}lock")
    sys.keys("Power Button", [POWER])
    sys.keys("Power Button", [POWER])
    sys.keys("AT Translated Set 2 keyboard", KEYBOARD, bus=0x11)
    sys.supply("BAT1")
    sys.supply("ACAD", "Mains", online=0)


@machine
def steam_deck(sys):
    pc(sys, "Valve", "Jupiter")
    sys.led("status:white", 100, led_brightness_multiplier=100)
    sys.led("mmc0::", trigger="mmc0")
    for number in (0, 1):
        sys.iio("ltrf216a", f"i2c-PRP0001:0{number}", in_illuminance_input=300)


@machine
def rog_ally(sys):
    pc(sys, "ASUSTeK COMPUTER INC.", "ROG Ally RC71L_RC71L")
    sys.led("ally:rgb:joystick_rings", colors="rgb rgb rgb rgb")
    sys.led("asus::kbd_backlight", 3)


@machine
def legion_go(sys):
    pc(sys, "LENOVO", "83N0")
    sys.led(
        "go:rgb:joystick_rings", 100, colors=RGB, enabled="false", effect="rainbow", mode="dynamic", speed=50
    )


@machine
def ayn_loki(sys):
    pc(sys, "ayn", "Loki Max")
    sys.led("ayn:rgb:joystick_rings", colors=RGB, led_mode=0)


@machine
def ayaneo(sys):
    pc(sys, "AYANEO", "AIR")
    sys.led("multicolor:chassis", colors=RGB, suspend_mode="[oem] keep off")


@machine
def retroid(sys):
    for side in "lr":
        for number in range(1, 5):
            for color in "rgb":
                sys.led(f"{side}:{color}{number}")
    sys.supply("battery")


@machine
def ayn_odin(sys):
    retroid(sys)
    for name in (f"{side}{number}" for side in "lr" for number in range(1, 5)):
        sys.led(f"rgb:{name}", colors="blue green red", on=sys.device(name, "leds_group_multicolor"))


@machine
def anbernic_rg353(sys):
    sys.led("green:power")
    sys.led("amber:charging")
    sys.led("red:status")
    sys.backlight("backlight", 255)
    sys.keys("adc-keys", [MODE])
    sys.keys("gpio-keys-control", [SOUTH, EAST])
    sys.keys("gpio-keys-vol", VOLUME)
    sys.supply("rk817-battery")


@machine
def anbernic_rg40xx(sys):
    sys.led("green:power", 1)
    sys.led("rgb:kbd_backlight", 1)
    sys.supply("battery")


@machine
def raspberry_pi(sys):
    sys.model("Raspberry Pi 4 Model B Rev 1.4")
    sys.led("ACT", 1, trigger="mmc0")
    sys.led("PWR", 1, trigger="default-on")
    sys.led("default-on", trigger="default-on")
    sys.led("mmc0::", trigger="mmc0")
    sys.keys("vc4-hdmi-0", [POWER, VOLUMEUP], bus=0x1E)


@machine
def laptop(sys):
    pc(sys, "LENOVO", "20XW")
    sys.backlight("acpi_video0", 15, "firmware")
    sys.backlight("thinkpad_screen", 15, "platform")
    sys.backlight("ddcci5", 100)
    sys.led("tpacpi::kbd_backlight", 2)
    sys.led("platform::micmute", 1, trigger="audio-micmute")
    sys.led("phy0-led", 1, trigger="phy0radio")
    sys.led("mmc0::", trigger="mmc0")
    sys.led("input21:rgb:indicator", colors=RGB)
    sys.iio("als", "HID-SENSOR-200041.2.auto", in_illuminance_raw=300, in_intensity_both_raw=300)
    sys.keys("Video Bus", [BRIGHTNESSDOWN, BRIGHTNESSUP])
    sys.keys("WH-1000XM4 (AVRCP)", VOLUME, bus=0x05)
    sys.supply("hidpp_battery_0", scope="Device", capacity=1)
