"""`lumen service`, judged by systemd's own tools, and the log."""

import errno
import json
import logging
import re
import subprocess
from fnmatch import fnmatchcase

import pytest
from click.testing import CliRunner

from lumen.bus.devicefile import unopenable
from lumen.cli import main
from lumen.daemon.system.logs import Thinning
from tests.daemon.home import ONE_CHIP, TWO_LIGHTS
from tests.needs import program
from tests.plugins.test_linux_leds import BOARD as KERNEL_LEDS

UNIT, RULES = "etc/systemd/system/lumen.service", "etc/udev/rules.d/70-lumen.rules"


@pytest.fixture
def service(tmp_path):
    return lambda *arguments: CliRunner().invoke(
        main, ["service", "--root", str(tmp_path), *map(str, arguments)]
    )


def output_of(*command):
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return done.stdout + done.stderr


def test_systemd_accepts_the_unit_and_finds_it_well_confined(service, tmp_path):
    analyze = program("systemd-analyze", "systemd")
    assert service("--install").exit_code == 0
    assert "lumen" not in output_of(analyze, "verify", "--man=no", tmp_path / UNIT)
    verdict = output_of(analyze, "security", "--offline=true", tmp_path / UNIT)
    assert float(re.search(r"exposure level for lumen.service: ([\d.]+)", verdict)[1]) <= 3.0


def test_sysusers_makes_the_user_and_the_group(service, tmp_path):
    service("--install", "sysusers")
    assert "Creating user 'lumen'" in output_of(
        program("systemd-sysusers", "systemd"), "--dry-run", f"--root={tmp_path}"
    )


@pytest.mark.anyio
async def test_the_installed_config_runs_also_with_every_example_in_it_switched_on(service, tmp_path, home):
    service("--install")
    settings = tmp_path / "etc/lumen/lumen.toml"
    settings.write_text(re.sub(r"(?m)^# (?=\[|\w+ = )", "", settings.read_text()))
    async with home.serve(config=settings.parent) as served:
        await served.client.start("charging")
        status = await served.client.status()
    assert set(status.jobs) == {"notify", "night", "charging"}
    assert "blue" in status.lights["logo"].claims[0].effect


def test_it_gets_only_the_devices_of_its_board(service, home):
    board = home.write("board.toml", ONE_CHIP.replace('"sim"', '"i2c:3"\nint_pin = "gpiochip2:4"'))
    assert re.findall(r'KERNEL=="(.*?)"', service("udev", "--board", board).stdout) == ["i2c-3", "gpiochip2"]
    unit = service("unit", "--board", board, "--no-audio").stdout
    assert re.findall(r"DeviceAllow=(\S+)", unit) == ["char-i2c", "char-gpiochip"]


@pytest.mark.parametrize(
    ("board", "options", "modules"),
    [
        (ONE_CHIP.replace('"sim"', '"i2c:3"'), [], {"i2c_dev", "snd"}),
        (TWO_LIGHTS.replace('"sim"', '"spi:0.0"'), ["--no-audio"], {"spidev"}),
        (KERNEL_LEDS.format(root="/sys/class/leds"), ["--no-audio"], {"ledtrig_pattern"}),
    ],
    ids=["i2c and sound", "spi", "leds"],
)
def test_the_modules_that_it_needs_are_loaded_before_it_starts(service, home, board, options, modules):
    unit = service("unit", "--board", home.write("board.toml", board), *options).stdout
    for key in ("Wants", "After"):
        units = " ".join(re.findall(rf"(?m)^{key}=(.*)", unit))
        assert set(re.findall(r"modprobe@(\w+)\.service", units)) == modules


@pytest.mark.parametrize("name", ["green:power", "*", 'a|b\\"\\nRUN+=x', "grün [1]"])
def test_it_gets_only_the_leds_of_its_board(service, home, name):
    board = home.write("board.toml", KERNEL_LEDS.format(root="/sys/class/leds").replace("green:power", name))
    rules = [
        line for line in service("udev", "--board", board).stdout.splitlines() if not line.startswith("#")
    ]
    patterns = [re.fullmatch(r'SUBSYSTEM=="leds", KERNEL=="([^"|]*)", ACTION.*', rule)[1] for rule in rules]
    own = [json.loads(f'"{name}"').encode(), b"rgb:status"]
    present = [*own, b"input3::capslock", b"mmc0::"]
    assert [led for led in present if any(fnmatchcase(led, one.encode()) for one in patterns)] == own


def test_a_device_that_the_sandbox_forbids_is_not_blamed_on_groups_or_udev():
    advice = str(unopenable("/dev/i2c-1", OSError(errno.EPERM, "Operation not permitted"), "i2c-*", ""))
    assert "DeviceAllow" in advice
    assert "usermod" not in advice and "udev" not in advice


def test_installing_again_loses_nothing(service, tmp_path, home):
    service("--install")
    mine = ONE_CHIP.replace('"sim"', '"i2c:3"')
    (tmp_path / "etc/lumen/board.toml").write_text(mine)
    (tmp_path / UNIT).write_text("my own unit")
    assert service("--install").exit_code == 0
    assert '"i2c-3"' in (tmp_path / RULES).read_text()
    assert (tmp_path / f"{UNIT}.old").read_text() == "my own unit"
    assert service("--install", "--board", home.write("board.toml", ONE_CHIP)).exit_code == 2
    assert (tmp_path / "etc/lumen/board.toml").read_text() == mine


def test_printing_writes_nothing(service, tmp_path):
    assert service().stdout.count("# ==> /etc/") == 5
    assert not list(tmp_path.iterdir())


def test_a_message_that_repeats_for_a_week_is_logged_a_few_times_and_hides_no_other():
    now, logged = 0, []
    thinning = Thinning(lambda: now)

    def log(text):
        if thinning.filter(record := logging.makeLogRecord({"name": "lumen", "msg": text})):
            logged.append(record.getMessage())

    for now in range(0, 7 * 86_400, 30):
        log(f"led1 failed after {now / 7:.1f} s")
    assert 10 <= len(logged) <= 16
    assert logged[-1].endswith("(2879 more since it was last logged)")
    log("led2 failed after 1.0 s")
    now += 3 * 86_400
    log("led1 failed after 1.0 s")
    assert logged[-2:] == ["led2 failed after 1.0 s", "led1 failed after 1.0 s"]
