"""The account that keeps the flash LED from overheating. The datasheet sets no figures, so the board does."""

import math


class Heat:
    """Lit time adds up. Dark time pays it back, all of `limit` in `cooldown`.

    At the limit, the LED is locked out until everything is paid back.
    """

    def __init__(self, limit: float, cooldown: float) -> None:
        self.locked_until = -math.inf
        self._limit, self._cooldown = limit, cooldown
        self._owed, self._since, self._lit = 0.0, 0.0, False

    @property
    def limit_at(self) -> float:
        """When the limit will be reached, if nothing changes."""
        return self._since + self._limit - self._owed if self._lit else math.inf

    def note(self, lit: bool, now: float) -> None:
        """The LED is lit or dark from `now` on."""
        elapsed = now - self._since
        owed = self._owed + (elapsed if self._lit else -elapsed * self._limit / self._cooldown)
        if self._lit and not lit and owed >= self._limit - 1e-5:
            self.rest(now + self._cooldown)
        self._owed, self._since, self._lit = min(max(owed, 0.0), self._limit), now, lit

    def carry_on_from(self, earlier: "Heat", now: float) -> None:
        """Take over an account, whose LED is dark by `now`."""
        earlier.note(False, now)
        self._owed, self._since, self.locked_until = (
            min(earlier._owed, self._limit),
            now,
            earlier.locked_until,
        )
        if earlier._owed >= self._limit:  # the limit has been lowered
            self.rest(now + self._cooldown)

    def rest(self, until: float) -> None:
        self.locked_until = max(self.locked_until, until)

    def allows(self, now: float) -> bool:
        return self.locked_until <= now + 1e-6 < self.limit_at
