"""The accounts that keep the flash LED from overheating. The datasheet sets no figures, so the board does."""

import math

import msgspec

from lumen.chips.lp39542.spec import LP39542Spec

HAIR = 1e-5  # seconds by which a timer may fire early

_SLOTS = 60  # in a window
_MOST_AHEAD = 5.0  # seconds; a pulse that is still running out is booked to its end
_WORTH_LIGHTING = 0.02  # of the budget: with less room than this, the LED would only flicker


class Account(msgspec.Struct):
    """What the LED has been through. Times are on the loop's clock, and charge is in mA·s."""

    ma: float = 0.0
    since: float = 0.0  # when it was last brought up to date
    lit_seconds: float = 0.0  # not yet paid back
    locked_until: float = 0.0
    unseen: float = 0.0  # the charge of a pulse that may come, or have come, at any time while it is lit
    slots: dict[float, float] = {}  # the charge in each stretch of time, by the stretch's end


class Heat:
    """Holds the LED to two limits.

    Lit time adds up to `torch_limit` at most, and darkness pays it all back in `torch_cooldown`. Charge adds up to
    the chip's `heat_budget` at most, over any `heat_window`. Charge is kept in slots, and a slot counts in full for
    as long as any of it is in the window, so the count is never low.
    """

    def __init__(self, chip: LP39542Spec, account: Account | None = None) -> None:
        self.account = account or Account()
        self._chip = chip
        self.limit_at = self._limit_at()  # when it has to go out, if nothing changes

    def note(self, ma: float, now: float, *, unseen: float = 0.0) -> None:
        """The LED carries `ma` from `now` on. Until it is dark, it may also take the charge `unseen`, once."""
        account, chip = self.account, self._chip
        now = max(now, account.since)
        spent, elapsed = self.limit_at <= now + HAIR, now - account.since
        lit_seconds = elapsed if account.ma else -elapsed * chip.torch_limit / chip.torch_cooldown
        account.lit_seconds = min(max(account.lit_seconds + lit_seconds, 0.0), chip.torch_limit)
        self._book_until(now)
        account.ma, account.unseen = ma, max(account.unseen, unseen)
        if not ma:
            self._book(account.unseen, now)
            account.unseen = 0.0
            if spent:
                self.rest(now + chip.torch_cooldown)
        self.limit_at = self._limit_at()

    def add_time(self, seconds: float, now: float) -> None:
        """This much time has passed that the loop's clock did not count."""
        self.account.since -= seconds
        self.note(self.account.ma, now)

    def allow_for_reboot(self, now: float) -> None:
        """An account from before the clock began again counts as if it had only just been written."""
        account = self.account
        if (ahead := account.since - now) > _MOST_AHEAD:
            account.since, account.locked_until = now, account.locked_until - ahead
            account.slots = {end - ahead: booked for end, booked in account.slots.items()}
            self.limit_at = self._limit_at()

    def rest(self, until: float) -> None:
        self.account.locked_until = max(self.account.locked_until, until)

    def ready_at(self, charge: float = 0.0) -> float:
        """When the LED, which is dark, may be lit again with room for `charge`."""
        chip, ready, room = self._chip, self.account.locked_until, self._room() - self._needed(charge)
        for end, booked in sorted(self.account.slots.items()):
            if room >= 0:
                break
            room, ready = room + booked, max(ready, end + chip.heat_window)
        return ready

    def has_room_for(self, charge: float) -> bool:
        return self._room() >= self._needed(charge)

    @property
    def out_of_time(self) -> bool:
        """Whether it is `torch_limit` that has been reached, and not the limit on charge."""
        return self.account.lit_seconds >= self._chip.torch_limit - HAIR

    def _needed(self, charge: float) -> float:
        return charge + _WORTH_LIGHTING * self._chip.heat_budget

    def _room(self) -> float:
        return self._chip.heat_budget - sum(self.account.slots.values()) - self.account.unseen

    def _limit_at(self) -> float:
        """This leaves out that the charge still to come will leave the window too, so look again then."""
        account, chip = self.account, self._chip
        if not account.ma:
            return math.inf
        runs_out = account.since + self._room() / account.ma
        for end, booked in sorted(account.slots.items()):
            if end + chip.heat_window > runs_out:
                break
            runs_out += booked / account.ma
        return min(runs_out, account.since + chip.torch_limit - account.lit_seconds)

    def _book_until(self, now: float) -> None:
        account, window = self.account, self._chip.heat_window
        t = max(account.since, now - window)
        while account.ma and t < now:
            end = min(self._slot_of(t + HAIR), now)
            self._book(account.ma * (end - t), end - HAIR)
            t = end
        account.since = now
        for end in [end for end in account.slots if end + window <= now + HAIR]:
            del account.slots[end]

    def _book(self, charge: float, t: float) -> None:
        if charge:
            end = self._slot_of(t)
            self.account.slots[end] = self.account.slots.get(end, 0.0) + charge

    def _slot_of(self, t: float) -> float:
        length = self._chip.heat_window / _SLOTS
        return math.ceil(t / length) * length
