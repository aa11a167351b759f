"""`lumen board --detect` on real devices, and the daemon on what it writes."""

import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import anyio
import pytest

from lumen.bus import evdev
from tests.board.detect.machines import COLORS, MACHINES, built
from tests.board.detect.reading import board_of, detected, devices, lumen, prose, switched_on
from tests.daemon.home import PATIENCE

INDICATORS = [f"{color}:indicator" for color in COLORS]
ZONES = [f"{side}{number}" for side in "lr" for number in range(1, 5)]
FLASH, BUTTONS = {"flash": ["white:flash"]}, "power up down"


def rings(*leds):
    return {"status": list(leds), "ring": list(leds)}


def pc(ring):
    return {**rings(ring), "backlight": ["amdgpu_bl0"]}, None, "power"


# For each machine: the kernel's devices behind each usual name, the light sensor, and the buttons.
EXPECTED = {
    "pinephone": ({"status": INDICATORS, "backlight": ["backlight"], **FLASH}, "stk3310", BUTTONS),
    "pinephone_with_a_group": (
        {"status": ["rgb:indicator"], "backlight": ["backlight"], **FLASH},
        "stk3310",
        BUTTONS,
    ),
    "librem5": ({"status": ["rgb:status"], "backlight": ["backlight-dsi"]}, "vcnl4040", BUTTONS),
    "n900": (
        {
            "status": ["lp5523:r", "lp5523:g", "lp5523:b"],
            "keys": [f"lp5523:kb{number}" for number in range(1, 7)],
            "backlight": ["acx565akm"],
        },
        "tsl2563",
        "power camera focus lock",
    ),
    "droid4": (
        {
            "status": [f"status-led:{color}" for color in COLORS],
            "keys": ["button-backlight", "lm3532::kbd_backlight"],
            "backlight": ["backlight"],
        },
        "isl29030",
        "power down",
    ),
    "oneplus6": ({"status": ["rgb:status"], "backlight": ["ae94000.dsi.0"], **FLASH}, None, BUTTONS),
    "steam_deck": ({"status": ["status:white"], "backlight": ["amdgpu_bl0"]}, "ltrf216a", "power"),
    "rog_ally": pc("ally:rgb:joystick_rings"),
    "legion_go": pc("go:rgb:joystick_rings"),
    "ayn_loki": pc("ayn:rgb:joystick_rings"),
    "ayaneo": pc("multicolor:chassis"),
    "retroid": (
        rings(*(f"{at[0]}:{color}{at[1]}" for at in ZONES for color in "rgb")),
        None,
        "",
    ),
    "ayn_odin": (rings(*(f"rgb:{at}" for at in ZONES)), None, ""),
    "anbernic_rg353": (
        {"status": ["red:status"], "amber-charging": ["amber:charging"], "backlight": ["backlight"]},
        None,
        "up down mode",
    ),
    "anbernic_rg40xx": ({"status": ["green:power"]}, None, ""),
    "raspberry_pi": ({"status": ["ACT"]}, None, ""),
    "laptop": (
        {"keys": ["tpacpi::kbd_backlight"], "backlight": ["acpi_video0"]},
        "als",
        "power brighter dimmer",
    ),
}


@pytest.fixture(scope="module")
def roots(tmp_path_factory):
    """Trees that no test changes."""
    folder = tmp_path_factory.mktemp("machines")
    return {name: built(name, folder).root for name in MACHINES}


@pytest.mark.parametrize("name", MACHINES)
def test_a_machine_gets_its_lights_under_the_usual_names_and_no_others(name, roots):
    lights, sensor, buttons = EXPECTED[name]
    board = board_of(text := detected(roots[name]))
    assert {light: devices(board, light) for light in lights} == lights
    taken = {device.name for chip in board.chips.values() for device in chip.devices}
    assert taken == {device for names in lights.values() for device in names}
    assert [one.iio for one in board.sensors.values()] == [sensor] * bool(sensor)
    assert list(board.buttons) == buttons.split()
    assert not board.warnings
    for folder in roots[name].glob("sys/class/leds/*"):
        assert folder.name in text, "what is left out is named"
    assert board_of(switched_on(text)).lights.keys() >= board.lights.keys()


