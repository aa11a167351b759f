"""A light's options on the pattern generator and the blink engine."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from lumen.chips.lp3952 import blinking, flashes, paging, patterns, restarts
from lumen.chips.lp3952.allocation import Option, describe_currents, driving, reaches
from lumen.chips.lp3952.engines import CURVES, MAX_COMMANDS, Pattern
from lumen.chips.lp3952.mixer import ladder, mix
from lumen.chips.lp3952.registers import OUTPUTS
from lumen.chips.lp3952.serving import Fit, serve
from lumen.chips.lp3952.setup import FULL, Setup
from lumen.chips.lp3952.sinks import sinks_of
from lumen.chips.lp3952.spec import LP3952Spec
from lumen.chips.plan import MAX_PERIOD_ERROR, EngineName, LightPlan, Refusal, Wish
from lumen.effects import Timeline
from lumen.effects.color import encode

_DROPS = "it would leave out a flash"
_NO_USE = "more commands would not help"
_TAKEN = "a light of higher priority has the pattern generator"


class TimedLight:
    """A light whose effect changes over time, beside what `setup` has given to others."""

    def __init__(self, chip: LP3952Spec, setup: Setup, wish: Wish, timeline: Timeline) -> None:
        self._chip, self._setup, self._wish, self._timeline = chip, setup, wish, timeline
        self._sinks = sinks_of(chip, wish)
        self._lanes = [sink.lane for sink, peak in zip(self._sinks, timeline.peak, strict=False) if peak]

    def blinks(self) -> Iterator[Option | Refusal]:
        setup, sinks, pace = self._setup, self._sinks, self._chip.pace
        if any(sink.output >= 3 for sink in sinks):
            yield Refusal("blink", "only RGB1 has a blink engine")
        elif not self._timeline.loop:
            yield Refusal("blink", "the blink engine never stops by itself")
        elif not reaches(setup, sinks, "blink"):
            yield Refusal(
                "blink", "RGB_SEL cannot give it the blink engine beside what the other outputs need"
            )
        else:
            for fit in blinking.fits(self._timeline, sinks, pace):
                own = {sink.output: blink for sink, blink in zip(sinks, fit.blinks, strict=True)}
                blinks = tuple(own.get(output, blink) for output, blink in enumerate(setup.blinks))
                lit = [sink.output for sink, current in zip(sinks, fit.quarters, strict=True) if current]
                listing = tuple(f"{OUTPUTS[output]}: {own[output].describe(pace)}" for output in lit)
                plan = LightPlan(
                    "blink",
                    fit.error,
                    fit.period_error,
                    motion=fit.blinks,
                    listing=listing,
                    period=fit.period,
                    lead_in=self._timeline.intro.duration * fit.period / self._timeline.loop.duration,
                )
                taken = replace(setup, blinks=blinks, blinkers=(*setup.blinkers, self._wish.light.name))
                yield self._vetted(plan, taken, fit)

    def pattern(self) -> Option | Refusal:
        """On eight commands of its own, or on the pattern of a light of higher priority."""
        if self._setup.pattern and reaches(self._setup, self._sinks, "pattern"):
            return self._following(self._setup.pattern)
        fit = self._fit("pattern")
        return Refusal("pattern", fit) if isinstance(fit, str) else self._playing(fit, owns=True)

    def paged(self) -> Option | Refusal:
        """On as many commands as it takes, which the host loads eight at a time."""
        forced, single = self._wish.engine == "paged", self._fit("pattern")
        if not (forced or isinstance(single, str) or len(single.pattern.commands) >= MAX_COMMANDS - 1):
            return Refusal("paged", _NO_USE)
        if isinstance(fit := self._fit("paged"), str):
            return Refusal("paged", fit)
        if len(fit.pattern.pages) == 1 and not forced:
            return Refusal("paged", _NO_USE)
        return self._playing(fit, owns=True, engine="paged")

    def _fit(self, engine: EngineName) -> Fit | str:
        if isinstance(request := self._request(), str):
            return request
        if (
            engine == "pattern"
            and self._timeline.intro
            and self._timeline.loop
            and not self._wish.native_only
        ):
            return "the host has to load the loop once the intro is over"
        fit = patterns.fit(request._replace(paged=engine == "paged", at_any_cost=self._insists(engine)))
        return fit if isinstance(fit, str) else fit._replace(pattern=fit.pattern.holding(self._spares()))

    def _following(self, pattern: Pattern) -> Option | Refusal:
        """Another light's pattern, through this one's own switches and currents."""
        engine: EngineName = "paged" if len(pattern.pages) > 1 else "pattern"
        # An effect with a beginning is no use to a light that joins it half way.
        together = not self._timeline.intro or (self._wish.running is None) == self._setup.fresh
        alike = bool(self._timeline.loop) == (pattern.loop_from is not None)
        if together and alike:
            fit = serve(
                pattern, self._timeline, self._sinks, self._chip.pattern_pace, self._chip.pattern_stretch
            )
            if fit.period_error < MAX_PERIOD_ERROR:
                return self._playing(fit, owns=False, engine=engine)
        return Refusal(engine, _TAKEN)

    def _playing(self, fit: Fit, *, owns: bool, engine: EngineName = "pattern") -> Option | Refusal:
        pattern, pace, setup = fit.pattern, self._chip.pattern_pace, self._setup
        waited_for = not (self._timeline.loop or flashes.is_one_fade(self._timeline.intro))
        if fit.final_error > self._final_error_by_host() + self._wish.tolerance and not self._insists(engine):
            return Refusal(engine, f"the colour that stays would be off by {fit.final_error:.1f} points")
        plan = LightPlan(
            engine,
            fit.error + restarts.page_turns(self._chip, self._wish, self._timeline, pattern),
            fit.period_error,
            overrun=paging.overrun(pattern, self._chip.pattern_stretch) * pace if waited_for else 0.0,
            duration=None if self._timeline.loop else pattern.seconds() * pace,
            motion=pattern,
            listing=pattern.listing(pace),
            figures={"commands": len(pattern.commands), "pages": len(pattern.pages)},
        )
        if self._timeline.loop:
            period = paging.period(pattern, self._chip.pattern_stretch) * pace
            plan = replace(plan, period=period, lead_in=pattern.seconds(0, pattern.loop_from) * pace)
        if self._timeline.intro and pattern.loop_from == 0:
            plan = plan.noting("the intro is left out, since the host is not there to load the loop after it")
        if owns:
            setup = replace(setup, pattern=pattern, owner=self._wish.light.name, fresh=not self._wish.running)
        return self._vetted(plan, setup, fit)

    def _vetted(self, plan: LightPlan, setup: Setup, fit: Fit | blinking.BlinkFit) -> Option | Refusal:
        quarters, drops = fit.quarters, fit.drops_flashes
        if not any(quarters):
            return Refusal(plan.engine, "it would stay dark")
        if drops and not self._insists(plan.engine):
            return Refusal(plan.engine, _DROPS)
        if fit.puts_out and not self._insists(plan.engine):
            return Refusal(plan.engine, "dimmed so far, it would be dark for a part of the effect")
        plan = replace(plan, listing=(*plan.listing, describe_currents(self._sinks, quarters)))
        plan = plan.noting("it leaves out a flash") if drops else plan
        return Option(plan, driving(setup, self._sinks, quarters))

    def _insists(self, engine: EngineName) -> bool:
        return self._wish.native_only or self._wish.engine == engine

    def _final_error_by_host(self) -> float:
        pairs = zip((ladder(self._setup, sink) for sink in self._sinks), self._timeline.final, strict=False)
        return 100 * max(abs(rungs.levels[rungs.rung(level)] - level) for rungs, level in pairs)

    def _request(self) -> patterns.Request | str:
        """What to ask of the search, or why the generator cannot be had."""
        setup = self._setup
        if not reaches(setup, self._sinks, "pattern"):
            return "RGB_SEL cannot give it the pattern generator beside what the other outputs need"
        if len(set(self._lanes)) < len(self._lanes):
            return "two of its outputs hang on the same colour of the generator"
        if setup.pattern or any(
            held.codes is None and any(reaches(setup, (s,), "pattern") for s in held.sinks)
            for held in setup.held
        ):
            return _TAKEN
        if any(self._taken[lane] for lane in self._lanes):
            return _TAKEN
        spare = tuple(lane not in self._lanes for lane in range(3))
        # This holds whether or not the neighbour is lit, so that the pattern is the same either way.
        ramps_in = not any(self._neighbours(lane) for lane in range(3) if lane not in self._lanes)
        return patterns.Request(
            self._timeline,
            self._sinks,
            setup.log,
            self._chip.pattern_pace,
            self._chip.pattern_stretch,
            spare,
            ramps_in,
        )

    @cached_property
    def _taken(self) -> tuple[int, ...]:
        """The intensities that steady lights of higher priority have set."""
        return mix(
            self._setup, [held.codes or (0,) * len(held.sinks) for held in self._setup.held]
        ).intensities

    def _spares(self) -> list[int]:
        return [
            0 if lane in self._lanes else self._taken[lane] or self._setup.spares[lane] or self._spare(lane)
            for lane in range(3)
        ]

    def _spare(self, lane: int) -> int:
        """The intensity for a lane that the effect leaves alone.

        It suits the lane's other light at full level under the same dimmer, so that the other can come and go
        without a restart.
        """
        if not (neighbours := self._neighbours(lane)):
            return 7
        most = FULL * min(neighbours)

        def miss(intensity: int) -> float:
            codes = (CURVES[self._setup.log][intensity] * quarters for quarters in range(1, 5))
            levels = (encode(code / (most * self._wish.gain)) for code in codes if code <= most + 1e-9)
            return round(min((abs(level - 1) for level in levels), default=math.inf), 9)

        return min(range(7, 0, -1), key=miss)

    def _neighbours(self, lane: int) -> list[float]:
        """For each other light on a lane, its `max_ma` as a share of what its output can give."""
        return [
            light.max_ma / self._chip.limit_ma(output)
            for light in self._chip.lights
            for output in light.outputs
            if light.name != self._wish.light.name and output in OUTPUTS[lane::3]
        ]
