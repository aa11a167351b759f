"""The service on the kernel's own LEDs: a multicolour one of Linux's LP5521 driver, and plain ones of uleds."""

from itertools import pairwise
from pathlib import Path

from .machine import (
    CONFIG,
    KERNELS_CHIP,
    LP5521_AT_RESET,
    R_PWM,
    ask,
    assert_healthy,
    journal,
    killed,
    registers,
    set_registers,
    sh,
    until,
    write,
)

LEDS = Path("/sys/class/leds")
POWER, STATUS, STRANGER = "green:power", "rgb:status", "input9::capslock"

BOARD = f"""
    version = 1
    [chips.kernel]
    type = "linux-leds"
    bus = "sysfs"
    leds = [
      {{ name = "{STATUS}", output = "status", multicolor = true }},
      {{ name = "{POWER}", output = "power" }},
    ]
    [lights.status]
    chip = "kernel"
    outputs = ["status_r", "status_g", "status_b"]
    [lights.power]
    chip = "kernel"
    outputs = ["power"]
"""


def pwm():
    return registers(KERNELS_CHIP, R_PWM, 3)


def changes():
    """(seconds, brightness) for each that the kernel has given the LED `POWER`."""
    lines = Path(f"/run/{POWER}.log").read_text().split("\n")[:-1]
    return [(float(t), int(brightness)) for t, brightness in map(str.split, lines)]


def laps(count):
    """The seconds of the next so many laps, from one rise through half brightness to the next."""
    known = len(changes())

    def rises():
        return [t for (_, before), (t, after) in pairwise(changes()[known:]) if before < 128 <= after]

    while len(seen := rises()) <= count:
        sh("sleep 3")  # looking more often would keep the guest's one CPU from its timers
        until(lambda: len(rises()) > len(seen))
    return [end - start for start, end in pairwise(seen)]


def trigger(led):
    return (LEDS / led / "trigger").read_text().partition("[")[2].partition("]")[0]


def check_it_is_given_only_the_boards_leds():
    set_registers(KERNELS_CHIP, 0, LP5521_AT_RESET)
    sh(f"systemctl stop lumen; kernel_lp5521 rgb=1; user_led {POWER} 2>&-; user_led {STRANGER} 2>&-")
    write(CONFIG / "board.toml", BOARD)
    write(CONFIG / "lumen.toml", "")
    sh("rm -r /etc/systemd/system/lumen.service.d; install_service /etc/lumen/board.toml; udevadm settle")
    owners = [(LEDS / led / "brightness").owner() for led in (POWER, STATUS, STRANGER)]
    assert owners == ["lumen", "lumen", "root"], owners
    assert_healthy()


def check_a_multicolour_led_shows_a_colour():
    ask("play", "status", "#ff8000", name="status")
    until(pwm, [255, 55, 0])  # IEC 61966-2-1: level 128 is 21.6 % of the light


def check_a_pattern_plays_at_the_first_try():
    for on in (0.5, 0.25):
        ask("play", "power", f"blink(white, on={on}, off={1 - on})", name="power")
        laps(2)  # fails unless it goes on blinking
        assert trigger(POWER) == "pattern"
    assert pwm() == [255, 55, 0]
    assert_healthy()


def check_status_works_while_a_pattern_plays():
    assert [line.split()[:2] for line in sh("as member lumen status").splitlines()].count(
        ["power", "pattern"]
    )


def check_a_pattern_keeps_its_period():
    ask("play", "power", "breathe(white, period=3)", name="power")
    until(lambda: len((LEDS / POWER / "pattern").read_text().split()) > 100)
    light = ask("status").lights["power"]
    assert (light.engine, light.period_error) == ("pattern", 0)
    # A busy host makes the guest's timers late, and never early.
    measured = sorted(laps(8))
    assert abs(measured[1] / 3 - 1) < 0.03, measured
    return f"laps of {measured[0]:.3f} to {measured[-1]:.3f} s, median {measured[len(measured) // 2]:.3f} s"


def check_a_multicolour_pattern_keeps_its_hue():
    ask("play", "status", "blink('#0080ff', on=1, off=1)", name="status")
    for wanted in ([0, 55, 255], [0, 0, 0], [0, 55, 255]):
        until(pwm, wanted)
    assert trigger(STATUS) == "pattern"
    assert_healthy()


def check_the_leds_are_dark_after_kill_9():
    assert (trigger(STATUS), trigger(POWER)) == ("pattern", "pattern")
    with killed() as seconds:
        assert (trigger(STATUS), trigger(POWER)) == ("none", "none")
        assert (pwm(), changes()[-1][1]) == ([0, 0, 0], 0)
    return f"{seconds:.1f} s"


def check_without_the_pattern_trigger_it_streams_and_says_why():
    write("/etc/modprobe.d/no-pattern.conf", "blacklist ledtrig_pattern\n")
    sh("systemctl stop lumen; modprobe -r ledtrig_pattern; systemctl start lumen")
    assert "pattern" not in (LEDS / POWER / "trigger").read_text()
    ask("play", "power", "blink(white, on=0.5, off=0.5)")
    laps(2)  # fails unless it goes on blinking
    light = ask("status").lights["power"]
    assert (light.engine, "ledtrig-pattern" in "".join(light.notes)) == ("stream", True), light
    assert_healthy()


def check_on_a_slow_cpu_nothing_is_blamed_for_blocking_the_loop():
    write(CONFIG / "lumen.toml", "[plugins.night]\n[plugins.notify]\n[plugins.battery]\n")
    try:
        sh("systemctl stop lumen; systemctl set-property --runtime lumen CPUQuota=25%; systemctl start lumen")
        ask("emit", "message")
        assert "ready on" in (log := journal())
    finally:
        sh("systemctl set-property --runtime lumen CPUQuota=")
    assert "blocked the loop" not in log, log
