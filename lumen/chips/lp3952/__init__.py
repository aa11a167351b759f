"""TI's LP3952: two RGB drivers with a pattern generator, a blink engine and audio sync."""

from lumen.chips.lp3952.chip import LP3952

__all__ = ["LP3952"]
