"""What a compiler is asked, what it answers, and the rule by which it picks an engine."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, get_args

from lumen.bus.pace import FAST_I2C
from lumen.chips.ladder import Ladder
from lumen.chips.wiring import Wiring
from lumen.effects import AudioSync, Effect, Program, Timeline
from lumen.effects.musical import Musical
from lumen.effects.passages import first_passage
from lumen.errors import InputError

EngineName = Literal["static", "program", "pattern", "blink", "fade", "audio-sync", "paged", "stream"]
ENGINES: tuple[EngineName, ...] = get_args(EngineName)  # the cheapest first
HOST_ENGINES = ("paged", "stream")

TOLERANCE = 2.0  # points that a cheaper engine may lose against the best
MAX_PERIOD_ERROR = 5.0  # per cent; the chips' oscillators are no better
POOR = 5.0  # points of error above which a plan says that the light cannot show the effect well
WORST = 100.0  # the most points that are reported; a lowest step may be any multiple of a dimmed full level


@dataclass(frozen=True)
class Wish:
    """What one light should show."""

    light: Wiring
    effect: Timeline | Program | AudioSync | None  # None: values that arrive live, and can only be streamed
    gain: float = 1.0  # the dimmer, above 0: it scales the current to aim at
    tolerance: float = TOLERANCE
    engine: EngineName | None = None  # forced by the user
    native_only: bool = False  # the host is about to suspend, so only what the chip does alone will work
    running: EngineName | None = None  # the engine that shows this effect now; preferred, to avoid a restart
    sync: Literal["lead", "follow"] | None = None  # whether it sends or awaits the pulses on the `sync_line`
    byte_seconds: float = FAST_I2C  # what the chip's bus takes over a byte, addresses included
    ceiling: float = 1.0  # the share of `max_ma` that no output may exceed, whatever step is nearest
    tied: bool = False  # it has the same priority as the wish before it
    exact: bool = False  # no other light may change what it shows, since its flashes are being counted

    @classmethod
    def of(cls, light: Wiring, effect: Effect | None, **terms: Any) -> "Wish":
        """The wish for any effect. One that follows a signal becomes None: a compiler needs no more of it.

        One that counts beats becomes its first passage, at the usual tempo.
        """
        effect = first_passage(effect) if isinstance(effect, Musical) else effect
        return cls(light, effect if isinstance(effect, Timeline | Program | AudioSync) else None, **terms)

    @property
    def full_ma(self) -> float:
        """The average current of an output at full level."""
        return self.light.max_ma * self.gain

    @property
    def most_ma(self) -> float:
        """The hard limit on an output's average current. `full_ma` is only a target, and may be rounded up."""
        return self.light.max_ma * self.ceiling

    @property
    def must_stream(self) -> bool:
        """Whether no other engine can be chosen, so that none need be fitted."""
        return self.engine == "stream" and not self.native_only

    @property
    def timeline(self) -> Timeline | None:
        """The timeline to show, grey on a one-output light. Output `i` shows channel `i`. None if live."""
        timeline = self.effect
        if isinstance(timeline, Program):
            from lumen.chips.programs.playback import program_timeline

            timeline = program_timeline(timeline)
        if not isinstance(timeline, Timeline):
            return None
        return timeline.grey if len(self.light.outputs) == 1 else timeline


def tiers(wishes: Sequence[Wish]) -> list[list[Wish]]:
    """The wishes in groups of one priority."""
    groups: list[list[Wish]] = []
    for wish in wishes:
        groups += [] if wish.tied and groups else [[]]
        groups[-1].append(wish)
    return groups


class Refusal(NamedTuple):
    """Why an engine was not used."""

    engine: EngineName
    reason: str


