"""The comments that end a detected board: what was left out, which batteries there are, and what can run."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from pathlib import Path

from lumen.board.detect.leds import LeftOut
from lumen.board.detect.text import comment, listed, value
from lumen.bus.sysfs import entries, optional_attribute

# What the bundled plugins need of a device.
_NEEDS = {
    "battery": ("status light", "battery"),
    "notify": ("status light",),
    "auto-brightness": ("backlight", "light sensor"),
    "buttons": ("button",),
}
# A supply's `scope` would say that it is an accessory's, but to read that is to ask its driver.
_ACCESSORY = re.compile("hid-|hidpp_|wacom_|.*controller.battery")


def left_out_lines(left_out: LeftOut) -> Iterator[str]:
    by_reason = defaultdict(list)
    for name, reason in left_out.items():
        by_reason[reason].append(name)
    if left_out:
        yield "# Left out, and so never touched:"
    for reason, names in by_reason.items():
        yield from comment(f"- {listed(names)}: {'it' if len(names) == 1 else 'each'} {reason}.", "  ")


def find_batteries(root: Path) -> list[str]:
    """The batteries in a folder like /sys/class/power_supply, but for those of mice and controllers."""
    own = (supply for supply in entries(root) if not _ACCESSORY.match(supply.name))
    return [supply.name for supply in own if optional_attribute(supply / "type") == "Battery"]


def plugin_lines(
    has: Collection[str], batteries: list[str], buttons: list[str], supplies_root: Path | None
) -> Iterator[str]:
    """`has` is in the words of `_NEEDS`. `supplies_root` is given if the batteries are not this machine's."""
    seen = f"Batteries: {listed(batteries)}." if batteries else "No battery was seen."
    several = " If one should not count, name the others in the battery plugin's `batteries`."
    yield from comment(seen + several * (len(batteries) > 1))
    yield "#"
    settings = {
        "battery": [f"root = {value(str(supplies_root))}"] if supplies_root else [],
        "buttons": [f'presses = {{ "{button}.double" = "emit dismiss" }}' for button in buttons[:1]],
    }
    lacks = {plugin: [need for need in needs if need not in has] for plugin, needs in _NEEDS.items()}
    yield "# To turn a plugin on, put its table in lumen.toml, beside this file. Any board runs night and profiles."
    if not all(lacks.values()):
        yield "# This one can run these too:"
    for plugin in (plugin for plugin, missing in lacks.items() if not missing):
        yield from (f"#   {line}" for line in (f"[plugins.{plugin}]", *settings.get(plugin, ())))
    for plugin, missing in lacks.items():
        if missing:
            yield f"# It cannot run {plugin}, since it has {listed(f'no {need}' for need in missing)}."
