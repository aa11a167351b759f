"""After the reboot: the service on i2c-dev and gpio-sim."""

import os
import pwd
import re
import signal
from pathlib import Path

from .install import BUTTON_LINE, EN_LINE, INT_LINE
from .machine import (
    ENABLE,
    HC_FLASH,
    LUMENS_CHIP,
    OP_MODE,
    PANEL,
    R_CURRENT,
    R_PWM,
    STATUS,
    TRACING,
    ask,
    assert_healthy,
    journal,
    killed,
    pull,
    refusal_of,
    registers,
    sh,
    unit,
    until,
)

DARK = [0, 0, 0]


def pwm():
    return registers(LUMENS_CHIP, R_PWM, 3)


def torch_is_lit():
    return bool(registers(PANEL, HC_FLASH)[0] & 1)  # EN_HCFLASH


def check_it_starts_after_a_reboot_as_its_own_user():
    assert (unit("ActiveState"), unit("NRestarts")) == ("active", "0")
    process = Path("/proc", unit("MainPID"))
    assert process.stat().st_uid == pwd.getpwnam("lumen").pw_uid != 0
    assert "CapEff:\t0000000000000000" in (process / "status").read_text()
    assert "/dev/i2c-0" in [str(link.readlink()) for link in (process / "fd").iterdir()]
    assert sh(f"level {EN_LINE}") == "1"
    assert_healthy()


def check_only_members_of_its_group_may_play():
    sh("as member lumen play status red")
    until(pwm, [0xFF, 0, 0])
    assert registers(LUMENS_CHIP, R_CURRENT) == [100]  # 10 mA, in steps of 0.1
    assert "join the group lumen" in refusal_of("as outsider lumen off")
    assert "Permission denied" in refusal_of(f"as member i2cget -y 0 {LUMENS_CHIP:#x} 0")
    ask("off")


def check_a_sound_card_that_comes_later_can_be_opened():
    sh("modprobe snd-dummy; udevadm settle")
    ask("start", "microphone")
    ask("wait", "microphone")


def check_a_sandbox_that_forbids_the_bus_is_named():
    probe = "/opt/lumen/bin/lumen probe --board /etc/lumen/board.toml"
    assert "DeviceAllow" in refusal_of(f"systemd-run -qP --uid lumen -p DevicePolicy=closed {probe}")


def check_a_buttons_edges_start_and_stop_a_scene():
    until(pwm, DARK)
    for wanted in ([0, 0, 0xFF], DARK):
        pull(BUTTON_LINE, "down")
        until(pwm, wanted)
        pull(BUTTON_LINE, "up")
        sh("sleep 2")  # nothing shows that a release has been seen, and its debouncing takes 20 ms


def check_each_edge_of_the_interrupt_line_has_the_chips_status_read():
    """i2c-stub runs no program that could end, so the kernel's trace shows that the daemon clears the interrupt."""
    ask("play", "status", "blink(red, on=5, off=5, times=50)")
    until(lambda: registers(LUMENS_CHIP, OP_MODE)[0] & 0x30, 0x20)  # R_MODE is "run"
    (TRACING / "events/smbus/smbus_read/filter").write_text(f"addr == {LUMENS_CHIP} && command == {STATUS}")
    (TRACING / "events/smbus/smbus_read/enable").write_text("1")

    def was_read():
        return "smbus_read:" in (TRACING / "trace").read_text()

    for _ in range(2):
        sh(f"sleep 2; echo > {TRACING}/trace; sleep 2")
        assert not was_read(), "it is read without an edge"
        pull(INT_LINE, "down")
        until(was_read)
        pull(INT_LINE, "up")
    (TRACING / "events/smbus/smbus_read/enable").write_text("0")
    ask("off")
    assert_healthy()


def check_a_torch_goes_out_while_the_daemon_is_stopped():
    ask("play", "flash", "white", name="torch")
    until(torch_is_lit)
    (TRACING / "events/gpio/gpio_value/enable").write_text("1")
    os.kill(daemon := int(unit("MainPID")), signal.SIGSTOP)
    try:
        until(torch_is_lit, False)
        assert re.findall(r"gpio_value: \d+ set (\d)", (TRACING / "trace").read_text()) == ["1", "0"], (
            "FLASH_EN"
        )
    finally:
        (TRACING / "events/gpio/gpio_value/enable").write_text("0")
        os.kill(daemon, signal.SIGCONT)
    until(lambda: "has hung" in journal())
    ask("off")


def check_the_chips_are_dark_after_kill_9():
    ask("play", "status", "white")
    ask("play", "flash", "white")
    until(lambda: (pwm(), torch_is_lit()), ([0xFF, 0xFF, 0xFF], True))
    with killed() as seconds:
        assert (registers(LUMENS_CHIP, ENABLE), registers(LUMENS_CHIP, OP_MODE), pwm()) == ([0], [0], DARK)
        assert not torch_is_lit()
    return f"{seconds:.1f} s"
