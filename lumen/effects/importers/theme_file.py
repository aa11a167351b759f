"""One theme file of feedbackd: JSON with a list of profiles, each with a list of feedbacks."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from lumen.effects.importers.pattern import listed
from lumen.errors import InputError, quoted

PROFILES = ("full", "quiet", "silent")  # the loudest first

# feedbackd's reader allows C's comments. Strings are matched too, so that a // inside one is left alone.
_STRING_OR_COMMENT = re.compile(r'("(?:[^"\\\n]|\\.)*+"?)|//[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)
_DEEPEST = 20  # brackets


class Feedback(NamedTuple):
    source: str
    profile: str
    event: str
    type: str
    keys: Mapping[str, object]

    @property
    def is_light(self) -> bool:
        return self.type.lower() == "led"

    def __str__(self) -> str:
        return f"{quoted(self.event)} in {self.profile}"

    def skipped(self, why: object) -> str:
        """The note that it was left out."""
        return f"{self.source}: skipped {self}: {why}"


class Theme(NamedTuple):
    source: str
    parent: str
    feedbacks: list[Feedback]


def is_json(text: str) -> bool:
    """Whether it begins as JSON does. A list is no theme, but neither is its bracket an .ini file's."""
    return bool(re.match(r'\s*+(\{|\[\s*+[\[\]{"])', _without_comments(text)))


def read_theme(text: str, source: str, notes: list[str]) -> Theme:
    """Raises `InputError` if it is no theme at all. Any part that is malformed is left out, with a note."""
    theme = _decoded(text, source)
    if not isinstance(theme, dict) or not theme.keys() & {"profiles", "parent-name"}:
        raise InputError(f'{source}: is JSON, but not a feedbackd theme: it has no "profiles"')
    _note_strange_keys(theme, ("name", "parent-name", "profiles"), source, notes)
    parent = theme.get("parent-name")
    if not isinstance(parent, str | None):
        raise InputError(f"{source}: parent-name is {quoted(parent)}, but must be the name of a theme")
    profiles = _objects(theme, "profiles", source, notes)
    feedbacks = [each for _, profile in profiles for each in _feedbacks(profile, source, notes)]
    return Theme(source, (parent or "").strip(), feedbacks)


def _feedbacks(profile: Mapping[str, object], source: str, notes: list[str]) -> Iterator[Feedback]:
    if (name := _text(profile, "name").lower()) not in PROFILES:
        why = f"feedbackd has only {', '.join(PROFILES)}"
        notes.append(f"{source}: skipped the profile {quoted(profile.get('name', ''))}: {why}")
        return
    place = f"{source}: the profile {name}"
    _note_strange_keys(profile, ("name", "feedbacks"), place, notes)
    for number, keys in _objects(profile, "feedbacks", place, notes):
        event, kind = _text(keys, "event-name").lower(), _text(keys, "type")
        if not (event and event.isprintable()):
            notes.append(f'{place}: skipped feedback {number}: it has no "event-name" in plain text')
        elif not kind:
            notes.append(f'{place}: skipped {quoted(event)}: it has no "type"')
        else:
            yield Feedback(source, name, event, kind, keys)


def _objects(
    holder: Mapping[str, object], key: str, place: str, notes: list[str]
) -> Iterator[tuple[int, Mapping[str, object]]]:
    """The objects in the list under `key`, counted from 1."""
    items = holder.get(key)
    if not isinstance(items, list | None):
        notes.append(f"{place}: skipped {quoted(key)}: it is not a list")
        return
    for number, item in enumerate(items or (), 1):
        if isinstance(item, dict):
            yield number, item
        else:
            notes.append(f"{place}: skipped item {number} of {quoted(key)}: it is not an object in braces")


def _text(holder: Mapping[str, object], key: str) -> str:
    value = holder.get(key)
    return value.strip() if isinstance(value, str) else ""


def _note_strange_keys(
    holder: Mapping[str, object], known: tuple[str, ...], place: str, notes: list[str]
) -> None:
    if strange := [key for key in holder if key not in known]:
        notes.append(f"{place}: skipped {listed(strange)}: not known in a theme")


def _decoded(text: str, source: str) -> object:
    def keyed(pairs: list[tuple[str, object]]) -> dict[str, object]:
        # The keys name GObject properties, in which an underscore stands for a hyphen.
        return {key.strip().lower().replace("_", "-"): value for key, value in pairs}

    if _depth(text) > _DEEPEST:
        raise InputError(f"{source}: its brackets are nested too deeply for a feedbackd theme")
    try:
        return json.loads(_without_comments(text), object_pairs_hook=keyed)
    except json.JSONDecodeError as error:
        stray_comma = error.doc[: error.pos].rstrip().endswith(",") and error.doc.startswith(
            ("]", "}"), error.pos
        )
        why = "remove the comma before this bracket" if stray_comma else error.msg
        raise InputError(f"{source}:{error.lineno}:{error.colno}: not valid JSON: {why}") from None
    except ValueError:
        raise InputError(f"{source}: has a number with too many digits") from None


def _depth(text: str) -> int:
    depth = deepest = 0
    for bracket in re.findall(r"[][{}]", _STRING_OR_COMMENT.sub("", text)):
        depth += 1 if bracket in "[{" else -1
        deepest = max(deepest, depth)
    return deepest


def _without_comments(text: str) -> str:
    """All else keeps its line and its column."""
    return _STRING_OR_COMMENT.sub(lambda found: found[1] or re.sub(".", " ", found[0]), text)
