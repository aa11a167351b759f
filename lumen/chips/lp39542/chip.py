"""The LP39542 with its compiler, driver and simulator. Each is imported on first use, to keep start-up short."""

from collections.abc import Sequence
from dataclasses import replace

from lumen.chips.driver import Driver, Hookup
from lumen.chips.experiments import Experiment
from lumen.chips.lp3952 import LP3952
from lumen.chips.lp39542.spec import WHITE_OUTPUTS, LP39542Spec
from lumen.chips.plan import LightPlan, Plan, Wish
from lumen.chips.simulator import Bench, Simulator


class LP39542(LP39542Spec, LP3952, frozen=True, kw_only=True):
    """Its fields are the keys of its table in the board file."""

    def compile(self, wishes: Sequence[Wish]) -> Plan:
        from lumen.chips.lp39542.compiler import with_own_level

        plan = super().compile(wishes)
        kept = (
            wish for wish in wishes if wish.light.outputs[0] in WHITE_OUTPUTS and wish.light.on_exit == "keep"
        )
        lights = {wish.light.name: with_own_level(wish, plan.lights[wish.light.name]) for wish in kept}
        return replace(plan, lights={**plan.lights, **lights})

    def driver(self, hookup: Hookup) -> Driver:
        from lumen.chips.lp39542.driver import LP39542Driver

        return LP39542Driver(self, hookup)

    def simulator(self, bench: Bench) -> Simulator:
        from lumen.chips.lp39542.simulator import LP39542Simulator

        return LP39542Simulator(self, bench)

    def experiments(self) -> Sequence[Experiment]:
        from lumen.chips.lp39542.experiments import experiments

        return (*super().experiments(), *experiments(self))

    def _demand_ma(self, wish: Wish) -> float:
        from lumen.chips.lp39542.compiler import demand_ma

        return demand_ma(self, wish) if wish.light.outputs[0] in WHITE_OUTPUTS else super()._demand_ma(wish)

    def _is_whole(self, wish: Wish) -> bool:
        """A pulse, and a flash that is armed for a camera, take the full current or none."""
        return wish.light.outputs == ("flash",) and self._demand_ma(wish) >= self.flash_ma

    def _plan_white(self, wish: Wish, granted_ma: float) -> LightPlan:
        from lumen.chips.lp39542.compiler import plan_white

        return plan_white(self, wish, granted_ma)
