"""What the checks share: the shell, the service, and the emulated devices."""

import subprocess
import time
from contextlib import contextmanager
from pathlib import Path
from textwrap import dedent

from smbus2 import SMBus

from lumen.daemon.blocking import connect

PATIENCE = 120  # seconds; only a failing check waits so long
CONFIG = Path("/etc/lumen")
TRACING = Path("/sys/kernel/tracing")

# On i2c-stub, an LP5521 for Linux's own driver and one for lumen's.
KERNELS_CHIP, LUMENS_CHIP = 0x32, 0x33
# Registers 00h to 0Eh (TI LP5521 datasheet, "Control Register Names and Default Values").
LP5521_AT_RESET = [0x00] * 5 + [0xAF] * 3 + [0x00] * 7
ENABLE, OP_MODE, R_PWM, R_CURRENT, STATUS, R_PROGRAM = 0x00, 0x01, 0x02, 0x05, 0x0C, 0x10

# An LP39542, with those of its registers that do not reset to 0 (TI LP39542 datasheet, table 7).
PANEL = 0x54
LP39542_AT_RESET = {0x00: 0xC0, 0x0B: 0x04, 0x0D: 0x3F, 0x0E: 0x07, 0x2A: 0x03}
HC_FLASH = 0x10


def sh(script):
    """The output of a script that has to succeed. It may use the rig's functions."""
    done = subprocess.run(["bash", "-eo", "pipefail", "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, f"{script}\nexited {done.returncode}: {done.stdout}{done.stderr}"
    return done.stdout.strip()


def refusal_of(script):
    """The complaint of a script that has to fail."""
    done = subprocess.run(["bash", "-c", script], capture_output=True, text=True)
    assert done.returncode, f"{script}\nsucceeded: {done.stdout}"
    return done.stdout + done.stderr


def write(path, text, mode=0o644):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(dedent(text).lstrip("\n"))
    Path(path).chmod(mode)


def until(look, wanted=True):
    deadline = time.monotonic() + PATIENCE
    while True:
        began = time.monotonic()
        if (seen := look()) == wanted:
            return
        assert began < deadline, f"it never happened; the last look gave {seen!r}"
        time.sleep(0.2 + 3 * (time.monotonic() - began))  # leaves most of the one CPU to what is awaited


def ask(method, *arguments, **options):
    """One request to the service, without the seconds that the command would take to start."""
    with connect("/run/lumen/lumen.sock", timeout=PATIENCE) as client:
        return getattr(client, method)(*arguments, **options)


def unit(name):
    return sh(f"systemctl show lumen -P {name}")


def journal():
    """What the service has logged since it last started, with what its ExecStopPost has."""
    return sh(f"journalctl --sync; journalctl -q -o cat _SYSTEMD_INVOCATION_ID={unit('InvocationID')}")


@contextmanager
def killed():
    """While the service is down after SIGKILL. Gives the seconds until its ExecStopPost had ended."""
    write(hold := Path("/run/systemd/system/lumen.service.d/hold.conf"), "[Service]\nRestart=no\n")
    sh("systemctl daemon-reload; systemctl kill -s KILL --kill-whom=main lumen")
    try:
        until(Path("/sys/fs/cgroup/system.slice/lumen.service").exists, False)
        until(lambda: unit("ActiveState"), "failed")
        assert "code=exited ; status=0" in unit("ExecStopPost"), unit("ExecStopPost")
        assert "blocked the loop" not in journal()
        yield (
            int(unit("InactiveEnterTimestampMonotonic")) - int(unit("ExecMainExitTimestampMonotonic"))
        ) / 1e6
    finally:
        hold.unlink()
        sh("systemctl daemon-reload; systemctl start lumen")


def assert_healthy():
    status = ask("status")
    assert {(chip.health, chip.recoveries) for chip in status.chips.values()} == {("ok", 0)}, status.chips
    assert not status.failures, status.failures


def registers(address, first, count=1):
    with SMBus(0, force=True) as bus:
        return bus.read_i2c_block_data(address, first, count)


def set_registers(address, first, values):
    with SMBus(0, force=True) as bus:
        bus.write_i2c_block_data(address, first, values)


def pull(line, level):
    Path(f"/sys/bus/gpio/devices/gpiochip0/sim_gpio{line}/pull").write_text(f"pull-{level}")
