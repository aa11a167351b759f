"""The LED feedbacks in a theme of feedbackd, which gives Phosh and other Linux phones their sound, buzz and light."""

import glob
import re
from collections import defaultdict
from collections.abc import Callable, Iterator

from lumen.effects.color import Color
from lumen.effects.importers.pattern import MAX_PATTERNS, Pattern, listed
from lumen.effects.importers.theme_file import PROFILES, Feedback, Theme, read_theme
from lumen.errors import InputError, quoted, unknown

BASE_PRIORITY = 40  # what feedbackd's default, 0, becomes: that of lumen's own notices

_MAX_PARENTS = 10  # as in feedbackd
_FASTEST_MHZ = 500_000  # feedbackd counts half a period in whole milliseconds
_LONGEST_EVENT = 100  # characters of the shell pattern in a rule of the plugin notify
_COLOR = re.compile("red|green|blue|white|#[0-9a-f]{6}")
_KEYS = ("event-name", "type", "color", "frequency", "max-brightness", "priority")


def parse_theme(
    text: str,
    source: str,
    *,
    profile: str = "full",
    find_parent: Callable[[str], tuple[str, str] | None] = lambda _: None,
) -> tuple[list[Pattern], list[str]]:
    """A pattern for each event that lights the LED under `profile`, and a note on each thing that was left out.

    A profile also has the feedbacks of the quieter ones. `find_parent` is given a `parent-name`, and returns that
    theme's text and source, or None.
    """
    if (profile := profile.lower()) not in PROFILES:
        raise unknown("profile", profile, PROFILES)
    notes: list[str] = []
    themes = list(_lineage(read_theme(text, source, notes), find_parent, notes))
    patterns: dict[str, Pattern] = {}
    for light in _lights(themes, profile, notes):
        if light.event in patterns:
            notes.append(light.skipped("a louder profile has a light for it too; choose with --profile"))
            continue
        try:
            patterns[light.event] = _pattern(light, notes)
        except InputError as error:
            notes.append(light.skipped(error))
        if len(patterns) > MAX_PATTERNS:
            raise InputError(f"{source}: has more than {MAX_PATTERNS} LED events; split the file")
    return list(patterns.values()), notes


def _lineage(
    theme: Theme, find_parent: Callable[[str], tuple[str, str] | None], notes: list[str]
) -> Iterator[Theme]:
    """The theme, its parent, and so on."""
    source = theme.source
    for _ in range(_MAX_PARENTS + 1):
        yield theme
        if not theme.parent:
            return
        if (found := find_parent(theme.parent)) is None:
            notes.append(
                f"{theme.source}: skipped its parent {quoted(theme.parent)}: no other theme of that name "
                "was found; put its file beside this one"
            )
            return
        notes.append(f"{theme.source}: inherits from {found[1]}")
        theme = read_theme(*found, notes)
    raise InputError(f"{source}: has more than {_MAX_PARENTS} parents, which is all that feedbackd takes")


def _lights(themes: list[Theme], profile: str, notes: list[str]) -> Iterator[Feedback]:
    """The LED feedbacks that a profile has, the loudest first. What a theme says of an event hides its parent's."""
    merged: dict[tuple[str, str], Feedback] = {}
    for theme in reversed(themes):
        merged |= _own_feedbacks(theme, notes)
    for level, name in enumerate(PROFILES):
        lights = [each for each in merged.values() if each.profile == name and each.is_light]
        if level >= PROFILES.index(profile):
            yield from lights
        else:
            notes += (each.skipped(f"that profile is louder than {profile}") for each in lights)


def _own_feedbacks(theme: Theme, notes: list[str]) -> dict[tuple[str, str], Feedback]:
    """One for each profile and event: the last light, or else whatever is there."""
    own: dict[tuple[str, str], Feedback] = {}
    not_lights: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for feedback in theme.feedbacks:
        earlier = own.setdefault(key := (feedback.profile, feedback.event), feedback)
        if not feedback.is_light:
            not_lights[feedback.type][feedback.event] = None
        elif earlier is not feedback:
            own[key] = feedback
            if earlier.is_light:
                notes.append(earlier.skipped("that profile has it again"))
    for kind, events in not_lights.items():
        notes.append(f"{theme.source}: skipped the type {quoted(kind)}, which is not Led: {listed(events)}")
    return own


def _pattern(light: Feedback, notes: list[str]) -> Pattern:
    if len(glob.escape(light.event)) > _LONGEST_EVENT:
        raise InputError(f"a rule can name an event of up to {_LONGEST_EVENT} characters")
    frequency = _number(light, "frequency", 0, 0, _FASTEST_MHZ)
    percent = _number(light, "max-brightness", 100, 1, 100)
    priority = _number(light, "priority", 0, 0, 255)
    color = _color(light, notes).scaled(percent / 100)
    if strange := [key for key in light.keys if key not in _KEYS]:
        notes.append(f"{light.source}: {light}: skipped {listed(strange)}: not known for a Led")
    return Pattern(
        light.event,
        f'blink("{color}", on={500 / frequency:.4g})' if frequency else f'solid("{color}")',
        f"The light for feedbackd's event {light.event[:60]}",
        BASE_PRIORITY + priority,
        feedback=light.event,
    )


def _number(light: Feedback, key: str, default: int, lowest: int, highest: int) -> int:
    value = light.keys.get(key, default)
    found = (
        re.fullmatch(r"([0-9]{1,10})(\.0+)?", str(value)) if isinstance(value, int | float | str) else None
    )
    if not found or not lowest <= int(found[1]) <= highest:
        raise InputError(f"{key} is {quoted(value)}, but must be a whole number from {lowest} to {highest}")
    return int(found[1])


def _color(light: Feedback, notes: list[str]) -> Color:
    value = light.keys.get("color", "white")
    if not isinstance(value, str):
        raise InputError(f'color is {quoted(value)}, but must be red, green, blue, white or "#RRGGBB"')
    if (text := value.strip().lower()) == "flash":
        raise InputError("it is for the camera's flash, and not for an indicator")
    color = Color(text)
    if not _COLOR.fullmatch(text):
        notes.append(
            f"{light.source}: {light}: took {quoted(value)} as {color.hex}; feedbackd would show white"
        )
    return color
