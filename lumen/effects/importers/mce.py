"""The LED patterns in an .ini file of MCE, the mode control of Maemo, MeeGo and Sailfish OS."""

import re
from collections.abc import Iterator, Mapping

from lumen.effects.importers.keyfile import Entry, Group, read_groups
from lumen.effects.importers.mce_formats import FORMATS, MONOCHROMIC, Format
from lumen.effects.importers.mce_rules import Lists, combined
from lumen.effects.importers.pattern import Pattern, listed
from lumen.errors import InputError, quoted, unknown

_LISTS = "led"  # the group that lists the names of patterns and rules
_BOOLEANS = {"0": False, "false": False, "1": True, "true": True}
# The words of MCE's own names, by which a name that has lost its capitals is still taken apart.
_WORD = re.compile(
    "pattern|and|battery|call|charging|common|communication|device|dimmed|display|email|error|example|feedback|"
    "flat|full|im|notification|off|on|power|sms|soft|user|webcam|active",
    re.IGNORECASE | re.ASCII,
)


def parse_mce(text: str, source: str, group: str | None = None) -> tuple[list[Pattern], list[str]]:
    """The patterns of every group, or of one, and a note on each thing that was left out.

    As in MCE, a pattern that is malformed is skipped, and of two with one name the later counts.
    """
    groups, notes = read_groups(text, source, lambda key: key == _LISTS or key in FORMATS)
    lists = Lists(groups.pop(_LISTS).entries if _LISTS in groups else {})
    chosen = [_chosen(group, groups)] if group else [key for key in groups if key.startswith("led")]
    patterns: list[Pattern] = []
    for key in chosen:
        if key in FORMATS:
            patterns += _patterns(groups[key], FORMATS[key], lists, source, notes)
        else:
            lysti = "it is for an LP5523, whose instructions differ"
            why = lysti if "lysti" in key else "its format is unknown"
            notes.append(f"{source}: skipped the group {quoted(groups[key].heading)}: {why}")
    notes += lists.notes([groups[key] for key in chosen if key in FORMATS], source)
    if others := [each.heading for key, each in groups.items() if key not in chosen]:
        why = "not the one asked for" if group else "not known to hold LED patterns"
        notes.append(f"{source}: skipped the group{'s' * (len(others) > 1)} {listed(others)}: {why}")
    return patterns, notes


def _chosen(group: str, groups: Mapping[str, Group]) -> str:
    wanted = group.strip("[] ").lower()
    for key in groups:
        variant = FORMATS[key].variant.lower() if key in FORMATS else key
        if key in (wanted, f"ledpattern{wanted}", f"led{wanted}") or variant == wanted.removeprefix(
            "ledpattern"
        ):
            return key
    raise unknown("group", group, groups)


def _patterns(group: Group, format: Format, lists: Lists, source: str, notes: list[str]) -> Iterator[Pattern]:
    if "monochromic" in format.settings and _is_true(group.entries.get("monochromic"), source, notes):
        format = MONOCHROMIC
    patterns: dict[str, Pattern] = {}
    rules = lists.shared_rules()
    for key, entry in group.entries.items():
        if key in lists.disabled:
            notes.append(entry.skipped(source, "LEDPatternsDisabled names it"))
        elif lists.is_rule(key):
            rules[key] = entry
        elif key not in format.settings:
            try:
                patterns[key] = format.pattern(entry, _short_name(entry.name, group))
            except InputError as error:
                notes.append(entry.skipped(source, error))
    return combined(patterns, lists.in_force(rules, source, notes), group.heading, source, notes)


def _is_true(entry: Entry | None, source: str, notes: list[str]) -> bool:
    if entry is None:
        return False
    if (value := ";".join(entry.fields).lower()) not in _BOOLEANS:
        notes.append(entry.skipped(source, f"it is {quoted(value)}, but must be 0, 1, false or true"))
    return _BOOLEANS.get(value, False)


def _short_name(name: str, group: Group) -> str:
    """The name with its capitals, and without "Pattern" unless that tells it from another."""
    if (name.islower() or name.isupper()) and not _WORD.sub("", name):
        name = "".join(map(str.capitalize, _WORD.findall(name)))
    short = re.sub("(?i)^pattern(?=.)", "", name)
    return name if short.lower() in group.entries else short
