"""A light, as a scene holds it."""

from collections.abc import Callable, Iterable, Iterator

from lumen.chips import Wiring
from lumen.chips.plan import ENGINES, TOLERANCE, EngineName
from lumen.effects import Effect, EffectLike
from lumen.effects.compose import as_effect
from lumen.effects.effect import choice, number, whole
from lumen.engine.authoring.scene import MAX_PRIORITY
from lumen.engine.output.arbiter import Arbiter, Limit
from lumen.engine.output.claims import Claim, Showing, Terms
from lumen.errors import LumenError


class Holdings:
    """Everything that one scene has on the lights: a claim and two limits on each, at most."""

    def __init__(
        self,
        arbiter: Arbiter,
        owner: str,
        priority: int,
        parse: Callable[[str], Effect],
        failed: Callable[[Exception], None],
    ) -> None:
        self.owner = owner
        self.priority = priority
        self.parse = parse
        self._arbiter = arbiter
        self._failed = failed
        self._claims: dict[str, Claim] = {}
        self._limits: set[object] = set()
        self._closed = False

    @property
    def claims(self) -> Iterable[Claim]:
        return [claim for claim in self._claims.values() if not claim.released]

    def show(self, lights: tuple[Wiring, ...], effect: Effect, terms: Terms) -> Showing:
        self._require_open()
        showing = Showing(self._arbiter, lights, effect, terms, self._failed)
        self.release(lights)
        for claim in showing.claims:
            self._claims[claim.light.name] = claim
            self._arbiter.add(claim)
        return showing

    def release(self, lights: tuple[Wiring, ...]) -> None:
        for light in lights:
            if claim := self._claims.pop(light.name, None):
                claim.release()

    def limit(self, lights: tuple[Wiring, ...], kind: str, share: float, below: int | None) -> None:
        self._require_open()
        share = number(kind, share, 0, 1)
        for light in lights:
            self._limits.add(key := (self, light.name, kind))
            self._arbiter.limit(key, Limit(self.owner, (light.name,), below=below, **{kind: share}))

    def close(self) -> None:
        self._closed = True
        while self._claims:
            self._claims.popitem()[1].release()
        while self._limits:
            self._arbiter.limit(self._limits.pop(), None)

    def _require_open(self) -> None:
        if self._closed:
            raise LumenError(f"{self.owner} has ended, and holds no lights any more")


class Light:
    """One light or a group of them. Iterating gives each single light in turn."""

    def __init__(self, name: str, members: tuple[Wiring, ...], holdings: Holdings) -> None:
        self.name = name
        self._members = members
        self._holdings = holdings

    def __repr__(self) -> str:
        return f"<Light {self.name}>"

    def __len__(self) -> int:
        return len(self._members)

    def __iter__(self) -> Iterator["Light"]:
        return (Light(member.name, (member,), self._holdings) for member in self._members)

    @property
    def is_rgb(self) -> bool:
        """Whether it can show colours."""
        return all(len(member.outputs) == 3 for member in self._members)

    @property
    def is_flash(self) -> bool:
        """Whether it is a camera flash, which is too bright to be played with."""
        return any("flash" in member.outputs for member in self._members)

    def show(
        self,
        effect: EffectLike,
        *,
        priority: int | None = None,
        tolerance: float = TOLERANCE,
        engine: EngineName | None = None,
    ) -> Showing:
        """Show an effect, its text or a colour, in place of what this scene showed here before. Returns at once.

        `priority` is the scene's unless given. `tolerance` is the points of error that a cheaper engine may add,
        and `engine` forces one.
        """
        holdings = self._holdings
        terms = Terms(
            holdings.owner,
            holdings.priority
            if priority is None
            else whole("priority", priority, -MAX_PRIORITY, MAX_PRIORITY),
            number("tolerance", tolerance, 0, 100),
            engine and choice("engine", engine, ENGINES),
        )
        return holdings.show(
            self._members, holdings.parse(effect) if isinstance(effect, str) else as_effect(effect), terms
        )

    async def play(
        self,
        effect: EffectLike,
        *,
        priority: int | None = None,
        tolerance: float = TOLERANCE,
        engine: EngineName | None = None,
    ) -> None:
        """`show` an effect and return when it has ended. If this is cancelled, the effect stops."""
        showing = self.show(effect, priority=priority, tolerance=tolerance, engine=engine)
        try:
            await showing.wait()
        finally:
            if not showing.ended:
                showing.release()

    def release(self) -> None:
        """Let go of the light, so that what this scene hid comes back."""
        self._holdings.release(self._members)

    def dim(self, factor: float, *, below: int | None = None) -> None:
        """Multiply the current of whatever anyone shows here, or only at a priority `below` this. 1 undoes it."""
        self._holdings.limit(self._members, "dim", factor, below)

    def cap(self, share: float, *, below: int | None = None) -> None:
        """Hold whatever anyone shows here to this share of full current. Dimmer effects stay as they are."""
        self._holdings.limit(self._members, "cap", share, below)
