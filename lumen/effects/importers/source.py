"""Imported patterns as the source of scene files, and as the lines of lumen.toml that start those scenes."""

import glob
import keyword
import re
import sys
import textwrap
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import count

from lumen.effects.importers.pattern import Pattern
from lumen.errors import printable
from lumen.naming import name_of_class

_LONGEST_NAME = 60
# As a class's name these would hide what the file imports, and as a file's what Python does.
_TAKEN = {"scene", "stage", "lumen", "numpy", "anyio", "pytest", *map(str.lower, keyword.kwlist)}

_WIDTH = 88  # ruff's default, within which it leaves a line as it is

_SCENE = '''\
from lumen import {imports}


class {title}(Scene):
    """{doc}"""

    priority = {priority}
    needs = ({light},)
{fields}
    async def run(self, stage: Stage) -> None:
{body}
'''
_COMBINE = '''
    async def _combine(self, stage: Stage, result: str, *rules: list[str]) -> None:
        """Run the scene `result` while all the scenes of any one rule run."""
        parts = [stage.running(name) for rule in rules for name in rule]
        job = None
        async for _ in combine(lambda *running: running, *parts):
            wanted = any(all(map(stage.is_running, rule)) for rule in rules)
            if wanted and not stage.is_running(result):
                job = stage.start(result, lights=self.lights)
            elif job and not wanted:
                job.stop()
'''
_TIME_UP = "stage.after(self.timeout) if self.timeout else stage.forever()"

_Combinations = Mapping[str, Sequence[Sequence[str]]]  # the rules for each result, all by the names of scenes


def scene_sources(patterns: Sequence[Pattern], light: str) -> dict[str, str]:
    """The source of a scene that shows each pattern on `light`, by the name of its class, in their order."""
    titles = _titles(patterns)
    combinations = _combinations(patterns, [*map(name_of_class, titles)])
    return {
        title: _source(pattern, title, _string(light), combinations.get(name_of_class(title), {}))
        for pattern, title in zip(patterns, titles, strict=True)
    }


def notify_rules(patterns: Sequence[Pattern], light: str = "status") -> str:
    """The lines of lumen.toml by which the scenes of these patterns answer their feedbackd events."""
    other_light = "" if light == "status" else f"light = {_string(light)}\n"
    return "\n".join(
        "[[plugins.notify.rules]]\n"
        f"feedback = {_string(glob.escape(pattern.feedback))}\n"
        f'scene = "{name_of_class(title)}"\n{other_light}'
        for pattern, title in zip(patterns, _titles(patterns), strict=True)
        if pattern.feedback
    )


def _titles(patterns: Sequence[Pattern]) -> list[str]:
    with_variants = len({pattern.variant for pattern in patterns}) > 1
    taken: dict[str, str] = {}
    for pattern in patterns:
        stem = _title(pattern.name) + re.sub("[^A-Za-z0-9]", "", pattern.variant) * with_variants
        titles = (f"{stem}{number if number > 1 else ''}" for number in count(1))
        title = next(title for title in titles if title.lower() not in taken)
        taken[title.lower()] = title
    return list(taken.values())


def _title(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name[:_LONGEST_NAME]).encode("ascii", "ignore").decode()
    words = re.findall(r"[A-Z]+(?![a-z])[0-9]*|[A-Za-z][a-z0-9]*|[0-9]+", plain[:_LONGEST_NAME])
    title = "".join(map(str.capitalize, words))
    usable = title[:1].isalpha() and not title.lower().startswith(("test", "conftest"))
    return title if usable and title.lower() not in {*_TAKEN, *sys.stdlib_module_names} else f"Pattern{title}"


def _combinations(patterns: Sequence[Pattern], names: Sequence[str]) -> Mapping[str, _Combinations]:
    """The combinations that each scene starts. A rule falls to its first part, without which it cannot hold."""
    scenes = {(each.variant, each.name): name for each, name in zip(patterns, names, strict=True)}
    by_scene: defaultdict[str, dict[str, list[list[str]]]] = defaultdict(dict)
    for pattern, result in zip(patterns, names, strict=True):
        rules = [[scenes.get((pattern.variant, part), "") for part in rule] for rule in pattern.combines]
        rules = [rule for rule in rules if rule and all(rule)]
        for first, *_ in rules:
            by_scene[first][result] = rules
    return by_scene


def _source(pattern: Pattern, title: str, light: str, combinations: _Combinations) -> str:
    doc = f"{_escaped(pattern.origin)}."
    if pattern.remark:
        doc += f"\n\n    {_escaped(pattern.remark)}\n    "
    functions = {*re.findall(r"(\w+)\(", pattern.effect), *(["combine"] if combinations else [])}
    scene = _SCENE.format(
        imports=", ".join(["Scene", "Stage", *sorted(functions)]),
        title=title,
        doc=doc,
        priority=pattern.priority,
        light=light,
        fields="" if pattern.ends else f"    timeout: float | None = {pattern.timeout}\n",
        body=textwrap.indent("\n".join(_statements(pattern, light, combinations)), " " * 8),
    )
    return scene + _COMBINE * bool(combinations)


def _statements(pattern: Pattern, light: str, combinations: _Combinations) -> Iterator[str]:
    yield f"effect = {pattern.effect}"
    if pattern.screen:
        # A combination that it starts has a policy of its own.
        alone = ", children=False" if combinations else ""
        yield f"stage.only_with_screen({', '.join(map(_string, pattern.screen))}{alone})"
    for result, rules in combinations.items():
        arguments = ["self._combine", "stage", _string(result), *map(_list, rules)]
        yield f"stage.spawn(\n{_one_to_a_line(arguments)})"
    if pattern.ends:
        yield f"await stage.light({light}).play(effect)"
        return
    yield f"stage.light({light}).show(effect)"
    if pattern.clear_on_unlock:
        yield f"time_up = {_TIME_UP}"
        yield 'await stage.first(time_up, anext(stage.events("screen.unlocked")))'
    else:
        yield f"await ({_TIME_UP})"


def _list(names: Sequence[str]) -> str:
    """A list of strings, as an argument on a line of its own in `run`."""
    line = f"[{', '.join(map(_string, names))}]"
    return line if len(line) < _WIDTH - 12 else f"[\n{_one_to_a_line([*map(_string, names)])}]"


def _one_to_a_line(items: Sequence[str]) -> str:
    return textwrap.indent("".join(f"{item},\n" for item in items), " " * 4)


def _string(text: str) -> str:
    return f'"{_escaped(text)}"'


def _escaped(text: str) -> str:
    """What stands for `text` between double quotes."""
    return printable(text.replace("\\", "\\\\")).replace('"', '\\"')
