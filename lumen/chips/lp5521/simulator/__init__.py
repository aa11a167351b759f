"""A strict LP5521: its registers, pins and clocks around the engines of `programs/machine.py`."""

from lumen.chips.lp5521.simulator.device import LP5521Simulator

__all__ = ["LP5521Simulator"]
