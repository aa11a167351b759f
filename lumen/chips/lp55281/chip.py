"""The LP55281 with its compiler, driver and simulator. Each is imported on first use, to keep start-up short."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from lumen.chips.driver import Hookup
from lumen.chips.experiments import Experiment
from lumen.chips.lp55281.spec import LP55281Spec
from lumen.chips.plan import Plan, Wish
from lumen.chips.simulator import Bench

if TYPE_CHECKING:
    from lumen.chips.lp55281.driver import LP55281Driver
    from lumen.chips.lp55281.simulator import LP55281Simulator


class LP55281(LP55281Spec, frozen=True, kw_only=True):
    """Its fields are the keys of its table in the board file."""

    def compile(self, wishes: Sequence[Wish]) -> Plan:
        from lumen.chips.lp55281.compiler import compile_wishes

        return compile_wishes(self, wishes)

    def driver(self, hookup: Hookup) -> "LP55281Driver":
        from lumen.chips.lp55281.driver import LP55281Driver

        return LP55281Driver(self, hookup)

    def simulator(self, bench: Bench) -> "LP55281Simulator":
        from lumen.chips.lp55281.simulator import LP55281Simulator

        return LP55281Simulator(self, bench)

    def experiments(self) -> Sequence[Experiment]:
        from lumen.chips.lp55281.experiments import EXPERIMENTS

        return EXPERIMENTS