def test_zones_are_lights_of_their_own(roots):
    assert board_of(detected(roots["rog_ally"])).groups["ring"] == ("ring1", "ring2", "ring3", "ring4")


@pytest.mark.parametrize(
    ("name", "setup"),
    [
        ("legion_go", {"mode": "custom", "effect": "monocolor", "enabled": "true"}),
        ("ayn_loki", {"led_mode": "1"}),
        ("ayaneo", {}),
    ],
)
def test_rings_get_the_set_up_that_their_driver_has_files_for(name, setup, roots):
    assert dict(board_of(detected(roots[name])).chips["kernel"].leds[0].setup) == setup


def test_a_flash_is_a_torch_at_half_its_current_and_not_among_all(roots):
    board = board_of(text := detected(roots["oneplus6"]))
    flash = board.lights["flash"]
    assert (flash.role, flash.max_ma / board.chips[flash.chip].limit_ma("flash")) == ("flash", 0.5)
    assert board.groups["all"] == ("status",)
    assert "yellow:flash: one colour. It is a second flash" in prose(text)


def test_a_keyboard_is_only_offered_and_only_for_its_volume_keys(roots):
    text = detected(roots["steam_deck"])
    assert "AT Translated Set 2 keyboard is a keyboard" in prose(text)
    assert {name: (one.key, one.device) for name, one in board_of(switched_on(text)).buttons.items()} == {
        "power": ("KEY_POWER", "Power Button"),
        "up": ("KEY_VOLUMEUP", "AT Translated Set 2 keyboard"),
        "down": ("KEY_VOLUMEDOWN", "AT Translated Set 2 keyboard"),
    }


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("laptop", "input3::scrolllock: each shows the state of a keyboard"),
        ("laptop", "mmc0::: it shows the work of a disk or card"),
        ("laptop", "phy0-led: it shows the state of a network or radio"),
        ("laptop", "amdgpu_bl0: it is a backlight of the type raw, and acpi_video0 (firmware) comes first"),
        ("laptop", "Batteries: BAT1."),
        ("laptop", "It cannot run battery, since it has no status light."),
        ("laptop", "LENOVO 20XW"),
        ("n900", "Batteries: bq27200-0 and rx51-battery. If one should not count"),
        ("oneplus6", "It cannot run auto-brightness, since it has no light sensor."),
        ("raspberry_pi", "Raspberry Pi 4 Model B Rev 1.4, as"),
        ("raspberry_pi", "Lumen takes it over from the kernel's trigger mmc0."),
        ("raspberry_pi", "No battery was seen."),
    ],
)
def test_the_comments_say_why(name, words, roots):
    assert words in prose(detected(roots[name]))


@pytest.fixture
def configured(home, tmp_path, monkeypatch):
    """Gives the daemon a fully charged machine, its detected board, and the settings that the board suggests."""
    monkeypatch.setattr(evdev, "NODES", tmp_path / "input")  # and not this machine's buttons

    def configure(name):
        root = built(name, tmp_path).root
        for file, text in (("status", "Full"), ("capacity", "100"), ("online", "1")):
            for path in root.glob(f"sys/class/power_supply/*/{file}"):
                path.write_text(f"{text}\n")
        home.write("board.toml", text := detected(root))
        settings = "\n".join(re.findall(r"(?m)^#   (.*)", text.rpartition("can run")[2]))
        home.write("lumen.toml", settings)
        return root, set(tomllib.loads(settings)["plugins"])

    return configure


def assert_well(status, plugins):
    assert not status.failures
    assert {job: info.error for job, info in status.jobs.items()} == dict.fromkeys(plugins)
    assert {chip.health for chip in status.chips.values()} == {"ok"}


@pytest.mark.anyio
@pytest.mark.parametrize("name", ["n900", "droid4", "steam_deck", "retroid", "raspberry_pi", "laptop"])
async def test_the_plugins_that_a_board_lists_run_on_it(name, configured, home):
    _, plugins = configured(name)
    assert ("battery" in plugins) == (name not in ("raspberry_pi", "laptop"))
    assert ("auto-brightness" in plugins) == bool(EXPECTED[name][1])
    async with home.serve(simulate=True) as served:
        await anyio.sleep(5)
        assert_well(status := await served.client.status(), plugins)
    lit = {light for light, shown in status.lights.items() if shown.claims}
    assert ("backlight" in lit) == ("auto-brightness" in plugins)
    assert bool(lit & {"status", "ring1"}) == ("battery" in plugins)


