"""The LP3952 with its compiler, driver and simulator. Each is imported on first use, to keep start-up short."""

from collections.abc import Sequence
from dataclasses import replace

from lumen.chips.budget import share_out
from lumen.chips.dimming import blacked_out
from lumen.chips.driver import Driver, Hookup
from lumen.chips.experiments import Experiment
from lumen.chips.lp3952 import registers
from lumen.chips.lp3952.setup import Content, Sink
from lumen.chips.lp3952.sinks import demand_ma, sinks_of
from lumen.chips.lp3952.spec import LP3952Spec
from lumen.chips.plan import LightPlan, Plan, Wish
from lumen.chips.simulator import Bench, Simulator

_MOST_RAMPS_TO_CUT = 2000  # in a larger effect, only true black counts as a gap to wake from


class LP3952(LP3952Spec, frozen=True, kw_only=True):
    """Its fields are the keys of its table in the board file."""

    def compile(self, wishes: Sequence[Wish]) -> Plan:
        from lumen.chips.lp3952.compiler import share
        from lumen.chips.lp3952.standby import dark_gaps

        shares = share_out(wishes, self.load_limit_ma, self._demand_ma, self._is_whole)
        on_rgb = [wish for wish, _ in shares if wish.light.outputs[0] in registers.OUTPUTS]
        rgb_plans, setup = share(self, on_rgb)
        plans, spare_ma = {}, self.load_limit_ma
        for wish, notes in shares:
            granted_ma = min(self._demand_ma(wish), spare_ma)
            plan = rgb_plans.get(wish.light.name) or self._plan_white(wish, granted_ma)
            if plan.engine == "stream":
                timeline = wish.timeline
                if timeline and timeline.size <= _MOST_RAMPS_TO_CUT:
                    timeline = blacked_out(timeline, plan.ladders)
                plan = replace(plan, content=dark_gaps(timeline) if timeline else ())
            figures = {**plan.figures, "peak_supply_ma": self.drawn_ma(granted_ma)}
            plans[wish.light.name] = replace(plan, figures=figures).noting(*notes)
            spare_ma -= granted_ma
        return Plan(plans, Content(setup, spare_ma))

    def driver(self, hookup: Hookup) -> Driver:
        from lumen.chips.lp3952.driver import LP3952Driver

        return LP3952Driver(self, hookup)

    def simulator(self, bench: Bench) -> Simulator:
        from lumen.chips.lp3952.simulator import LP3952Simulator

        return LP3952Simulator(self, bench)

    def sinks(self, wish: Wish) -> tuple[Sink, ...]:
        """The RGB outputs of a wish's light."""
        return sinks_of(self, wish)

    def experiments(self) -> Sequence[Experiment]:
        from lumen.chips.lp3952.experiments import EXPERIMENTS

        return EXPERIMENTS

    def _is_whole(self, wish: Wish) -> bool:
        """Whether the wish takes all of its current or none."""
        return False

    def _demand_ma(self, wish: Wish) -> float:
        return demand_ma(self, wish)

    def _plan_white(self, wish: Wish, granted_ma: float) -> LightPlan:
        """The plan for a light on an output that only the LP39542 has."""
        raise NotImplementedError
