"""Mutes: rules that take some jobs' claims out of the mix, so that what lies beneath them shows."""

from collections.abc import Callable
from dataclasses import dataclass
from fnmatch import fnmatchcase

from lumen.boundary.owner import Owner
from lumen.engine.output.mixing.claims import Claim


@dataclass(frozen=True)
class Mute:
    """Hides the claims of the `jobs` of this name or shell pattern, and of the jobs that those have started."""

    owner: Owner
    jobs: str
    reason: str
    below: float | None = None  # only claims under this priority are hidden
    lights: frozenset[str] | None = None  # only claims on these are
    by_screen: bool = False  # it comes and goes with the screen's state, apart from the owner's other mutes
    spare: frozenset[str] = frozenset()  # the names of jobs that it leaves alone, with those that they start
    children: bool = True  # whether it also hides the jobs that `jobs` have started

    @property
    def key(self) -> tuple[object, ...]:
        """It has the owner's name, so that the next run of a job replaces the last one's mute."""
        return self.owner.name, self.jobs, self.by_screen, self.lights

    def binds(self, claim: Claim) -> bool:
        names = claim.owner.lineage if self.children else claim.owner.lineage[:1]
        return (
            (self.below is None or claim.terms.priority < self.below)
            and (self.lights is None or claim.light.name in self.lights)
            and self.spare.isdisjoint(claim.owner.lineage)
            and any(name == self.jobs or fnmatchcase(name, self.jobs) for name in names)
        )


class Mutes:
    """`changed` is called with each mute that has come or gone."""

    def __init__(self, changed: Callable[[Mute], None]) -> None:
        self._changed = changed
        self._mutes: dict[tuple[object, ...], Mute] = {}

    def reason(self, claim: Claim, apart_from: str | None = None) -> str | None:
        """Why the claim is muted, if it is. The mutes of the job `apart_from` count only if they follow the screen."""
        for mute in self._mutes.values():
            if (mute.owner.name != apart_from or mute.by_screen) and mute.binds(claim):
                return mute.reason
        return None

    def put(self, mute: Mute) -> None:
        before, self._mutes[mute.key] = self._mutes.get(mute.key), mute
        if mute != before:
            for each in filter(None, (before, mute)):
                self._changed(each)

    def of(self, owner: Owner) -> list[Mute]:
        return [mute for mute in self._mutes.values() if mute.owner is owner]

    def lift(self, which: Callable[[Mute], bool]) -> None:
        for mute in list(filter(which, self._mutes.values())):
            del self._mutes[mute.key]
            self._changed(mute)
