"""Suspend and resume through logind. With `pm_test` the kernel freezes every process, and thaws them 5 s later."""

import json
from pathlib import Path

from .i2c import pwm
from .machine import LUMENS_CHIP, ask, assert_healthy, journal, sh, until, write

ACTIVATION = Path("/usr/share/dbus-1/system-services/org.freedesktop.PolicyKit1.service")
SEEN = Path("/run/at-sleep")
# systemd runs this once every delay lock has gone, just before it stops the machine, and again afterwards.
HOOK = f"""
    #!/bin/sh -e
    if [ "$1" = pre ]; then
        i2cget -y 0 {LUMENS_CHIP:#x} 0 i 5 > {SEEN}/registers
        cp /var/lib/lumen/state.json {SEEN} || true
    else
        touch {SEEN}/awake
    fi
"""
RUN, DIRECT = 0b10, 0b11  # an output's mode in OP_MODE


def holds_the_lock():
    return "lumen" in sh("systemd-inhibit --list")


def wait_for_a_stream():
    first = pwm()
    until(lambda: any(now := pwm()) and now != first)


def sleep_through(effect, quota):
    """Suspend while `effect` streams and the state has a change that is not due for 10 minutes."""
    write("/usr/lib/systemd/system-sleep/look", HOOK, 0o755)
    sh(f"rm -rf {SEEN}; mkdir {SEEN}; echo freezer > /sys/power/pm_test")
    until(holds_the_lock)
    ask("play", "status", effect, engine="stream", name="stream")
    ask("start", "diary", {"entry": effect})
    wait_for_a_stream()
    assert not (state := Path("/var/lib/lumen/state.json")).exists() or effect not in state.read_text()
    before = journal()
    try:
        sh(f"systemctl set-property --runtime lumen CPUQuota={quota}; systemctl suspend")
        until((SEEN / "awake").exists)
    finally:
        sh("systemctl set-property --runtime lumen CPUQuota=")
    assert json.loads((SEEN / "state.json").read_text())["memory"]["diary"] == {"entry": effect}
    _, op_mode, *levels = (int(byte, 16) for byte in (SEEN / "registers").read_text().split())
    modes = [op_mode >> shift & 0b11 for shift in (4, 2, 0)]
    frozen = [level for mode, level in zip(modes, levels, strict=True) if mode == DIRECT and level]
    assert not frozen, "the stream's last frame stayed lit"
    until(lambda: ask("status").lights["status"].engine, "stream")
    wait_for_a_stream()
    until(holds_the_lock)
    assert_healthy()
    ask("off")
    said = [line for line in journal().removeprefix(before).splitlines() if "sleep" in line]
    assert RUN in modes or said, "the light went dark for want of time, and the log is silent"
    return "; ".join(["a program ran" if RUN in modes else "dark", *said])


def check_a_stream_is_handed_over_for_sleep_and_comes_back():
    return sleep_through("rainbow(period=5)", quota="")


def check_on_a_slow_cpu_it_is_dark_or_native_and_the_state_is_saved():
    return sleep_through("sequence(rainbow(period=7, times=2), repeat(rainbow(period=11)))", quota="15%")


def check_without_polkitd_the_log_names_it():
    ACTIVATION.rename(aside := Path("/root", ACTIVATION.name))
    try:
        sh("systemctl stop polkit; systemctl reload dbus; systemctl restart lumen")
        until(lambda: "polkitd" in journal())
        assert "cannot be reached" not in journal()
    finally:
        aside.rename(ACTIVATION)
        sh("systemctl reload dbus")
    until(holds_the_lock)  # at its next try
