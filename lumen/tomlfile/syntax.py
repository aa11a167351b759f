"""TOML text to plain values with lower-case keys, reading on past a line that cannot be understood."""

import re
import tomllib
from typing import Any

from lumen.errors import quoted
from lumen.tomlfile.faults import Faults, Place, dotted

MAX_CHARACTERS = 1 << 18
MAX_LINE = 4000  # characters
MAX_NESTING = 8
MAX_BAD_LINES = 10

UNREADABLE = "\0"  # stands in for a value whose fault has been noted already

_TOKEN = re.compile(
    r"""
      (?P<text> \#.* | "{3}(?s:\\.|[^\\])*?(?:"{3,5}|\\?\Z) | '{3}(?s:.*?)(?:'{3,5}|\Z)
              | "(?:\\.|[^"\\\n])*"? | '[^'\n]*'? )
    | (?P<cased> \b(?:true|false|nan|inf|0x)(?:\b|(?<=x)) )
    | =[ \t]*(?P<comma> [-+]?\d+,\d+ ) (?=[ \t]*(?:[,}\#]|$))
    | (?P<open> [\[{] ) | (?P<close> [\]}] ) | (?P<dots> (?:\.[^.\n=,\#\[\]]*){64} )
    """,
    re.VERBOSE | re.IGNORECASE | re.MULTILINE,
)
_POSITION = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)$")
_ASSIGNMENT = re.compile(r"\s*([-\w.]+)\s*=(.*)")
_OF_ONE_LINE = ("Invalid value", "Expected newline", "Illegal character", "Cannot overwrite", "Unescaped")
_TOO_DEEP = f"nested deeper than the limit of {MAX_NESTING}; is it the right file?"


def read_document(text: str, faults: Faults) -> dict[str, Any]:
    """The file's values. Raises `InputError` only where there is no way to read on."""
    _check_size(text, faults)
    lines = _mended(text, faults).split("\n")
    for _ in range(MAX_BAD_LINES):
        try:
            document = tomllib.loads("\n".join(lines))
        except tomllib.TOMLDecodeError as error:
            if not _pass_over(str(error), lines, faults):
                break
        except RecursionError:
            faults.add(0, _TOO_DEEP)
            break
        else:
            folded: dict[str, Any] = _folded(document, (), faults)
            return folded
    faults.check()
    raise AssertionError("a fault was noted")


def _check_size(text: str, faults: Faults) -> None:
    if len(text) > MAX_CHARACTERS:
        faults.add(0, f"larger than the limit of {MAX_CHARACTERS // 1024} KiB; is it the right file?")
        faults.check()
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > MAX_LINE:
            faults.add(number, f"longer than the limit of {MAX_LINE} characters; break the line")
    faults.check()


def _mended(text: str, faults: Faults) -> str:
    """Lower the case of `True` and `0X32`, and quote `2,5` so that its key's own check can explain it."""
    depth = 0

    def mend(token: re.Match[str]) -> str:
        nonlocal depth
        depth += (token.lastgroup == "open") - (token.lastgroup == "close")
        if depth > MAX_NESTING or token["dots"]:
            faults.add(text.count("\n", 0, token.start()) + 1, _TOO_DEEP)
            faults.check()
        if token["comma"]:
            return f'= "{token["comma"]}"'
        return token[0].lower() if token["cased"] else token[0]

    return _TOKEN.sub(mend, text)


def _pass_over(message: str, lines: list[str], faults: Faults) -> bool:
    """Note a syntax error, and blank out its value if the rest of the file can do without."""
    position = _POSITION.search(message)
    problem = _POSITION.sub("", message)
    number = int(position[1]) if position and position[1] else len("\n".join(lines).rstrip().split("\n"))
    line = lines[number - 1]
    assignment = _ASSIGNMENT.fullmatch(line)
    faults.add(number, f"cannot read {quoted(line.strip())}; {_remedy(problem, assignment)}")
    if not assignment or line.count("[") != line.count("]") or not problem.startswith(_OF_ONE_LINE):
        return False
    lines[number - 1] = "" if "overwrite" in problem else f'{assignment[1]} = "\\u0000"'
    return True


def _remedy(problem: str, assignment: re.Match[str] | None) -> str:
    value = assignment[2].strip() if assignment else ""
    if "twice" in problem or "overwrite" in problem:
        return "it is given twice, so remove or rename one"
    if "immutable namespace" in problem:
        return "it is given above on one line, as key = [...] or key = {...}; write all of its entries in one way"
    if re.search(r"=\s*(?!true|false)[A-Za-z]", re.sub(r"\"[^\"]*\"|'[^']*'", "", value)):
        return 'text needs quotes, as in color = "red"'
    if re.search("[“”„‘’]", value):  # noqa: RUF001
        return 'use straight quotes (")'
    if value[:1].isdigit():
        return "write a plain number with no unit or leading zero, such as 5600, 2.5 or 0x32"
    if value[:1].isalpha():
        return f"text needs quotes, as in {quoted(value.partition('#')[0].strip())}"
    return (
        f"{quoted(problem, 100)[1:-1].lower()} (lines are [table] or key = value, and comments begin with #)"
    )


def _folded(value: Any, place: Place, faults: Faults) -> Any:
    if len(place) > MAX_NESTING:
        faults.add(faults.line_of(place), _TOO_DEEP)
        faults.check()
    if isinstance(value, list):
        return [_folded(item, (*place, index), faults) for index, item in enumerate(value)]
    if not isinstance(value, dict):
        return value
    table: dict[str, Any] = {}
    for written, item in value.items():
        key = written.lower()
        _merge(table, key, _folded(item, (*place, key), faults), place, faults)
    return table


def _merge(table: dict[str, Any], key: str, value: Any, place: Place, faults: Faults) -> None:
    """`[Chips.a]` and `[chips.b]` are one table, but no value may be given twice."""
    place = (*place, key)
    if key not in table:
        table[key] = value
    elif isinstance(value, dict) and isinstance(table[key], dict):
        for inner, item in value.items():
            _merge(table[key], inner, item, place, faults)
    else:
        problem = "is given twice, as letter case does not count; remove or rename one"
        faults.add(faults.line_of(place), f"{dotted(place)} {problem}")