@dataclass(frozen=True)
class LightPlan:
    """How one light shows its effect, and how well."""

    engine: EngineName
    error: float = 0.0  # points
    period_error: float = 0.0  # per cent
    duration: float | None = None  # of a finite effect, as the chip will time it
    interrupts: bool = False  # the chip's interrupt line is wired, and will say when it has ended
    ladders: tuple[Ladder, ...] = ()  # for each output, if the host writes values: `static` and `stream`
    content: Hashable = None  # register contents, in a form that only this chip's driver reads
    # Equal in two plans if the chip can go from one to the other without restarting, as when only currents differ.
    motion: Hashable = None
    refusals: tuple[Refusal, ...] = ()
    notes: tuple[str, ...] = ()  # for the user: where the light differs from the effect, and why
    listing: tuple[str, ...] = ()
    figures: Mapping[str, float] = field(default_factory=dict, hash=False)  # such as "words", "supply_ma"
    overrun: float = 0.0  # seconds by which a slow oscillator may make it outlast `duration`
    period: float | None = None  # of a loop, as the chip will time it; None if that is the effect's own
    lead_in: float | None = None  # seconds until the chip is at the top of that loop; None likewise
    gain: float | None = field(default=None, compare=False)  # the wish's, or what the budget left of that
    host_stops: bool = False  # the engine would play it again, unless the host stopped it in time

    @property
    def native(self) -> bool:
        """Whether the chip does it alone."""
        return self.engine not in HOST_ENGINES and not self.host_stops

    def place(self, timeline: Timeline, elapsed: float) -> float:
        """Where in its timeline the light is, `elapsed` seconds after the chip began, at a nominal clock."""
        intro, lap = timeline.intro.duration, timeline.loop.duration
        timed = self.lead_in if lap else self.duration
        lead_in = intro if timed is None else timed
        if elapsed < lead_in:
            return elapsed * intro / lead_in
        return intro + (elapsed - lead_in) * (lap / self.period if self.period else 1)

    def noting(self, *notes: str) -> "LightPlan":
        return replace(self, notes=(*self.notes, *notes))


@dataclass(frozen=True)
class Plan:
    """How one chip shows its lights' effects. A light that is not in it is dark."""

    lights: Mapping[str, LightPlan] = field(default_factory=dict)
    content: Hashable = None  # settings that belong to no one light, for this chip's driver


def choose(wish: Wish, options: Iterable[LightPlan | Refusal]) -> LightPlan:
    """The cheapest option with a good period and an error within tolerance of the best, and why cheaper ones lost.

    Of engines that the chip runs alone, one that is `running` already counts as the cheapest.
    """
    ranked = sorted(options, key=lambda option: ENGINES.index(option.engine))
    plans = [option for option in ranked if isinstance(option, LightPlan)]
    if wish.native_only:
        plans = [plan for plan in plans if plan.native]
    chosen = _forced(wish, ranked) if wish.engine and not wish.native_only else _cheapest(wish, plans)
    best = min(plan.error for plan in plans if _keeps_time(plan) or plan is chosen)
    cheaper = (option for option in ranked if ENGINES.index(option.engine) < ENGINES.index(chosen.engine))
    chosen = replace(
        chosen, gain=wish.gain, refusals=tuple(_why_not(option, wish, best) for option in cheaper)
    )
    if chosen.error > POOR:
        error = min(chosen.error, WORST)
        note = f"this light cannot show the effect well: it is off by {error:.1f} points"
        return replace(chosen, error=error).noting(note)
    return chosen


def _keeps_time(plan: LightPlan) -> bool:
    return plan.period_error < MAX_PERIOD_ERROR


def _cheapest(wish: Wish, plans: list[LightPlan]) -> LightPlan:
    timely = [plan for plan in plans if _keeps_time(plan)]
    if wish.native_only or not timely:
        # With no host to stream, or no engine that keeps the period, accept a wrong period rather than stay dark.
        return min(plans, key=lambda plan: (plan.error + plan.period_error / 10, plan.engine != wish.running))
    best = min(plan.error for plan in timely)
    good = [plan for plan in timely if plan.error <= best + wish.tolerance]
    return min(
        good,
        key=lambda plan: (
            plan.engine in HOST_ENGINES or plan.engine != wish.running,
            ENGINES.index(plan.engine),
            plan.error,
        ),
    )


def _forced(wish: Wish, options: list[LightPlan | Refusal]) -> LightPlan:
    same = [option for option in options if option.engine == wish.engine]
    if plans := [option for option in same if isinstance(option, LightPlan)]:
        return min(plans, key=lambda plan: plan.error)
    reason = same[0].reason if same and isinstance(same[0], Refusal) else "this light has no such engine"
    able = dict.fromkeys(option.engine for option in options if isinstance(option, LightPlan))
    raise InputError(
        f"{wish.light.name} cannot use the {wish.engine} engine: {reason}; use {' or '.join(able)}"
    )


def _why_not(option: LightPlan | Refusal, wish: Wish, best: float) -> Refusal:
    if isinstance(option, Refusal):
        return option
    if wish.engine and not wish.native_only:
        return Refusal(option.engine, f"the {wish.engine} engine was asked for")
    if not _keeps_time(option):
        return Refusal(option.engine, f"its period would be off by {option.period_error:.1f} %")
    if option.error > best + wish.tolerance or wish.native_only:
        return Refusal(
            option.engine, f"it would be off by {option.error:.1f} points, against {best:.1f} at best"
        )
    return Refusal(option.engine, "the light is running already, and is left undisturbed")
