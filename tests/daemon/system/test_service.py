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
from tests.board.detect.machines import built
from tests.board.detect.reading import detected
from tests.board.detect.sysfs import POWER, Sysfs
from tests.daemon.home import ONE_CHIP, TWO_LIGHTS
from tests.needs import program
from tests.plugins.test_linux_leds import BOARD as KERNEL_LEDS

UNIT, RULES = "etc/systemd/system/lumen.service", "etc/udev/rules.d/70-lumen.rules"
BRIDGE = "etc/systemd/user/lumen-bridge.service"
BACKLIGHT = """
version = 1
[chips.kernel]
type = "linux-leds"
bus = "sysfs"
backlights = [{ name = "panel", output = "screen" }]
[sensors.light]
iio = "stk3310"
"""


@pytest.fixture
def service(tmp_path):
    return lambda *arguments: CliRunner().invoke(
        main, ["service", "--root", str(tmp_path), *map(str, arguments)]
    )


def output_of(*command):
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return done.stdout + done.stderr


def exposure(unit):
    verdict = output_of(program("systemd-analyze", "systemd"), "security", "--offline=true", unit)
    return float(re.search(r"exposure level for lumen.service: ([\d.]+)", verdict)[1])


def test_systemd_accepts_the_unit_and_finds_it_well_confined(service, tmp_path):
    analyze = program("systemd-analyze", "systemd")
    assert service("--install").exit_code == 0
    assert "lumen" not in output_of(analyze, "verify", "--man=no", tmp_path / UNIT)
    assert exposure(tmp_path / UNIT) <= 3.0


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
    assert set(status.jobs) == {"notify", "profiles", "battery", "auto-brightness", "night", "charging"}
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


def rules_for(service, home, board):
    """Each rule, as its keys with their operators and values."""
    lines = service("udev", "--board", home.write("board.toml", board)).stdout.splitlines()
    return [dict(re.findall(r'(\S+?=)"(.*?)"(?:, |$)', line)) for line in lines if not line.startswith("#")]


def test_of_a_backlight_it_gets_only_the_brightness_and_of_a_sensor_nothing(service, home):
    (rule,) = rules_for(service, home, BACKLIGHT)
    assert (rule["SUBSYSTEM=="], rule["KERNEL=="]) == ("backlight", "panel")
    assert rule["RUN+="] == "/bin/chown lumen '/sys%p/brightness'"
    unit = service("unit", "--board", home.config / "board.toml", "--no-audio").stdout
    assert re.findall(r"(?m)^(?:DeviceAllow|ReadWritePaths|SupplementaryGroups)=(.*)", unit) == [
        "/sys/devices"
    ]


def test_a_backlight_that_is_among_the_leds_is_given_as_an_led(service, home):
    board = BACKLIGHT.replace("backlights", 'backlight_root = "/sys/class/leds"\nbacklights')
    assert [(rule["SUBSYSTEM=="], rule["KERNEL=="]) for rule in rules_for(service, home, board)] == [
        ("leds", "panel")
    ]


def test_it_may_only_read_the_input_devices_that_the_board_names_in_any_letter_case(service, home, tmp_path):
    sysfs = Sysfs(tmp_path)
    sysfs.keys("Power Button", [POWER])
    sysfs.keys("Sleep Button", [POWER])
    rules = rules_for(service, home, ONE_CHIP + '[buttons.power]\nkey = "KEY_POWER"\ndevice = "power button"')
    assert [rule.pop("ATTRS{name}==") for rule in rules] == ["Power Button", "power button"]
    assert rules == [{"SUBSYSTEM==": "input", "KERNEL==": "event*", "OWNER=": "lumen"}] * 2
    unit = service("unit", "--board", home.config / "board.toml", "--no-audio").stdout
    assert re.findall(r"(?m)^(?:DeviceAllow|SupplementaryGroups)=(.*)", unit) == ["char-input r"]
    assert "modprobe@evdev.service" in unit


def test_a_key_with_no_device_gives_those_that_have_it_but_no_keyboard(service, home):
    (rule,) = rules_for(service, home, ONE_CHIP + '[buttons.up]\nkey = "KEY_VOLUMEUP"')
    aliases = [
        f"input:b0019v0001p0001e0073-e0,1,k{keys}ramlsfw" for keys in ("73,", "72,73,74,", "74,173,", "")
    ]
    assert [fnmatchcase(alias, rule["ATTRS{modalias}=="]) for alias in aliases] == [True, True, False, False]
    assert rule["ENV{ID_INPUT_KEYBOARD}!="] == "1"
    assert rules_for(service, home, ONE_CHIP + '[buttons.a]\nkey = "KEY_A"') == []


def test_systemd_accepts_the_units_for_a_detected_phone(service, tmp_path, monkeypatch):
    (board := tmp_path / "board.toml").write_text(detected(built("pinephone", tmp_path).root))
    assert "systemctl --global enable lumen-bridge" in service("--install", "--board", board).stdout
    analyze = program("systemd-analyze", "systemd")
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path))
    assert "lumen" not in output_of(analyze, "verify", "--man=no", tmp_path / UNIT)
    assert "lumen" not in output_of(analyze, "verify", "--man=no", "--user", tmp_path / BRIDGE)
    assert exposure(tmp_path / UNIT) <= 3.0


def test_a_user_can_have_the_bridges_unit_alone(service, tmp_path, home):
    assert "systemctl --user enable" in service("--install", "--user").stdout
    written = tmp_path / home.config.parent.relative_to("/") / "systemd/user/lumen-bridge.service"
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [written]
    assert written.read_text() == service("bridge").stdout
    assert service("--user", "udev").exit_code == 2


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
    assert service().stdout.count("# ==> /etc/") == 6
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
