"""Imported patterns as the source of scene files."""

import keyword
import re
import sys
import textwrap
import unicodedata
from collections.abc import Sequence
from itertools import count

from lumen.effects.importers.pattern import Pattern
from lumen.errors import printable

_LONGEST_NAME = 60
# As a class's name these would hide what the file imports, and as a file's what Python does.
_TAKEN = {"scene", "stage", "lumen", "numpy", "anyio", "pytest", *map(str.lower, keyword.kwlist)}

_SCENE = '''\
from lumen import {imports}


class {title}(Scene):
    """{doc}"""

    priority = {priority}
    needs = ({light},)
{fields}
    async def run(self, stage: Stage) -> None:
        effect = {effect}
{playing}
'''
_TO_ITS_END = "        await stage.light({light}).play(effect)"
_UNTIL_STOPPED = """\
        stage.light({light}).show(effect)
        await (stage.after(self.timeout) if self.timeout else stage.forever())"""


def scene_sources(patterns: Sequence[Pattern], light: str) -> dict[str, str]:
    """The source of a scene that shows each pattern on `light`, by the name of its class, in their order."""
    with_variants = len({pattern.variant for pattern in patterns}) > 1
    sources: dict[str, str] = {}
    taken: set[str] = set()
    for pattern in patterns:
        stem = _title(pattern.name) + pattern.variant * with_variants
        titles = (f"{stem}{number if number > 1 else ''}" for number in count(1))
        title = next(title for title in titles if title.lower() not in taken)
        taken.add(title.lower())
        sources[title] = _source(pattern, title, light)
    return sources


def _title(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name[:_LONGEST_NAME]).encode("ascii", "ignore").decode()
    words = re.findall(r"[A-Z]+(?![a-z])[0-9]*|[A-Za-z][a-z0-9]*|[0-9]+", plain[:_LONGEST_NAME])
    title = "".join(map(str.capitalize, words))
    usable = title[:1].isalpha() and not title.lower().startswith(("test", "conftest"))
    return title if usable and title.lower() not in {*_TAKEN, *sys.stdlib_module_names} else f"Pattern{title}"


def _source(pattern: Pattern, title: str, light: str) -> str:
    doc = f"{_escaped(pattern.origin)}."
    if pattern.remark:
        doc += f"\n\n    {_escaped(pattern.remark)}\n    "
    quoted_light = f'"{_escaped(light)}"'
    return _SCENE.format(
        imports=", ".join(["Scene", "Stage", *sorted(set(re.findall(r"(\w+)\(", pattern.effect)))]),
        title=title,
        doc=doc,
        priority=pattern.priority,
        light=quoted_light,
        fields="" if pattern.ends else f"    timeout: float | None = {pattern.timeout}\n",
        effect=textwrap.indent(pattern.effect, " " * 8).lstrip(),
        playing=(_TO_ITS_END if pattern.ends else _UNTIL_STOPPED).format(light=quoted_light),
    )


def _escaped(text: str) -> str:
    """What stands for `text` between double quotes."""
    return printable(text.replace("\\", "\\\\")).replace('"', '\\"')