@pytest.mark.anyio
async def test_the_installed_settings_suit_a_board_with_no_status_light(configured, home):
    configured("laptop")
    home.write("lumen.toml", lumen("service", "config", "--root", home.folder).stdout)
    async with home.serve(simulate=True) as served:
        await served.client.emit("message")
        await anyio.sleep(1)
        assert_well(await served.client.status(), {"notify", "profiles"})


@pytest.mark.parametrize(
    ("name", "wanted"),
    [
        # At 300 lux the level is 0.63 of a scale that already looks even.
        ("pinephone", {"leds/green:indicator/brightness": "1", "backlight/backlight/brightness": "1968"}),
        ("rog_ally", {"leds/ally:rgb:joystick_rings/multi_intensity": "65280 65280 65280 65280"}),
        (
            "legion_go",
            {"leds/go:rgb:joystick_rings/enabled": "true", "leds/go:rgb:joystick_rings/brightness": "100"},
        ),
        ("anbernic_rg40xx", {"leds/green:power/brightness": "1"}),
    ],
)
@pytest.mark.anyio
@pytest.mark.parametrize("anyio_backend", ["asyncio"])
async def test_the_board_drives_the_copy_that_it_was_detected_in(
    name, wanted, configured, home, anyio_backend
):
    root, plugins = configured(name)

    def files():
        return {file: (root / "sys/class" / file).read_text().strip() for file in wanted}

    async with home.serve() as served:
        with anyio.move_on_after(PATIENCE):
            while files() != wanted:
                await anyio.sleep(0.02)
        assert_well(await served.client.status(), plugins)
        assert files() == wanted


# The attributes whose `show` in Linux 6.12 only prints what the kernel holds, and calls no driver. See led-class.c,
# led-class-multicolor.c, led-triggers.c, backlight.c, industrialio-core.c, input.c, power_supply_sysfs.c,
# i2c-core-base.c, drm_sysfs.c and dmi-id.c. The device tree is a copy in memory.
FROM_MEMORY = {
    "class/leds": {"max_brightness", "multi_index", "trigger"},
    "class/backlight": {"max_brightness", "type", "scale", "enabled"},
    "class/input": {"name", "key", "bustype", "modalias"},
    "class/power_supply": {"type"},
    "class/dmi": {"sys_vendor", "product_name"},
    "bus/iio": {"name", "label"},
    "bus/i2c": {"name", "compatible"},
    "firmware/devicetree": {"model", "compatible", "reg"},
}
WATCHED = """
import json, os, sys
from lumen.cli import main
opened = []
sys.addaudithook(lambda event, details: opened.append((event, str(details[0]), details[-1])) if event in (
    "open", "fcntl.ioctl", "subprocess.Popen", "os.system", "os.mkdir", "os.remove", "os.rename", "os.chmod"
) else None)
for root in sys.argv[1:]:
    main(["board", "--detect", "--root", root], standalone_mode=False)
print(json.dumps([(*one[:2], one[0] == "open" and one[2] & os.O_ACCMODE) for one in opened]), file=sys.stderr)
"""


def test_it_reads_only_what_wakes_no_driver_and_writes_nothing(roots, tmp_path):
    with_a_chip = built("raspberry_pi", tmp_path)
    with_a_chip.client(
        "i2c", "1-0032", with_a_chip.node("i2c/led@32", "national,lp5521", 0x32), name="lp5521"
    )
    command = [sys.executable, "-B", "-c", WATCHED, with_a_chip.root, *roots.values()]
    calls = json.loads(subprocess.run(command, capture_output=True, text=True, check=True).stderr)
    assert {(event, access) for event, _, access in calls} == {("open", 0)}
    paths = [path for _, path, _ in calls]
    assert not [path for path in paths if path.startswith(("/dev/", "/sys/", "/proc/"))]
    read = {}
    for inside in (Path(path.partition("/sys/")[2]) for path in paths if "/sys/" in path):
        read.setdefault("/".join(inside.parts[:2]), set()).add(inside.name)
    assert read == FROM_MEMORY
