"""What only one part of a board may have: an address, an output, a GPIO line."""

import re
from collections.abc import Hashable

from lumen.errors import quoted
from lumen.tomlfile import Table

_PIN = re.compile(r"(?:/dev/)?gpiochip([0-9]{1,4}) *: *([0-9]{1,4})")


class Reservations:
    """Which chip, light or button each was given to, while a board file is read."""

    def __init__(self) -> None:
        self._holders: dict[Hashable, str] = {}
        self._interrupts: set[str] = set()

    def reserve(self, thing: Hashable, holder: str) -> str | None:
        """Give `thing` to `holder` if it is free. If it is not, return whose it is."""
        first = self._holders.get(thing)
        self._holders.setdefault(thing, holder)
        return first

    def pin(
        self, table: Table, key: str, text: str | None, holder: str, *, interrupt: bool = False
    ) -> str | None:
        """Reserve a GPIO line, and return its standard name. Interrupt pins are open drains, and may share one."""
        if text is None:
            return None
        if not (match := _PIN.fullmatch(text.strip().lower())):
            table.fault(key, f'is {quoted(text)}; name a GPIO chip and a line of it, as in "gpiochip0:17"')
            return None
        pin = f"gpiochip{int(match[1])}:{int(match[2])}"
        rival = self.reserve(pin, holder)
        if rival and not (interrupt and pin in self._interrupts):
            table.fault(key, f'is "{pin}", as is {rival}; only interrupt pins may share a line')
        elif interrupt:
            self._interrupts.add(pin)
        return pin
