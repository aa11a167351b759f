"""What an MCE file says about its patterns together: the lists under `[LED]`, and the combination rules."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from lumen.effects.importers.keyfile import Entry, Group
from lumen.effects.importers.pattern import Pattern, listed
from lumen.errors import quoted

_LOADED, _REQUIRED, _DISABLED = "ledpatterns", "ledpatternsrequired", "ledpatternsdisabled"
_RULES = "combinationrules"
_LISTS = (_LOADED, _REQUIRED, _DISABLED, _RULES)


class Lists:
    """The group `[LED]`. Patterns and rules are known here by their names in lower case."""

    def __init__(self, entries: Mapping[str, Entry]) -> None:
        self._entries = entries
        self._rules = self._names(_RULES)
        self.disabled = self._names(_DISABLED)

    def is_rule(self, key: str) -> bool:
        return key in self._rules or key.startswith("combination")

    def shared_rules(self) -> dict[str, Entry]:
        """The rules that stand beside their list, which are taken to be for every group."""
        return {key: entry for key, entry in self._entries.items() if key not in _LISTS and self.is_rule(key)}

    def in_force(self, rules: Mapping[str, Entry], source: str, notes: list[str]) -> Iterator[Entry]:
        """Those that CombinationRules lists. A device's file may leave the list to another, and then all count."""
        for key, rule in rules.items():
            if key in self._rules or _RULES not in self._entries:
                yield rule
            else:
                notes.append(rule.skipped(source, "CombinationRules does not list it"))

    def notes(self, groups: Sequence[Group], source: str) -> Iterator[str]:
        """On the keys that mean nothing, and on the lists that do not agree with the groups."""
        shared = self.shared_rules()
        defined = {key: entry for group in groups for key, entry in group.entries.items()}
        for key, entry in self._entries.items():
            if key not in _LISTS and key not in shared:
                yield entry.skipped(source, "it is not a key of [LED] that lumen knows")
            elif key in (_LOADED, _REQUIRED, _RULES):
                names = self._names(key)
                if missing := [
                    name for each, name in names.items() if not (each in defined or each in shared)
                ]:
                    yield f"{source}:{entry.line}: no imported group has {listed(missing)}"
        if entry_of_loaded := self._entries.get(_LOADED):
            known = self._names(_LOADED) | self.disabled
            patterns = (entry for key, entry in defined.items() if key.startswith("pattern"))
            if unlisted := [entry.name for entry in patterns if entry.name.lower() not in known]:
                yield (
                    f"{source}:{entry_of_loaded.line}: LEDPatterns leaves out {listed(unlisted)}, "
                    "which MCE would not load; lumen imports all that it can"
                )

    def _names(self, key: str) -> dict[str, str]:
        names = self._entries[key].fields if key in self._entries else ()
        return {name.lower(): name for name in names if name}


def combined(
    patterns: Mapping[str, Pattern], rules: Iterable[Entry], heading: str, source: str, notes: list[str]
) -> Iterator[Pattern]:
    """One group's patterns, each with what it `combines`. A rule is `Result;Part;Part...`."""
    combines: defaultdict[str, dict[tuple[str, ...], None]] = defaultdict(dict)
    parts_of: defaultdict[str, set[str]] = defaultdict(set)
    for rule in rules:
        names = [name for name in rule.fields if name]
        if len(names) < 2:
            notes.append(rule.skipped(source, "a rule that combines patterns is RESULT;PATTERN;PATTERN..."))
            continue
        result, *parts = map(str.lower, names)
        if missing := [name for name in dict.fromkeys(names) if name.lower() not in patterns]:
            why = f"it combines patterns that were not imported from {heading}: {listed(missing)}"
            notes.append(rule.skipped(source, why))
        elif result in _with_their_parts(parts, parts_of):
            notes.append(rule.skipped(source, f"it would make {quoted(names[0])} depend on itself"))
        else:
            parts_of[result].update(parts)
            combines[result][tuple(patterns[part].name for part in dict.fromkeys(parts))] = None
    return (pattern._replace(combines=tuple(combines[key])) for key, pattern in patterns.items())


def _with_their_parts(keys: Iterable[str], parts_of: Mapping[str, set[str]]) -> set[str]:
    """These patterns, those that they combine, and so on."""
    found: set[str] = set()
    new = set(keys)
    while new:
        found |= new
        new = set[str]().union(*(parts_of.get(key, ()) for key in new)) - found
    return found
