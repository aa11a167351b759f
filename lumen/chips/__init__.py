"""The contracts that every chip fulfils, and a folder for each part."""

from lumen.chips.chip import Chip
from lumen.chips.dimming import kept_lit
from lumen.chips.driver import Driver, Frame, Hookup
from lumen.chips.ladder import Ladder
from lumen.chips.plan import LightPlan, Plan, Refusal, Wish, choose
from lumen.chips.simulator import Bench, Simulator
from lumen.chips.streaming import host_options
from lumen.chips.wiring import Wiring

__all__ = [
    "Bench",
    "Chip",
    "Driver",
    "Frame",
    "Hookup",
    "Ladder",
    "LightPlan",
    "Plan",
    "Refusal",
    "Simulator",
    "Wiring",
    "Wish",
    "choose",
    "host_options",
    "kept_lit",
]
