"""GLib's key files, as MCE's .ini files are: `[Group]`, and then lines of `Name=field;field;...`."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from lumen.effects.importers.pattern import MAX_PATTERNS
from lumen.errors import InputError, quoted


class Entry(NamedTuple):
    line: int
    name: str
    fields: list[str]

    def skipped(self, source: str, why: object) -> str:
        """The note that it was left out."""
        return f"{source}:{self.line}: skipped {quoted(self.name)}: {why}"


class Group(NamedTuple):
    heading: str
    entries: dict[str, Entry]  # by the name in lower case


def read_groups(text: str, source: str, wanted: Callable[[str], bool]) -> tuple[dict[str, Group], list[str]]:
    """Every group, by its heading in lower case, and a note on each line that was left out.

    Only the groups that are `wanted` have their entries read. Of two entries with one name the later counts.
    """
    groups: dict[str, Group] = {}
    notes: list[str] = []
    entries, count = None, 0
    for number, line in _lines(text):
        if line.startswith("["):
            heading = line[1:].partition("]")[0].strip()
            group = groups.setdefault(heading.lower(), Group(heading, {}))
            entries = group.entries if wanted(heading.lower()) else None
        elif entries is not None:
            _add(entries, number, line, source, notes)
        elif groups:
            continue
        else:
            notes.append(f"{source}:{number}: skipped {quoted(line)}: it comes before any [group]")
        if (count := count + 1) > MAX_PATTERNS:
            raise InputError(f"{source}:{number}: more than {MAX_PATTERNS} lines of patterns; split the file")
    return groups, notes


def _lines(text: str) -> Iterator[tuple[int, str]]:
    stripped = enumerate(map(str.strip, text.split("\n")), 1)
    return ((number, line) for number, line in stripped if line and line[0] not in "#;")


def _add(entries: dict[str, Entry], number: int, line: str, source: str, notes: list[str]) -> None:
    name, equals, value = (part.strip() for part in line.partition("="))
    if not (name and equals):
        notes.append(f"{source}:{number}: skipped {quoted(line)}: it is not NAME=FIELD;FIELD;...")
        return
    if earlier := entries.get(name.lower()):
        notes.append(earlier.skipped(source, f"line {number} has it again"))
    # GLib takes neither a comment after the value nor quotes round it, but what they mean is plain.
    value = f" {value}".partition(" # ")[0].strip().strip("\"'")
    fields = [field.strip() for field in value.removesuffix(";").split(";")]
    entries[name.lower()] = Entry(number, name, fields)
