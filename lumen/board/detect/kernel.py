"""The part of the board file for the LEDs and the backlight that the kernel drives."""

from collections.abc import Iterator
from pathlib import Path

from lumen.board.detect.backlights import Backlight
from lumen.board.detect.leds import Lamp, Led
from lumen.board.detect.lights import Choice
from lumen.board.detect.text import comment, listed, switched_off, table, value

# What stick rings need before they show a steady colour, in the order in which it is written. These are the files of
# the drivers for Lenovo's Legion Go, OneXPlayer and AYN.
_RING_SETUP = {"mode": "custom", "effect": "monocolor", "led_mode": "1", "enabled": "true"}
_TORCH_MA = 5  # a kernel LED's `full_ma`, unless the board gives it

_TORCH = (
    "Lumen sets only its torch mode, which the driver limits to a steady current, and never fires the flash. It "
    "cannot tell how hot the LED is, and a torch stays lit if the daemon hangs. The role keeps it out of `all`."
)


def kernel_lines(choices: list[Choice], backlight: Backlight | None, leds_root: Path | None) -> Iterator[str]:
    """A flash gets a chip of its own. Lumen checks only chips that are lit, so the desktop's torch is left alone."""
    flashes = [choice for choice in choices if choice.role == "flash"]
    others = [choice for choice in choices if choice.role != "flash"]
    for chip, own, screen in (("kernel", others, backlight), ("camera", flashes, None)):
        if not (own or screen):
            continue
        lines = table(f"chips.{chip}", type="linux-leds", bus="sysfs", root=leds_root and str(leds_root))
        if own:
            lines += ["leds = [", *(line for choice in own for line in _entries(choice)), "]"]
        if screen:
            lines += _backlight(screen, leds_root or Path("/sys/class/leds"))
        yield from lines if screen or not all(choice.doubt for choice in own) else switched_off(lines)
        yield ""
        if screen:
            yield from comment(
                "The screen stays as it is until something, such as auto-brightness, asks for it."
            )
            yield from table(
                "lights.backlight", chip=chip, outputs=["backlight"], role="screen", on_exit="keep"
            )
            yield ""
        for choice in own:
            yield from _lights(choice, chip)


def _backlight(screen: Backlight, leds_root: Path) -> Iterator[str]:
    if screen.among_leds:
        yield f"backlight_root = {value(str(leds_root))}"
    entry = {"name": screen.name, "output": "backlight", "max_brightness": screen.max_brightness}
    yield f"backlights = {value([entry | {'scale': screen.scale}])}"


def _entries(choice: Choice) -> list[str]:
    leds, zones = choice.lamp.leds, len(choice.lights)
    outputs = [choice.output] if len(leds) == 1 else _rgb(choice.output)
    entries = [
        {
            "name": led.name,
            "output": output,
            "max_brightness": led.steps,
            "multicolor": led.multicolor or None,
            "zones": zones if zones > 1 else None,
            "setup": _setup(led) if choice.lamp.purpose == "ring" else None,
        }
        for led, output in zip(leds, outputs, strict=True)
    ]
    lines = [f"  {value(entry)}," for entry in entries]
    return switched_off(lines) if choice.doubt else lines


def _setup(led: Led) -> list[tuple[str, str]] | None:
    return [(file, text) for file, text in _RING_SETUP.items() if file in led.files] or None


def _lights(choice: Choice, chip: str) -> Iterator[str]:
    lamp = choice.lamp
    yield from comment(" ".join(_remarks(choice)))
    for name in choice.lights:
        lines = table(
            f"lights.{name}",
            chip=chip,
            outputs=_rgb(name) if lamp.in_color else [name],
            role=choice.role,
            max_ma=_TORCH_MA / 2 if choice.role == "flash" and lamp.leds[0].steps > 1 else None,
        )
        yield from switched_off(lines) if choice.doubt else lines
        yield ""


def _remarks(choice: Choice) -> Iterator[str]:
    lamp = choice.lamp
    yield f"{listed(led.name for led in lamp.leds)}: {_abilities(lamp, len(choice.lights))}."
    if lamp.purpose == "ring" and any(map(_setup, lamp.leds)):
        yield "Its `setup` asks the driver for a steady colour, in the words that most such drivers take."
    if choice.doubt:
        yield f"{choice.doubt} To use it, take the # from these lines and from those for it in its chip's table."
    elif choice.role == "flash":
        yield _TORCH + " This max_ma is half of the torch's current." * (lamp.leds[0].steps > 1)
    elif lamp.trigger:
        yield f"Lumen takes it over from the kernel's trigger {lamp.trigger}."
    elif lamp.purpose == "power":
        yield "With no other LED to use, lumen takes this one, so it no longer shows that the device is on."


def _abilities(lamp: Lamp, zones: int) -> str:
    kind = f"{zones} zones in colour" if zones > 1 else "in colour" if lamp.in_color else "one colour"
    return kind + ", only on or off" * all(led.steps == 1 for led in lamp.leds)


def _rgb(name: str) -> list[str]:
    return [f"{name}_{color}" for color in "rgb"]
