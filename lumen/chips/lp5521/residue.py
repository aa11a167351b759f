"""Loop counts and stored triggers that a program which was cut short may leave in its engine.

The datasheet does not say that loading clears them. So before a program that would meet one, the engine runs a scrub:
a program that counts the loop out, or takes the trigger.
"""

from collections.abc import Iterator, Mapping
from itertools import zip_longest
from typing import NamedTuple

from lumen.chips.caches import cached
from lumen.chips.lp5521 import registers as r
from lumen.chips.programs import isa
from lumen.chips.programs.isa import Branch, Peer, Trigger, Words

_LAST = isa.SLOTS - 1
_TAKING = 3  # ticks for a wait to take a trigger that is there
_ANY_ENGINE = Peer.R | Peer.G | Peer.B


class Scrub(NamedTuple):
    """Programs that have done their work after `seconds`, and then idle for ever."""

    programs: dict[str, Words]
    seconds: float


class _Patch(NamedTuple):
    commands: dict[int, isa.Command]  # by slot
    ticks: int


class Residue:
    """What each engine may hold. If it is `unknown`, that is anything; if not, nothing yet."""

    def __init__(self, *, unknown: bool) -> None:
        longest = dict.fromkeys(range(isa.SLOTS), isa.MAX_LAPS - 1) if unknown else {}
        self._counts = {output: dict(longest) for output in r.CHANNELS}  # of the branches, by slot
        self._senders = dict.fromkeys(r.CHANNELS, _ANY_ENGINE if unknown else isa.NOBODY)

    def add(self, output: str, words: Words) -> None:
        """The engine has been given these words."""
        if _is_plain(words):
            return
        self._counts[output] |= _counts(words)
        self._senders[output] |= _awaited(words)
        for receiver in self._senders:
            if any(Peer[receiver.upper()] in trigger.send for trigger in _triggers(words)):
                self._senders[receiver] |= Peer[output.upper()]

    def clear(self, output: str, words: Words) -> None:
        """These words have ended, with each loop counted out and each trigger taken."""
        if _is_plain(words):
            return
        for slot in _counts(words):
            self._counts[output].pop(slot, None)
        self._senders[output] &= ~_awaited(words)

    def scrubs(self, programs: Mapping[str, Words], *, lit: bool = False) -> list[Scrub]:
        """What has to run before these programs, in turn. Each differs from them in a few words only.

        They are dark or, if `lit`, keep the `set_pwm` that a program opens with.
        """
        if all(map(_is_plain, programs.values())):
            return []
        scrubs = []
        for patches in zip_longest(*(self._patches(*each, lit) for each in programs.items())):
            due = {output: patch for output, patch in zip(programs, patches, strict=True) if patch}
            patched = {output: _patched(programs[output], patch) for output, patch in due.items()}
            ticks = 1 + max(patch.ticks for patch in due.values())  # an engine starts on the next tick
            scrubs.append(Scrub(patched, ticks / isa.TICKS * r.SLOWEST))
        return scrubs

    def _patches(self, output: str, words: Words, lit: bool) -> Iterator[_Patch]:
        left = self._counts[output]
        # A pulse on TRIG may have come at any time.
        senders = list(_awaited(words) & (self._senders[output] | Peer.EXT))
        slots = left.keys() & _counts(words).keys()
        if _LAST in slots:
            slots |= left.keys() & {0}
        first = int(lit and 0 not in slots and isinstance(isa.decode(words[0]), isa.SetPwm))
        if earlier := {slot: left[slot] for slot in sorted(slots - {_LAST})}:
            room = max(earlier) < _LAST - 1
            yield _counting_out(earlier, senders.pop() if senders and room else None, first)
        if _LAST in slots:
            # It goes on to slot 0, so the way in from there has to be good for one pass only.
            yield _Patch(
                {0: Branch(1, _LAST), 1: Branch(0, 1), _LAST: Branch(left[_LAST], _LAST)}, left[_LAST] + 3
            )
        # A wait takes nothing unless all that it names have sent, so each sender needs one of its own.
        yield from (_counting_out({}, sender, first) for sender in senders)


def _counting_out(counts: dict[int, int], sender: Peer | None, first: int) -> _Patch:
    """Each branch jumps to itself with the count that it had, and so runs out whichever way the chip counts.

    The slots before `first` are left as they are.
    """
    commands: dict[int, isa.Command] = {}
    place = first
    for slot, count in counts.items():
        commands |= {place: Branch(0, slot)} | {slot: Branch(count, slot)}
        place = slot + 1
    ticks = first + len(commands) + sum(counts.values())
    if sender is None:
        return _Patch(commands | {place: Branch(0, place)}, ticks)
    return _Patch(commands | {place: Trigger(wait=sender), place + 1: Branch(0, place)}, ticks + _TAKING)


def _patched(words: Words, patch: _Patch) -> Words:
    return tuple(
        isa.encode(patch.commands[slot]) if slot in patch.commands else word
        for slot, word in enumerate(isa.padded(words))
    )


@cached(32)
def _is_plain(words: Words) -> bool:
    """Whether it has no counted loop and no trigger, and so neither leaves nor meets anything. Most beats' are."""
    return not (_counts(words) or any(True for _ in _triggers(words)))


def _counts(words: Words) -> dict[int, int]:
    commands = enumerate(map(isa.decode, words))
    return {slot: each.count for slot, each in commands if isinstance(each, Branch) and each.count}


def _triggers(words: Words) -> Iterator[Trigger]:
    return (each for each in map(isa.decode, words) if isinstance(each, Trigger))


def _awaited(words: Words) -> Peer:
    return Peer(sum({peer for trigger in _triggers(words) for peer in trigger.wait}))
