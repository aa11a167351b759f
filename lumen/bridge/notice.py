"""All that the daemon learns of a notification or a feedback, and a measure of who floods."""

from collections import OrderedDict
from typing import NamedTuple, Self

import anyio

MAX_WORD = 64  # characters
_HALF_LIFE = 10.0  # seconds
_FLOOD, _LULL = 100, 1.0  # so many of late are a flood, until so many seconds pass with none
_REMEMBERED = 4096  # applications and connections


class Notice(NamedTuple):
    """An event and its data. Notifications with the same application, category and urgency are one notice."""

    event: str
    data: tuple[tuple[str, str], ...]

    @classmethod
    def of(cls, event: str, /, app: str, **others: object) -> Self:
        return cls(event, tuple((key, _word(value)) for key, value in {"app": app, **others}.items()))

    @property
    def app(self) -> str:
        return self.data[0][1]


def _word(value: object) -> str:
    """Short printable text in lower case. A hint of another type counts as absent."""
    text = value.lower().strip()[:MAX_WORD] if isinstance(value, str) else ""
    return text if text.isprintable() else "".join(filter(str.isprintable, text))


class Noise:
    """How much each application, and each connection to the bus, has sent of late.

    Where not all can be served or remembered, the quiet come first.
    """

    def __init__(self) -> None:
        self._counts = OrderedDict[str, tuple[float, float]]()  # each with the time of its last rise

    def count(self, notice: Notice, sender: str) -> None:
        now = anyio.current_time()
        for name in (notice.app, sender):
            count, then = self._counts.pop(name, (0.0, now))
            self._counts[name] = 1 + count * 0.5 ** ((now - then) / _HALF_LIFE), now
        while len(self._counts) > _REMEMBERED:
            self._counts.popitem(last=False)

    def of(self, notice: Notice, sender: str) -> float:
        return sum(self._counts.get(name, (0.0, 0.0))[0] for name in (notice.app, sender))

    def is_flooding(self, notice: Notice, sender: str, now: float) -> bool:
        counts = (self._counts.get(name, (0.0, now)) for name in (notice.app, sender))
        return any(count > _FLOOD and now - then < _LULL for count, then in counts)
