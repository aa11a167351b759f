"""A log that suits the journal and the terminal, and that does not repeat without end."""

import logging
import os
import re
import time
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass

_FREE = 3  # times that a message is logged before it is thinned
_FIRST_PAUSE, _LONGEST_PAUSE = 60.0, 86_400.0  # seconds
_REMEMBERED = 512
_NUMBERS = re.compile(r"(?<![\w:.])\d+(?:\.\d+)?")  # counts and measurements, but not led2, 0x32 or file.py:7
_PRIORITIES = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4, logging.ERROR: 3}  # of syslog(3)


@dataclass
class _Seen:
    last: float
    shown: int = 0
    passed_over: int = 0
    quiet_until: float = 0.0

    @property
    def pause(self) -> float:
        return min(_FIRST_PAUSE * 4.0 ** min(self.shown - _FREE, 10), _LONGEST_PAUSE)


class Thinning(logging.Filter):
    """Lets a message through three times, and then after 1, 4, 16 ... minutes, down to once a day.

    Messages that differ only in their numbers count as one. One that has stayed away for long starts afresh.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        super().__init__()
        self._clock = clock
        self._seen: OrderedDict[str, _Seen] = OrderedDict()

    def filter(self, record: logging.LogRecord) -> bool:
        if getattr(record, "asked_for", False):
            return True
        now, text = self._clock(), record.getMessage()
        key = record.name + _NUMBERS.sub("", text[:500])
        seen = self._seen.pop(key, None)
        if seen is None or now - seen.last > max(3600, 2 * seen.pause):
            seen = _Seen(now)
        self._seen[key], seen.last = seen, now
        if len(self._seen) > _REMEMBERED:
            self._seen.popitem(last=False)
        if seen.shown >= _FREE and now < seen.quiet_until:
            seen.passed_over += 1
            return False
        seen.shown += 1
        if seen.shown >= _FREE:
            note = (
                f"{seen.passed_over} more since it was last logged"
                if seen.passed_over
                else "repeats are thinned"
            )
            record.msg, record.args = f"{text} ({note})", None
        seen.passed_over, seen.quiet_until = 0, now + seen.pause
        return True


class _Lines(logging.Formatter):
    def __init__(self, journal: bool) -> None:
        super().__init__()
        self._journal = journal

    def format(self, record: logging.LogRecord) -> str:
        who = "" if record.name == "lumen" else f"{record.name.removeprefix('lumen.')}: "
        text = who + super().format(record)
        if self._journal:  # it has the time, and takes each line's priority from a prefix
            return "\n".join(f"<{_PRIORITIES.get(record.levelno, 3)}>{line}" for line in text.split("\n"))
        level = f"{record.levelname.lower()}: " * (record.levelno >= logging.WARNING)
        return f"{self.formatTime(record, '%H:%M:%S')} {level}{text}"


def log_to_stderr() -> None:
    # A copy, because sounddevice points descriptor 2 at /dev/null while it starts, which may take for ever.
    stream = os.fdopen(os.dup(2), "w", errors="backslashreplace")
    handler, stderr = logging.StreamHandler(stream), os.fstat(2)
    handler.setFormatter(_Lines(os.environ.get("JOURNAL_STREAM") == f"{stderr.st_dev}:{stderr.st_ino}"))
    handler.addFilter(Thinning())
    logging.getLogger().addHandler(handler)
    logging.getLogger("lumen").setLevel(logging.INFO)
