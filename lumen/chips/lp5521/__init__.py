"""The LP5521: three outputs, each with an engine that runs a program of 16 words."""

from lumen.chips.lp5521.chip import LP5521

__all__ = ["LP5521"]
