"""A light's options on the pattern generator and the blink engine."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from lumen.chips.lp3952 import blinking, flashes, holding, paging, patterns, restarts
from lumen.chips.lp3952.allocation import Option, describe_currents, driving, reaches
from lumen.chips.lp3952.engines import CELL, MAX_COMMANDS, Pattern
from lumen.chips.lp3952.mixer import ladder, mix
from lumen.chips.lp3952.registers import OUTPUTS
from lumen.chips.lp3952.serving import Fit, serve
from lumen.chips.lp3952.setup import Setup
from lumen.chips.lp3952.sinks import sinks_of
from lumen.chips.lp3952.spares import neighbours, spare_intensity
from lumen.chips.lp3952.spec import LP3952Spec
from lumen.chips.plan import MAX_PERIOD_ERROR, EngineName, LightPlan, Refusal, Wish
from lumen.effects import Timeline

_DROPS = "it would leave out a flash"
_NEVER_STOPS = "the blink engine never stops by itself"
_NO_USE = "more commands would not help"
_TAKEN = "a light of higher priority has the pattern generator"


class TimedLight:
    """A light whose effect changes over time, beside what `setup` has given to others."""

    def __init__(self, chip: LP3952Spec, setup: Setup, wish: Wish, timeline: Timeline) -> None:
        self._chip, self._setup, self._wish, self._timeline = chip, setup, wish, timeline
        self._sinks = sinks_of(chip, wish)
        self._lanes = [sink.lane for sink, peak in zip(self._sinks, timeline.peak, strict=False) if peak]

    def blinks(self) -> Iterator[Option | Refusal]:
        timeline, sinks, pace = self._timeline, self._sinks, self._chip.pace
        if any(sink.output >= 3 for sink in sinks):
            yield Refusal("blink", "only RGB1 has a blink engine")
        elif not (timeline.loop or self._may_blink_once()):
            yield Refusal("blink", _NEVER_STOPS)
        elif not reaches(self._setup, sinks, "blink"):
            yield Refusal(
                "blink", "RGB_SEL cannot give it the blink engine beside what the other outputs need"
            )
        elif timeline.loop:
            for fit in blinking.fits(timeline, sinks, pace):
                lead_in = timeline.intro.duration * fit.period / timeline.loop.duration
                yield self._blinking(fit, LightPlan("blink", period=fit.period, lead_in=lead_in))
        elif single := blinking.single(timeline, sinks, pace):
            plan = LightPlan("blink", duration=timeline.span, host_stops=True)
            yield self._blinking(single, plan.noting("the host stops the blink engine before its next cycle"))
        else:
            yield Refusal("blink", _NEVER_STOPS)

    def pattern(self) -> Option | Refusal:
        """On eight commands of its own, or on the pattern of a light of higher priority."""
        found, timeline = self._pattern(), self._timeline
        if not holding.holds(timeline) or (
            isinstance(found, Option) and not holding.ends_in_a_jump(timeline)
        ):
            return found
        longer = holding.in_cells(timeline, CELL * self._chip.pattern_pace)
        other = self._pattern_of(longer) if longer else found
        options = (each for each in (found, other) if isinstance(each, Option))
        return min(options, key=lambda option: option.plan.error, default=other)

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

    def _may_blink_once(self) -> bool:
        """Whether it is hard flashes and then darkness, on an engine that the host will be there to stop.

        All of RGB1 starts and stops together, so no other light may be on it.
        """
        timeline, own = self._timeline, self._wish.light
        on_rgb1 = (light for light in self._chip.lights if not set(light.outputs).isdisjoint(OUTPUTS[:3]))
        return (
            holding.holds(timeline)
            and not any(timeline.final)
            and all(ramp.start == ramp.end for ramp in timeline.intro.written())
            and not self._wish.native_only
            and all(light.name == own.name and light.on_exit != "keep" for light in on_rgb1)
        )

    def _blinking(self, fit: blinking.BlinkFit, plan: LightPlan) -> Option | Refusal:
        setup, sinks = self._setup, self._sinks
        own = {sink.output: blink for sink, blink in zip(sinks, fit.blinks, strict=True)}
        blinks = tuple(own.get(output, blink) for output, blink in enumerate(setup.blinks))
        lit = [sink.output for sink, current in zip(sinks, fit.quarters, strict=True) if current]
        listing = tuple(f"{OUTPUTS[output]}: {own[output].describe(self._chip.pace)}" for output in lit)
        plan = replace(
            plan, error=fit.error, period_error=fit.period_error, motion=fit.blinks, listing=listing
        )
        blinkers = (*setup.blinkers, self._wish.light.name)
        return self._vetted(
            plan, replace(setup, blinks=blinks, blinkers=blinkers, single_blink=fit.single), fit
        )

    def _pattern(self) -> Option | Refusal:
        if self._setup.pattern and reaches(self._setup, self._sinks, "pattern"):
            return self._following(self._setup.pattern)
        fit = self._fit("pattern")
        return Refusal("pattern", fit) if isinstance(fit, str) else self._playing(fit, owns=True)

    def _pattern_of(self, longer: Timeline) -> Option | Refusal:
        """The same for the effect with part of its hold, but measured over the effect's own time."""
        if isinstance(found := TimedLight(self._chip, self._setup, self._wish, longer)._pattern(), Refusal):
            return found
        plan, share = found.plan, self._timeline.span / longer.span
        return found._replace(
            plan=replace(plan, error=plan.error / share, duration=(plan.duration or 0) * share)
        )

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
        ramps_in = not any(
            neighbours(self._chip, self._wish, lane) for lane in range(3) if lane not in self._lanes
        )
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
            0
            if lane in self._lanes
            else self._taken[lane]
            or self._setup.spares[lane]
            or spare_intensity(self._chip, self._wish, lane, self._setup.log)
            for lane in range(3)
        ]
