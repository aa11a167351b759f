"""The LP5521 with its compiler, driver and simulator. Each is imported on first use, to keep start-up short."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from lumen.chips.driver import Hookup
from lumen.chips.experiments import Experiment
from lumen.chips.lp5521.spec import LP5521Spec
from lumen.chips.plan import Plan, Wish
from lumen.chips.simulator import Bench, Simulator

if TYPE_CHECKING:
    from lumen.chips.lp5521.driver import LP5521Driver


class LP5521(LP5521Spec, frozen=True, kw_only=True):
    """Its fields are the keys of its table in the board file."""

    def compile(self, wishes: Sequence[Wish]) -> Plan:
        from lumen.chips.lp5521.compiler import compile_wishes

        return compile_wishes(self, wishes)

    def driver(self, hookup: Hookup) -> "LP5521Driver":
        from lumen.chips.lp5521.driver import LP5521Driver

        return LP5521Driver(self, hookup)

    def simulator(self, bench: Bench) -> Simulator:
        from lumen.chips.lp5521.simulator import LP5521Simulator

        return LP5521Simulator(self, bench)

    def experiments(self) -> Sequence[Experiment]:
        from lumen.chips.lp5521.experiments import EXPERIMENTS

        return EXPERIMENTS
