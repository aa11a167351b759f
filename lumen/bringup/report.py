"""What a bring-up found, and the board keys that follow: as text to keep or send, and as data."""

import json
import platform
import textwrap
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from importlib.metadata import version
from typing import Any

from lumen.board import Board
from lumen.board.report import board_lines
from lumen.chips.experiments import Finding, Key
from lumen.errors import printable

_MARKS = {"ok": "ok", "fault": "FAULT", "unsettled": "?"}
_WIDTH = 110


@dataclass
class Report:
    """`findings` are by the board file's table that they are about, such as "chips.panel" or "lights.status"."""

    board: Board
    simulated: bool
    answered_by: str
    findings: dict[str, list[Finding]] = field(default_factory=dict)
    finished: bool = False

    @property
    def counts(self) -> Counter[str]:
        return Counter(finding.verdict for findings in self.findings.values() for finding in findings)

    @property
    def keys(self) -> dict[str, dict[str, Key]]:
        """For each table, the keys that the board file does not have so already."""
        changes: dict[str, dict[str, Key]] = {}
        for table, findings in self.findings.items():
            for key, value in (item for finding in findings for item in finding.keys.items()):
                if getattr(self._subject(table), key) != value:
                    changes.setdefault(table, {})[key] = value
        return changes

    def title(self, table: str) -> str:
        kind, _, name = table.partition(".")
        return str(self._subject(table)) if kind == "chips" else f"{kind.removesuffix('s')} {name}"

    def data(self) -> dict[str, Any]:
        findings = [
            {
                "table": table,
                "topic": each.topic,
                "verdict": each.verdict,
                "value": each.value,
                "text": each.text,
            }
            for table, own in self.findings.items()
            for each in own
        ]
        ok = self.finished and not self.counts["fault"]
        return {
            "ok": ok,
            "finished": self.finished,
            **self._circumstances(),
            "findings": findings,
            "keys": self.keys,
        }

    def lines(self) -> Iterator[str]:
        """The whole report."""
        yield "lumen bringup"
        for key, value in self._circumstances().items():
            yield f"  {key.replace('_', ' ')}: {printable(str(value).lower() if key == 'simulated' else value)}"
        for table, findings in self.findings.items():
            yield from ("", self.title(table), *map(finding_text, findings))
        yield from ("", *self.conclusion(), "", "The board, as lumen understood it:", "")
        yield from board_lines(self.board)

    def conclusion(self) -> Iterator[str]:
        counts = self.counts
        summary = f"{counts['ok']} ok, {counts['fault']} at fault, {counts['unsettled']} not settled."
        yield summary if self.finished else f"Stopped before the end: {summary}"
        if not (keys := self.keys):
            yield "No change to the board file follows."
            return
        whose = " They are true of the simulators, and say nothing of a real board." * self.simulated
        yield f"Set these keys in the board file.{whose}"
        for table, own in keys.items():
            yield from ("", f"[{table}]")
            for key, value in own.items():
                yield f"{key} = {value:#04x}" if key == "address" else f"{key} = {json.dumps(value)}"

    def _circumstances(self) -> dict[str, Any]:
        return {
            "board": self.board.source or "the built-in handheld",
            "simulated": self.simulated,
            "answered_by": self.answered_by,
            "date": date.today().isoformat(),
            "lumen": version("lumen-lighting"),
            "system": f"{platform.system()} {platform.release()} {platform.machine()}",
        }

    def _subject(self, table: str) -> object:
        kind, _, name = table.partition(".")
        return getattr(self.board, kind)[name]


def finding_text(finding: Finding) -> str:
    start = f"  {_MARKS[finding.verdict]:5}  {finding.topic}: "
    return textwrap.fill(printable(finding.text), _WIDTH, initial_indent=start, subsequent_indent=" " * 9)
